"""The iterate of the interior-point method, and where it starts.

Rates are in nats and powers in units of P/N. A subcarrier's rate in one direction is bounded by
two hops, and is itself never stored: it is either hop's rate less that hop's slack.
"""

from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import get, log1p, put
from twr.kernels.jit import kernel, lean, lean_inline
from twr.kernels.simd import LANES, maximum, minimum, splat, sqrt, total
from twr.model.validation import Array

# The rows of a block. Hops come in the order up1, up2, down2, down1.
GAIN = 0  # 4 hops
RATE = 4  # ln(1 + SNR) of the 4 hops, then of both uplinks together
SLACK = 9  # 4 hops
POWER = 13  # p1, p2, pr
WEIGHT = 16  # the multipliers of the 4 slacks, then of the 3 powers' signs
STEP = 14  # added to any of the last 14 rows, gives the row of its step
ROWS = 37
PAIRS = 7  # slack or power k is complementary to multiplier k

# The unknowns that all subcarriers share.
SUM = 2  # the multipliers of R12, R21 and their sum come first
PRICE = 3  # 3 budgets
TIME = 6
OBJECTIVE = 7
COUPLED = 6  # how many constraints span the subcarriers


class State(NamedTuple):
    """An iterate, with the step from it."""

    table: Array
    shares: Array
    """How much of R12, R21 and their sum a unit of the objective takes."""
    budget: float
    shared: Array
    """The unknowns that all subcarriers share. Its t is in `phases`."""
    shared_step: Array
    slack: Array
    """Of the constraints that span the subcarriers."""
    slack_step: Array
    phases: Array
    """t and 1 − t, kept apart because either may be tiny."""


@lean_inline
def store_rates(table: Array, at: int, phases: Array) -> None:
    """Fill in the rows `RATE` of the block that starts at row `at`."""
    x = get(table, at + GAIN) * get(table, at + POWER) * (1 / phases[0])
    y = get(table, at + GAIN + 1) * get(table, at + POWER + 1) * (1 / phases[0])
    relay = get(table, at + POWER + 2) * (1 / phases[1])
    snr = (x, y, get(table, at + GAIN + 2) * relay, get(table, at + GAIN + 3) * relay, x + y)
    for k in range(5):
        put(table, at + RATE + k, log1p(snr[k]))


@lean_inline
def limits(table: Array, phases: Array) -> tuple[float, float, float]:
    """What the stored rates allow of R12, R21 and their sum."""
    t, rest = phases[0], phases[1]
    r12 = r21 = both = splat(0.0)
    for at in range(0, len(table), ROWS):
        r12 += minimum(t * get(table, at + RATE), rest * get(table, at + RATE + 2))
        r21 += minimum(t * get(table, at + RATE + 1), rest * get(table, at + RATE + 3))
        both += t * get(table, at + RATE + 4)
    return total(r12), total(r21), total(both)


@kernel
def start(table: Array, shares: Array, budget: float) -> State:
    """Nearly equal powers, with slacks and multipliers that put them on the central path."""
    phases = np.empty(2)
    phases[0] = phases[1] = 0.5
    size = len(table) // ROWS * LANES
    for at in range(0, len(table), ROWS):
        for k in range(3):
            put(table, at + POWER + k, splat(0.9 * budget / size))
        store_rates(table, at, phases)
    allowed = limits(table, phases)
    rate = np.inf
    for k in range(3):
        rate = min(rate, allowed[k] / shares[k])
    mu = 0.3 * rate / size

    shared, slack = np.empty(8), np.empty(COUPLED)
    for k in range(COUPLED):
        shared[k] = rate / (3 * allowed[k] if k < PRICE else budget)
        slack[k] = mu * size / shared[k]
    shared[TIME], shared[OBJECTIVE] = 0.0, rate / 2
    for at in range(0, len(table), ROWS):
        for k in range(2):
            # The two hops' multipliers, mu/slack, must add up to the direction's.
            lead = 0.5 * (get(table, at + RATE + k) - get(table, at + RATE + k + 2))
            least = mu / shared[k]
            spread = sqrt(lead * lead + 4 * least * least) + maximum(lead, -lead)
            tighter = least + 2 * least * least / spread
            put(table, at + SLACK + k, tighter + maximum(lead, 0.0))
            put(table, at + SLACK + k + 2, tighter + maximum(-lead, 0.0))
        for k in range(PAIRS):
            put(table, at + WEIGHT + k, mu / get(table, at + SLACK + k))
    return State(table, shares, budget, shared, np.empty(8), slack, np.empty(COUPLED), phases)


@lean
def advance(state: State, length: float) -> None:
    """Take the stored step, scaled by `length`."""
    table = state.table
    for k in range(8):
        state.shared[k] += length * state.shared_step[k]
    for k in range(COUPLED):
        state.slack[k] += length * state.slack_step[k]
    state.phases[0] += length * state.shared_step[TIME]
    state.phases[1] -= length * state.shared_step[TIME]
    for at in range(0, len(table), ROWS):
        for row in range(at + SLACK, at + SLACK + STEP):
            put(table, row, get(table, row) + length * get(table, row + STEP))
        store_rates(table, at, state.phases)


@lean
def complementarity(state: State) -> float:
    """The sum of every slack times its multiplier: the gap, once the equations hold."""
    table = state.table
    products = splat(0.0)
    for at in range(0, len(table), ROWS):
        for row in range(at, at + PAIRS):
            products += get(table, row + SLACK) * get(table, row + WEIGHT)
    result = total(products)
    for k in range(COUPLED):
        result += state.slack[k] * state.shared[k]
    return result
