"""The iterate of the interior-point method, and where it starts.

Rates are in nats and powers in units of P/N. A subcarrier's rate in one direction is bounded by
two hops, and is itself never stored: it is either hop's rate less that hop's slack.
"""

from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import get, log1p, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES, Vec, maximum, minimum, splat, sqrt, total
from twr.model.validation import Array
from twr.solvers.relaying import Triple

# The rows of a block. Hops come in the order up1, up2, down2, down1.
GAIN = 0  # 4 hops
RATE = 4  # ln(1 + SNR) of the 4 hops, then of both uplinks together
SLACK = 9  # 4 hops
POWER = 13  # p1, p2, pr
WEIGHT = 16  # the multipliers of the 4 slacks, then of the 3 powers' signs
STEP = 14  # added to any of the last 14 rows, gives the row of its step
PER_PRODUCT = 37  # 1 / (slack or power k × multiplier k)
RESIDUAL = 44  # the right-hand sides of the 5 equations
COEFFICIENT = 49  # the 17 numbers that `linearise` keeps
ROWS = 66
PAIRS = 7  # slack or power k is complementary to multiplier k

# The constraints that span the subcarriers. The limits on R12 and R21 come first.
SUM = 2
PRICE = 3  # 3 budgets
PHASE = 6  # neither phase has a negative length
COUPLED = 8

# The shared unknowns of the Newton equations are the first six multipliers, and these two.
TIME = 6
OBJECTIVE = 7

Five = tuple[Vec, Vec, Vec, Vec, Vec]


class State(NamedTuple):
    """An iterate, with the step from it."""

    table: Array
    shares: Triple
    """How much of R12, R21 and their sum a unit of the objective takes."""
    budget: float
    coupled: int
    """How many shared constraints there are: those of the phases count only if t is free."""
    duals: Array
    """The multipliers of the shared constraints, then the objective."""
    dual_step: Array
    slacks: Array
    """Their slacks. The last two are t and 1 − t, kept apart because either may be tiny."""
    slack_step: Array


@lean_inline
def snrs(table: Array, at: int, up1: float, up2: float, down: float) -> Five:
    """The SNRs that go with the rows `RATE`, with each node's power times its factor."""
    x = get(table, at + GAIN) * (get(table, at + POWER) * up1)
    y = get(table, at + GAIN + 1) * (get(table, at + POWER + 1) * up2)
    relay = get(table, at + POWER + 2) * down
    return x, y, get(table, at + GAIN + 2) * relay, get(table, at + GAIN + 3) * relay, x + y


@lean
def measure(table: Array, t: float, rest: float, scale: Triple) -> Triple:
    """Fill in the rows `RATE` for powers times `scale`. Returns R12, R21 and the sum limit."""
    r12 = r21 = both = splat(0.0)
    for at in range(0, len(table), ROWS):
        snr = snrs(table, at, scale[0] / t, scale[1] / t, scale[2] / rest)
        for k in range(5):
            put(table, at + RATE + k, log1p(snr[k]))
        r12 += minimum(t * get(table, at + RATE), rest * get(table, at + RATE + 2))
        r21 += minimum(t * get(table, at + RATE + 1), rest * get(table, at + RATE + 3))
        both += t * get(table, at + RATE + 4)
    return total(r12), total(r21), total(both)


@lean_inline
def objective(allowed: Triple, shares: Triple) -> float:
    """The largest objective within these limits."""
    rate = np.inf
    for k in range(3):
        if shares[k] > 0 and not allowed[k] / shares[k] >= rate:
            rate = allowed[k] / shares[k]
    return rate


@lean
def start(state: State, t: float, rest: float) -> float:
    """Nearly equal powers, with slacks and multipliers that put them on the central path.

    Returns the sum of every slack times its multiplier.
    """
    table, duals, slacks, budget = state.table, state.duals, state.slacks, state.budget
    size = len(table) // ROWS * LANES
    for at in range(0, len(table), ROWS):
        for k in range(3):
            put(table, at + POWER + k, splat(0.9 * budget / size))
    allowed = measure(table, t, rest, (1.0, 1.0, 1.0))
    rate = objective(allowed, state.shares)
    mu = 0.1 * rate / size

    for k in range(PHASE):
        duals[k] = rate / (3 * allowed[k] if k < PRICE else budget)
        slacks[k] = mu * budget / duals[k]
    slacks[PHASE], slacks[PHASE + 1] = t, rest
    duals[PHASE], duals[PHASE + 1] = mu * budget / t, mu * budget / rest
    duals[COUPLED] = rate / 2
    for at in range(0, len(table), ROWS):
        for k in range(2):
            # The two hops' multipliers, mu/slack, must add up to the direction's.
            lead = t * get(table, at + RATE + k) - rest * get(table, at + RATE + k + 2)
            least = mu / duals[k]
            spread = sqrt(lead * lead + 4 * least * least) + maximum(lead, -lead)
            tighter = least + 2 * least * least / spread
            put(table, at + SLACK + k, tighter + maximum(lead, 0.0))
            put(table, at + SLACK + k + 2, tighter + maximum(-lead, 0.0))
        for k in range(PAIRS):
            put(table, at + WEIGHT + k, mu / get(table, at + SLACK + k))
    return mu * (PAIRS * size + state.coupled * budget)


@lean
def advance(state: State, length: float) -> float:
    """Take the stored step, scaled by `length`.

    Returns the sum of every slack times its multiplier: the gap, once the equations hold.
    """
    table, duals, slacks = state.table, state.duals, state.slacks
    products = splat(0.0)
    for at in range(0, len(table), ROWS):
        for row in range(at, at + PAIRS):
            slack = get(table, row + SLACK) + length * get(table, row + SLACK + STEP)
            weight = get(table, row + WEIGHT) + length * get(table, row + WEIGHT + STEP)
            put(table, row + SLACK, slack)
            put(table, row + WEIGHT, weight)
            products += slack * weight
    result = total(products)
    for k in range(state.coupled):
        duals[k] += length * state.dual_step[k]
        slacks[k] += length * state.slack_step[k]
        result += slacks[k] * duals[k]
    duals[COUPLED] += length * state.dual_step[COUPLED]
    return result
