"""The records that carry a problem into the compiled code, through it, and out again.

A kernel receives a record as one pointer, so its fields cost nothing to pass around. Their sizes
are the most that a protocol may declare, which is why a new protocol compiles nothing.
"""

from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np

from twr.kernels.simd import LANES
from twr.strategies.protocol import MOST_LIMITS, MOST_PHASES

Record: TypeAlias = Any

TERMS = 3
"""A phase has its first link alone, its second alone, and both."""
SLOTS = TERMS + 2
"""A phase's local multipliers: a weight for each term, and a price for each sender's power."""

_ROWS = MOST_LIMITS + 6  # The limits, a target, four budgets and the objective.
_UNKNOWNS = -(-(_ROWS + MOST_PHASES + 2) // LANES) * LANES  # In whole vectors.
_ENTRIES = TERMS * MOST_LIMITS + 6


class Stop(IntEnum):
    """Why the method stopped."""

    CONVERGED = 0
    INFEASIBLE = 1
    STALLED = 2
    UNDECIDED = 3
    OUT_OF_RANGE = 4


def _floats(*shape: int) -> Any:
    return np.dtype((float, shape))


def _ints(*shape: int) -> Any:
    return np.dtype((np.int64, shape))


PLAN = np.dtype(
    [  # A strategy.
        ("phases", _ints()),
        ("limits", _ints()),
        ("link", _ints(MOST_PHASES, 2)),  # Each phase's rows of the gains; −1 for none.
        ("node", _ints(MOST_PHASES, 2)),  # Who feeds those links.
        ("sender", _ints(MOST_PHASES, 2)),  # Their rows of the powers.
        ("incidence", _floats(MOST_PHASES, TERMS, MOST_LIMITS)),
        ("coefficients", _floats(2, MOST_LIMITS)),
        ("absent", _ints(MOST_LIMITS)),
    ]
)

ASKED = np.dtype(
    [  # An objective's `Form`, and the budgets, which are infinite where there is none.
        ("budget", _floats(3)),
        ("total", float),
        ("flow", _floats(2, 3)),  # R12, R21 and worth; all 0 if there is no such flow.
        ("floor", _floats(2)),
        ("floor_worth", float),
        ("circuit", float),
        ("tol", float),
        ("thrifty", float),
    ]
)

REPORT = np.dtype(
    [  # An `Answer` without its powers.
        ("value", float),
        ("bound", float),
        ("shares", _floats(MOST_PHASES)),
        ("limits", _floats(MOST_LIMITS)),
        ("weights", _floats(MOST_LIMITS)),
        ("prices", _floats(3)),
        ("passes", _ints()),
        ("iterations", _ints()),
        ("stop", _ints()),
    ]
)

STATE = np.dtype(
    [
        # What is left of the problem once dead links are taken out. Rates are in nats.
        ("n", _ints()),
        ("masked", _ints()),
        ("fixed", _ints()),
        ("first_row", _ints(MOST_PHASES)),  # Where each phase starts in the table.
        ("stride", _ints(MOST_PHASES)),  # The table's rows for each block of a phase.
        ("has_sum", _ints(MOST_PHASES)),
        ("peak", _floats(MOST_PHASES, 2)),  # Each link's largest gain; 0 if it is of no use.
        ("live", _floats(MOST_PHASES)),  # How many of the phase's powers can be of use.
        ("unit", _floats(3)),  # Each node's unit of power.
        ("dead", _ints(MOST_LIMITS)),  # Whether the limit is 0 whatever the powers are.
        ("rates", _ints()),  # How many limits matter. They are the first rows.
        ("limit_of", _ints(MOST_LIMITS)),
        # The goal of the present stage: maximise worth·flows, less the cost of the power.
        ("kind", _ints()),
        ("flows", _ints()),
        ("load", _floats(_ROWS, 2)),  # What a unit of each flow asks of each row.
        ("worth", _floats(2)),
        ("floor", _floats(MOST_LIMITS)),
        ("ease", float),  # The share of the floors that must be met: 1, or `EASED`.
        ("floor_worth", float),
        ("target", float),  # The worth that the flows must reach, when power is minimised.
        # The small programme. Its unknowns are the rows' multipliers, the objective's, each
        # column's share of time, and the flows.
        ("rows", _ints()),
        ("columns", _ints()),
        ("size", _ints()),
        ("supply", _floats(_ROWS)),
        ("charge", _floats(_ROWS, 3)),  # What a unit of each node's power takes from each row.
        ("cost", float),  # The objective's own price of power.
        ("gain", _floats(2)),  # The objective's own coefficient of each flow.
        ("entries", _ints(MOST_PHASES)),  # Local multiplier[slot] = Σ factor·multiplier[row].
        ("entry_slot", _ints(MOST_PHASES, _ENTRIES)),
        ("entry_row", _ints(MOST_PHASES, _ENTRIES)),
        ("entry_factor", _floats(MOST_PHASES, _ENTRIES)),
        ("x", _floats(_UNKNOWNS)),
        ("partner", _floats(_UNKNOWNS)),  # x·partner is 0 at the optimum.
        ("wanted", _floats(_UNKNOWNS)),  # What each partner would be if the equations held.
        ("aim", _floats(_UNKNOWNS)),  # What a step should make x·partner.
        ("dx", _floats(_UNKNOWNS)),
        ("dpartner", _floats(_UNKNOWNS)),
        ("scale", _floats(_UNKNOWNS)),
        ("matrix", _floats(_UNKNOWNS * _UNKNOWNS)),
        ("lower", _floats(_UNKNOWNS * _UNKNOWNS)),
        ("work", _floats(_UNKNOWNS)),
        ("inverse", _floats(_UNKNOWNS)),  # Of each pivot.
        ("pivot", _ints(_UNKNOWNS)),
        # What the passes find for each phase, by slot and for each unit of its time.
        ("share", _floats(MOST_PHASES)),
        ("local", _floats(MOST_PHASES, SLOTS)),
        ("dlocal", _floats(MOST_PHASES, SLOTS)),
        ("carried", _floats(MOST_PHASES, SLOTS)),  # Each term's rate, and minus each power.
        ("response", _floats(MOST_PHASES, SLOTS, SLOTS)),  # Its derivative in `local`.
        ("drift", _floats(MOST_PHASES, SLOTS)),  # Its change in a step that leaves `local` be.
        ("centring", _floats(MOST_PHASES, SLOTS)),
        ("correction", _floats(MOST_PHASES, SLOTS)),
        ("stretch", _floats(MOST_PHASES)),  # The last step multiplied its time by this.
        ("held", _floats(MOST_PHASES)),  # Σ dual·factor over the bounds on the powers.
        ("second", _floats(MOST_PHASES)),  # The second-order change in that sum.
        # The present point, and the best so far.
        ("capacity", _floats(MOST_LIMITS)),
        ("spent", _floats(3)),
        ("amount", _floats(2)),
        ("price", _floats(3)),
        ("value", float),
        ("bound", float),
        ("best_share", _floats(MOST_PHASES)),
        ("best_shrink", float),
        ("best_weight", _floats(MOST_LIMITS)),
        ("best_price", _floats(3)),
        ("passes", _ints()),
        ("logged", _ints()),
    ]
)
