"""The Newton step: reduce the blocks to eight shared equations, solve those, and expand again."""

from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import add, get, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import Vec, fma, largest, maximum, splat, total
from twr.model.validation import Array
from twr.solvers.df_subcarrier.block import (
    Block,
    Three,
    pull,
    push,
    response,
    softness,
    solve,
    stored,
)
from twr.solvers.df_subcarrier.state import (
    COUPLED,
    OBJECTIVE,
    PAIRS,
    PER_PRODUCT,
    PHASE,
    POWER,
    PRICE,
    RATE,
    RESIDUAL,
    ROWS,
    SLACK,
    STEP,
    SUM,
    TIME,
    WEIGHT,
    Five,
    State,
)

_BY_TIME = 7 * 7
_GIVE = _BY_TIME + 7  # how far each direction's rate yields to its multiplier at fixed powers
SUMS = _GIVE + 2
"""The rows of working space that the reductions need."""


class Target(NamedTuple):
    """What a step aims at for each product of a slack and its multiplier."""

    product: float
    corrected: bool
    """Whether to allow for the second-order term of the stored step."""


@lean_inline
def _growth(table: Array, pair: int, target: Target) -> Vec:
    """What the relative steps of a slack and its multiplier must add up to."""
    aim = splat(target.product)
    if target.corrected:
        aim -= get(table, pair + SLACK + STEP) * get(table, pair + WEIGHT + STEP)
    return aim * get(table, pair + PER_PRODUCT) - 1.0


@lean_inline
def _shared_growth(state: State, k: int, target: Target) -> float:
    """A constraint that spans the subcarriers counts as much as one on each of them."""
    aim = target.product * state.budget
    if target.corrected:
        aim -= state.slack_step[k] * state.dual_step[k]
    return float(aim / (state.slacks[k] * state.duals[k]) - 1)


@lean_inline
def _add_block(sums: Array, block: Block) -> None:
    """Subtract the lower triangle of `pull` ∘ `solve` ∘ `push`, skipping its zeros."""
    u1, u2, d2, d1 = block.slope
    f1, f2, f4, f5 = block.split
    g11, g12, g13, g22, g23, g33 = response(block)
    add(sums, 7 * PRICE + PRICE, g11)
    add(sums, 7 * PRICE + PRICE + 1, g12)
    add(sums, 7 * PRICE + PRICE + 2, g13)
    add(sums, 7 * (PRICE + 1) + PRICE + 1, g22)
    add(sums, 7 * (PRICE + 1) + PRICE + 2, g23)
    add(sums, 7 * (PRICE + 2) + PRICE + 2, g33)
    # Each of the three weights raises the worth of two powers.
    a1, a3, b2, b3, (s1, s2) = f1 * u1, f4 * d2, f2 * u2, f5 * d1, block.sum_slope
    one = fma(a1, g11, a3 * g13), fma(a1, g12, a3 * g23), fma(a1, g13, a3 * g33)
    two = fma(b2, g12, b3 * g13), fma(b2, g22, b3 * g23), fma(b2, g23, b3 * g33)
    both = fma(s1, g11, s2 * g12), fma(s1, g12, s2 * g22), fma(s1, g13, s2 * g23)
    _add_weight(sums, 0, one, s1, s2)
    _add_weight(sums, 1, two, s1, s2)
    _add_weight(sums, SUM, both, s1, s2)
    add(sums, 0, fma(a1, one[0], a3 * one[2]))
    add(sums, 1, fma(b2, one[1], b3 * one[2]))
    add(sums, 7 + 1, fma(b2, two[1], b3 * two[2]))
    column = pull(block, solve(block, block.by_time))
    for j in range(7):
        add(sums, 7 * j + TIME, -column[j])


