"""What the search knows so far, and the step that all its stages share: climb from a start."""

from typing import NamedTuple

from twr.kernels.jit import lean, lean_inline
from twr.model.validation import Array
from twr.solvers.af.local import climb
from twr.solvers.af.state import State
from twr.solvers.af.system import COUPLED

# The entries of `Search.tally`.
ESTIMATE = 0  # the dual's bound, as far as `respond` can see it
VALUE = 1  # the objective of the best peak
CONVERGED = 2
RATES = 3  # its R12 and R21
PASSES = 5
LOGGED = 6

NEGLIGIBLE = 3e-7
"""A gain, relative to the rate, that is not worth another start."""
WIDEST_BARRIER = 1e-2


class Search(NamedTuple):
    """One problem's search for its best local optimum, or peak."""

    state: State
    tol: float
    tally: Array
    multipliers: Array
    """Those with the least dual bound."""
    options: Array
    """Shape (4, OPTION, N): what `respond` finds at them, then silence."""
    start: Array
    """The powers that `attempt` climbs from."""
    powers: Array
    """Those of the best peak."""
    own: Array
    """Its multipliers."""
    work: Array
    log: Array
    """Empty, or a row for each iteration: the value, room for the bound, and the multipliers."""


@lean_inline
def within(search: Search, gap: float) -> bool:
    """Whether the best peak is so close to the dual's estimate."""
    return bool(search.tally[VALUE] >= search.tally[ESTIMATE] * (1 - gap))


@lean
def note(log: Array, tally: Array, multipliers: Array) -> None:
    """Log an iteration, if there is room."""
    row = int(tally[LOGGED])
    if row < len(log):
        log[row, 0] = tally[VALUE]
        for k in range(COUPLED):
            log[row, 2 + k] = multipliers[k]
        tally[LOGGED] += 1


@lean
def attempt(search: Search, barrier: float) -> bool:
    """Climb from `search.start`. Returns whether that found a clearly higher peak."""
    tally, powers, multipliers = search.tally, search.start, search.work[0]
    # No two subcarriers start quite alike, or a flat channel could rest on a saddle.
    for j in range(powers.shape[1]):
        for k in range(3):
            powers[k, j] *= 1 + 1e-3 / 1024 * (j * 633 & 1023)
    for k in range(COUPLED):
        multipliers[k] = search.multipliers[k]
    value, converged, passes = climb(
        search.state, search.work[1:], powers, multipliers, barrier, search.tol
    )
    tally[PASSES] += passes
    before = tally[VALUE]
    if value * (1 + NEGLIGIBLE * converged) > before * (1 + NEGLIGIBLE * tally[CONVERGED]):
        tally[VALUE], tally[CONVERGED] = value, converged
        tally[RATES], tally[RATES + 1] = search.state.levels[0], search.state.levels[1]
        copy(powers, search.powers)
        for k in range(COUPLED):
            search.own[k] = multipliers[k]
    note(search.log, tally, search.multipliers)
    return bool(value > before * (1 + NEGLIGIBLE))


@lean
def copy(powers: Array, into: Array) -> None:
    """Copy powers of shape (3, N)."""
    for k in range(3):
        for j in range(powers.shape[1]):
            into[k, j] = powers[k, j]


@lean
def fill(powers: Array, value: float) -> None:
    """Give every node this power on every subcarrier."""
    for k in range(3):
        for j in range(powers.shape[1]):
            powers[k, j] = value
