"""The Newton step: reduce the blocks to eight shared equations, solve those, and expand again."""

from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import add, get, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import Vec, largest, maximum, splat, total
from twr.model.validation import Array
from twr.solvers.df_subcarrier.block import Block, Five, Four, Three, linearise, pull, push, solve
from twr.solvers.df_subcarrier.state import (
    COUPLED,
    OBJECTIVE,
    POWER,
    PRICE,
    RATE,
    ROWS,
    SLACK,
    STEP,
    SUM,
    TIME,
    WEIGHT,
    State,
)

SUMS = 7 * 7
"""The rows of working space that the reductions need."""


class Target(NamedTuple):
    """What a step aims at for each product of a slack and its multiplier."""

    product: float
    corrected: bool
    """Whether to allow for the second-order term of the stored step."""


class Residuals(NamedTuple):
    """The right-hand sides of one block's equations."""

    equations: Five
    hops: Four
    """The rate that each hop would offer its direction if only its slack moved."""
    signs: Three
    """The step of each power's sign multiplier if the power did not move."""


@lean_inline
def _shortfall(table: Array, slack: int, target: Target) -> Vec:
    """How far the slack in this row, times its multiplier, is from the target."""
    weight = slack + WEIGHT - SLACK
    missing = target.product - get(table, slack) * get(table, weight)
    if target.corrected:
        missing -= get(table, slack + STEP) * get(table, weight + STEP)
    return missing


@lean_inline
def _offer(table: Array, row: int, length: float, target: Target) -> Vec:
    rate = length * get(table, row + RATE) - get(table, row + SLACK)
    return rate - _shortfall(table, row + SLACK, target) / get(table, row + WEIGHT)


@lean_inline
def _residuals(
    table: Array, at: int, block: Block, shared: Array, phases: Array, target: Target
) -> Residuals:
    up1, up2 = _offer(table, at, phases[0], target), _offer(table, at + 1, phases[0], target)
    down2 = _offer(table, at + 2, phases[1], target)
    down1 = _offer(table, at + 3, phases[1], target)
    signs = (
        _shortfall(table, at + POWER, target) / get(table, at + POWER),
        _shortfall(table, at + POWER + 1, target) / get(table, at + POWER + 1),
        _shortfall(table, at + POWER + 2, target) / get(table, at + POWER + 2),
    )
    weight, slope = at + WEIGHT, block.slope
    earns1 = get(table, weight) * slope[0] + shared[SUM] * block.sum_slope[0]
    earns2 = get(table, weight + 1) * slope[1] + shared[SUM] * block.sum_slope[1]
    earns3 = get(table, weight + 2) * slope[2] + get(table, weight + 3) * slope[3]
    equations = (
        shared[PRICE] - earns1 - get(table, weight + 4) - signs[0],
        shared[PRICE + 1] - earns2 - get(table, weight + 5) - signs[1],
        shared[PRICE + 2] - earns3 - get(table, weight + 6) - signs[2],
        down2 - up1,
        down1 - up2,
    )
    return Residuals(equations, (up1, up2, down2, down1), signs)


@lean_inline
def _shared_shortfall(state: State, k: int, target: Target) -> float:
    """A constraint that spans the subcarriers counts as much as one on each of them."""
    missing = target.product * state.budget - state.slack[k] * state.shared[k]
    if target.corrected:
        missing -= state.slack_step[k] * state.shared_step[k]
    return float(missing)


@lean
def reduce_matrix(state: State, identity: Array, sums: Array, matrix: Array) -> None:
    """Fill in the 8 × 8 matrix that is left when every block is eliminated."""
    table, shared, phases = state.table, state.shared, state.phases
    up, down = 1 / phases[0], 1 / phases[1]
    for row in range(SUMS):
        put(sums, row, splat(0.0))
    for at in range(0, len(table), ROWS):
        block = linearise(table, at, shared, phases)
        for j in range(7):
            column = pull(block, solve(block, push(block, identity[j])))
            for i in range(7):
                add(sums, 7 * j + i, -column[i])
        # Terms that pass through none of the five unknowns. Only the upper triangle is read.
        for k in range(2):
            add(sums, 7 * k + k, block.give[k])
            uplink, downlink = get(table, at + RATE + k), get(table, at + RATE + k + 2)
            add(sums, 7 * TIME + k, block.split[k] * uplink - block.split[k + 2] * downlink)
        add(sums, 7 * TIME + SUM, get(table, at + RATE + 4))
        for k in range(3):
            drift = get(table, at + POWER + k) * (up if k < 2 else -down)
            add(sums, 7 * TIME + PRICE + k, -drift)
            add(sums, 7 * TIME + TIME, drift * block.by_time[k])
    for j in range(7):
        for i in range(j + 1):
            matrix[i, j] = matrix[j, i] = total(get(sums, 7 * j + i))
    for k in range(8):
        matrix[k, OBJECTIVE] = matrix[OBJECTIVE, k] = -state.shares[k] if k < PRICE else 0.0
    for k in range(COUPLED):
        matrix[k, k] += state.slack[k] / shared[k]