@lean_inline
def _add_weight(sums: Array, j: int, moves: Three, s1: Vec, s2: Vec) -> None:
    """Add what the powers' `moves` for weight j do to the sum limit and the budgets."""
    add(sums, 7 * j + SUM, fma(s1, moves[0], s2 * moves[1]))
    for k in range(3):
        put(sums, 7 * j + PRICE + k, get(sums, 7 * j + PRICE + k) - moves[k])


@lean
def reduce_matrix(state: State, sums: Array, direct: Array, matrix: Array) -> None:
    """Fill in the 8 × 8 matrix that is left when every block is eliminated.

    `direct` takes the part of it that passes through none of the blocks' unknowns.
    """
    table, duals, slacks = state.table, state.duals, state.slacks
    up, down = 1 / slacks[PHASE], 1 / slacks[PHASE + 1]
    for row in range(SUMS):
        put(sums, row, splat(0.0))
    for at in range(0, len(table), ROWS):
        block = stored(table, at, up, down)
        _add_block(sums, block)
        for k in range(2):
            add(sums, _GIVE + k, softness(table, at + k) * block.split[k])
            uplink, downlink = get(table, at + RATE + k), get(table, at + RATE + k + 2)
            add(sums, _BY_TIME + k, block.split[k] * uplink - block.split[k + 2] * downlink)
        add(sums, _BY_TIME + SUM, get(table, at + RATE + 4))
        for k in range(3):
            drift = get(table, at + POWER + k) * (up if k < 2 else -down)
            add(sums, _BY_TIME + PRICE + k, -drift)
            add(sums, _BY_TIME + TIME, drift * block.by_time[k])
    for j in range(8):
        for i in range(j, 8):
            value = through = 0.0
            if i == OBJECTIVE:
                value = -state.shares[j] if j < PRICE else 0.0
            elif i == TIME and state.coupled == PHASE:
                value = 1.0 if j == TIME else 0.0
            else:
                through = total(get(sums, 7 * j + i))
                if i == TIME:
                    value = total(get(sums, _BY_TIME + j))
                if i == j == TIME:
                    value -= duals[PHASE] * up + duals[PHASE + 1] * down
                elif i == j:
                    value = slacks[j] / duals[j] + (total(get(sums, _GIVE + j)) if j < SUM else 0.0)
            direct[i, j] = direct[j, i] = value
            matrix[i, j] = matrix[j, i] = value + through


@lean
def reduce_rhs(state: State, target: Target, sums: Array, rhs: Array) -> None:
    """Fill in the right-hand side that goes with `reduce_matrix`, and store those of the blocks."""
    table, duals, slacks = state.table, state.duals, state.slacks
    t, rest, joint = slacks[PHASE], slacks[PHASE + 1], duals[SUM]
    up, down = 1 / t, 1 / rest
    for row in range(7):
        put(sums, row, splat(0.0))
    for at in range(0, len(table), ROWS):
        block = stored(table, at, up, down)
        # The equation for t says that time is worth the same in both phases.
        worth = joint * get(table, at + RATE + 4)
        for k in range(2):
            # The rate that each hop would offer its direction if only its slack moved.
            first, second = at + k, at + k + 2
            uplink, downlink = get(table, first + RATE), get(table, second + RATE)
            offer1 = t * uplink - get(table, first + SLACK) * (1.0 + _growth(table, first, target))
            offer2 = rest * downlink
            offer2 -= get(table, second + SLACK) * (1.0 + _growth(table, second, target))
            put(table, at + RESIDUAL + 3 + k, offer2 - offer1)
            add(sums, k, block.split[k] * offer1 + block.split[k + 2] * offer2)
            worth += get(table, first + WEIGHT) * uplink - get(table, second + WEIGHT) * downlink
        add(sums, SUM, t * get(table, at + RATE + 4))
        weight, slope = at + WEIGHT, block.slope
        earns = (
            get(table, weight) * slope[0] + joint * block.sum_slope[0],
            get(table, weight + 1) * slope[1] + joint * block.sum_slope[1],
            get(table, weight + 2) * slope[2] + get(table, weight + 3) * slope[3],
        )
        for k in range(3):
            power, sign = get(table, at + POWER + k), get(table, weight + 4 + k)
            cost = duals[PRICE + k] - sign * (1.0 + _growth(table, at + 4 + k, target))
            put(table, at + RESIDUAL + k, cost - earns[k])
            add(sums, PRICE + k, -power)
            worth -= cost * power * (up if k < 2 else -down)
        add(sums, TIME, worth)
        column = pull(block, solve(block, _residuals(table, at)))
        for k in range(7):
            add(sums, k, column[k])
    for k in range(7):
        rhs[k] = -total(get(sums, k))
    rhs[OBJECTIVE] = -1.0
    for k in range(3):
        rhs[k] += state.shares[k] * duals[COUPLED]
        rhs[PRICE + k] -= state.budget
        rhs[OBJECTIVE] += state.shares[k] * duals[k]
    for k in range(state.coupled):
        aim = 1 + _shared_growth(state, k, target)
        if k < PHASE:
            rhs[k] += slacks[k] * aim
        else:
            rhs[TIME] += (-aim if k == PHASE else aim) * duals[k]
    if state.coupled == PHASE:
        rhs[TIME] = 0.0


@lean_inline
def _residuals(table: Array, at: int) -> Five:
    row = at + RESIDUAL
    return (
        get(table, row),
        get(table, row + 1),
        get(table, row + 2),
        get(table, row + 3),
        get(table, row + 4),
    )


@lean
def expand(state: State, target: Target, step: Array) -> tuple[float, float]:
    """Store the whole step that goes with `step` of the shared unknowns.

    Returns the length at which it leaves the interior, and its second-order term in the gap.
    """
    table, duals, slacks = state.table, state.duals, state.slacks
    up, down = 1 / slacks[PHASE], 1 / slacks[PHASE + 1]
    longer, shorter = step[TIME] * up, -step[TIME] * down
    # The model is poor where a phase shrinks to nothing, so t keeps further from its ends.
    fall, second = splat(1.5 * max(-longer, -shorter)), splat(0.0)
    for at in range(0, len(table), ROWS):
        block = stored(table, at, up, down)
        a, b = _residuals(table, at), push(block, step)
        own = solve(block, (a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4]))
        moves = (
            block.split[0] * step[0] + own[3],
            block.split[1] * step[1] + own[4],
            block.split[2] * step[0] - own[3],
            block.split[3] * step[1] - own[4],
            own[0] + get(table, at + POWER) * longer,
            own[1] + get(table, at + POWER + 1) * longer,
            own[2] + get(table, at + POWER + 2) * shorter,
        )
        # One side of each pair is known now, and complementarity gives the other.
        for k in range(PAIRS):
            known, other = (WEIGHT, SLACK) if k < 4 else (SLACK, WEIGHT)
            value = get(table, at + other + k)
            rise = moves[k] * (value * get(table, at + PER_PRODUCT + k))
            other_rise = _growth(table, at + k, target) - rise
            put(table, at + known + k + STEP, moves[k])
            put(table, at + other + k + STEP, value * other_rise)
            fall = maximum(maximum(-rise, -other_rise), fall)
            second += value * other_rise * moves[k]
    fastest, curvature = largest(fall), total(second)
    for k in range(state.coupled):
        rise = step[k] / duals[k] if k < PHASE else (longer if k == PHASE else shorter)
        other_rise = _shared_growth(state, k, target) - rise
        state.dual_step[k] = duals[k] * (rise if k < PHASE else other_rise)
        state.slack_step[k] = slacks[k] * (other_rise if k < PHASE else rise)
        fastest = max(fastest, -rise, -other_rise)
        curvature += state.dual_step[k] * state.slack_step[k]
    state.dual_step[COUPLED] = step[OBJECTIVE]
    return 1 / fastest if fastest > 0 else np.inf, curvature