@lean
def reduce_rhs(state: State, target: Target, sums: Array, rhs: Array) -> None:
    """Fill in the right-hand side that goes with `reduce_matrix`."""
    table, shared, phases = state.table, state.shared, state.phases
    up, down = 1 / phases[0], 1 / phases[1]
    for row in range(7):
        put(sums, row, splat(0.0))
    for at in range(0, len(table), ROWS):
        block = linearise(table, at, shared, phases)
        residuals = _residuals(table, at, block, shared, phases, target)
        column = pull(block, solve(block, residuals.equations))
        for k in range(7):
            add(sums, k, column[k])
        # The equation for t says that time is worth the same in both phases.
        worth = shared[SUM] * get(table, at + RATE + 4)
        for k in range(2):
            hops, split = residuals.hops, block.split
            add(sums, k, split[k] * hops[k] + split[k + 2] * hops[k + 2])
            worth += get(table, at + WEIGHT + k) * get(table, at + RATE + k)
            worth -= get(table, at + WEIGHT + k + 2) * get(table, at + RATE + k + 2)
        add(sums, SUM, phases[0] * get(table, at + RATE + 4))
        for k in range(3):
            power = get(table, at + POWER + k)
            add(sums, PRICE + k, -power)
            cost = shared[PRICE + k] - get(table, at + WEIGHT + 4 + k) - residuals.signs[k]
            worth -= cost * power * (up if k < 2 else -down)
        add(sums, TIME, worth)
    for k in range(7):
        rhs[k] = -total(get(sums, k))
    rhs[OBJECTIVE] = -1.0
    for k in range(3):
        rhs[k] += state.shares[k] * shared[OBJECTIVE]
        rhs[PRICE + k] -= state.budget
        rhs[OBJECTIVE] += state.shares[k] * shared[k]
    for k in range(COUPLED):
        rhs[k] += state.slack[k] + _shared_shortfall(state, k, target) / shared[k]


@lean
def expand(state: State, target: Target, step: Array) -> tuple[float, float]:
    """Store the whole step that goes with `step` of the shared unknowns.

    Returns the length at which it leaves the interior, and its second-order term in the gap.
    """
    table, shared, phases = state.table, state.shared, state.phases
    up, down = step[TIME] / phases[0], -step[TIME] / phases[1]
    # The model is poor where a phase shrinks to nothing, so t keeps further from its ends.
    fall, second = splat(1.5 * max(-up, -down)), splat(0.0)
    for at in range(0, len(table), ROWS):
        block = linearise(table, at, shared, phases)
        residuals = _residuals(table, at, block, shared, phases, target)
        a, b = residuals.equations, push(block, step)
        own = solve(block, (a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4]))
        moves = (
            block.split[0] * step[0] + own[3],
            block.split[1] * step[1] + own[4],
            block.split[2] * step[0] - own[3],
            block.split[3] * step[1] - own[4],
            own[0] + get(table, at + POWER) * up,
            own[1] + get(table, at + POWER + 1) * up,
            own[2] + get(table, at + POWER + 2) * down,
        )
        # One side of each pair is known now, and complementarity gives the other.
        for k in range(7):
            known, other = (WEIGHT, SLACK) if k < 4 else (SLACK, WEIGHT)
            per = 1.0 / get(table, at + known + k)
            value = get(table, at + other + k)
            move = (_shortfall(table, at + SLACK + k, target) - value * moves[k]) * per
            put(table, at + known + k + STEP, moves[k])
            put(table, at + other + k + STEP, move)
            fall = maximum(maximum(-moves[k] * per, -move / value), fall)
            second += move * moves[k]
    fastest, curvature = largest(fall), total(second)
    for k in range(COUPLED):
        move = (_shared_shortfall(state, k, target) - state.slack[k] * step[k]) / shared[k]
        state.slack_step[k] = move
        fastest = max(fastest, -move / state.slack[k], -step[k] / shared[k])
        curvature += move * step[k]
    for k in range(8):
        state.shared_step[k] = step[k]
    return 1 / fastest if fastest > 0 else np.inf, curvature
