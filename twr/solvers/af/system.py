"""The Newton equations of the local search, with every step relative to its variable.

Each subcarrier has a 3 × 3 block, which is eliminated to leave six shared unknowns.
"""

from typing import NamedTuple

from twr.kernels.blocks import add, get, log1p, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import Vec, largest, maximum, splat, total, where
from twr.model.validation import Array

# The rows of a block.
GAIN = 0  # up1, up2, down2, down1
POWER = 4  # p1, p2, pr
SIGN = 7  # the multipliers that keep the powers positive
STEP = 6  # added to any of the last 6 rows, gives the row of its relative step
PER_GAIN = 16  # the gains' reciprocals, for `pricing`
ROWS = 20

# The shared unknowns: 2 weights, 3 prices and the objective.
PRICE = 2
COUPLED = 5
OBJECTIVE = 5

SUMS = 6 * COUPLED
"""The rows of working space that `reduce` needs."""

Three = tuple[Vec, Vec, Vec]


class Block(NamedTuple):
    """The equations of eight subcarriers. Their curvature is factored as L·D·Lᵀ."""

    columns: tuple[Three, Three, Three, Three, Three, Three]
    """The gradients of the five shared constraints, then of the barrier's Lagrangian."""
    lower: Three
    """Entries 21, 31 and 32 of L."""
    inverse: Three
    """The reciprocals of D."""


@lean_inline
def _direction(own: Vec, other: Vec, relayed: Vec, noise: float) -> tuple[Three, Three, Three]:
    """A rate's gradient, and the diagonal and the rest of its Hessian, by these three SNRs."""
    per = 1.0 / (noise + own + other + relayed)
    a, b, c = own * per, other * per, relayed * per
    sinr = 2.0 * a * relayed
    rest = 1.0 / (1.0 + sinr)
    share, not_a, not_c = sinr * rest, noise * per + b + c, noise * per + a + b
    da, db, dc = share * not_a, -share * b, share * not_c
    return (
        (da, db, dc),
        (-da * (da + 2.0 * a), -db * b * (1.0 + rest), -dc * (dc + 2.0 * c)),
        (db * (rest * not_a - a), rest * da * not_c + share * a * c, db * (rest * not_c - c)),
    )


@lean_inline
def _pivot(value: Vec, size: Vec, damping: float) -> Vec:
    if damping > 0:
        value = maximum(value, -value) + damping * size
    return 1.0 / value


@lean_inline
def _linearise(
    table: Array, noise: float, at: int, shared: Array, mu: float, damping: float
) -> Block:
    p1, p2, pr = get(table, at + POWER), get(table, at + POWER + 1), get(table, at + POWER + 2)
    x, y = get(table, at + GAIN) * p1, get(table, at + GAIN + 1) * p2
    one, diagonal1, cross1 = _direction(x, y, get(table, at + GAIN + 2) * pr, noise)
    two, diagonal2, cross2 = _direction(y, x, get(table, at + GAIN + 3) * pr, noise)
    w1, w2 = shared[0], shared[1]
    h11 = get(table, at + SIGN) * p1 - w1 * diagonal1[0] - w2 * diagonal2[1]
    h22 = get(table, at + SIGN + 1) * p2 - w1 * diagonal1[1] - w2 * diagonal2[0]
    h33 = get(table, at + SIGN + 2) * pr - w1 * diagonal1[2] - w2 * diagonal2[2]
    h21 = -w1 * cross1[0] - w2 * cross2[0]
    h31, h32 = -w1 * cross1[1] - w2 * cross2[2], -w1 * cross1[2] - w2 * cross2[1]
    cost1, cost2, cost3 = shared[PRICE] * p1, shared[PRICE + 1] * p2, shared[PRICE + 2] * pr

    i1 = _pivot(h11, cost1 - w2 * two[1], damping)
    l21, l31 = h21 * i1, h31 * i1
    i2 = _pivot(h22 - l21 * h21, cost2 - w1 * one[1], damping)
    h32 -= l21 * h31
    l32 = h32 * i2
    i3 = _pivot(h33 - l31 * h31 - l32 * h32, cost3, damping)
    zero = splat(0.0)
    gradient = (
        w1 * one[0] + w2 * two[1] - cost1 + mu,
        w1 * one[1] + w2 * two[0] - cost2 + mu,
        w1 * one[2] + w2 * two[2] - cost3 + mu,
    )
    budgets = (-p1, zero, zero), (zero, -p2, zero), (zero, zero, -pr)
    columns = (one, (two[1], two[0], two[2]), budgets[0], budgets[1], budgets[2], gradient)
    return Block(columns, (l21, l31, l32), (i1, i2, i3))


@lean_inline
def _solve(block: Block, rhs: Three) -> Three:
    l21, l31, l32 = block.lower
    second = rhs[1] - l21 * rhs[0]
    third = (rhs[2] - l31 * rhs[0] - l32 * second) * block.inverse[2]
    second = second * block.inverse[1] - l32 * third
    return rhs[0] * block.inverse[0] - l21 * second - l31 * third, second, third


@lean
def measure(table: Array, noise: float, levels: Array) -> float:
    """Write the two rates and the three powers spent. Returns the sum of power times sign."""
    r12 = r21 = s1 = s2 = s3 = products = splat(0.0)
    for at in range(0, len(table), ROWS):
        p1, p2, pr = get(table, at + POWER), get(table, at + POWER + 1), get(table, at + POWER + 2)
        x, y = get(table, at + GAIN) * p1, get(table, at + GAIN + 1) * p2
        to2, to1 = get(table, at + GAIN + 2) * pr, get(table, at + GAIN + 3) * pr
        r12 += log1p(2.0 * x * (to2 / (noise + x + y + to2)))
        r21 += log1p(2.0 * y * (to1 / (noise + x + y + to1)))
        s1, s2, s3 = s1 + p1, s2 + p2, s3 + pr
        for k in range(3):
            products += get(table, at + POWER + k) * get(table, at + SIGN + k)
    for k, value in enumerate((r12, r21, s1, s2, s3)):
        levels[k] = total(value)
    return total(products)


@lean
def earnings(table: Array, noise: float, shared: Array) -> tuple[float, float, float]:
    """How the weighted rate grows with the logarithm of each node's powers."""
    first = second = relay = splat(0.0)
    for at in range(0, len(table), ROWS):
        one, two = _linearise(table, noise, at, shared, 0.0, 0.0).columns[:2]
        first += shared[0] * one[0] + shared[1] * two[0]
        second += shared[0] * one[1] + shared[1] * two[1]
        relay += shared[0] * one[2] + shared[1] * two[2]
    return total(first), total(second), total(relay)


@lean
def reduce(
    table: Array, noise: float, shared: Array, mu: float, damping: float, sums: Array, matrix: Array
) -> int:
    """Eliminate the blocks. Row 5 of `matrix` takes what they add to the right-hand side.

    Returns the number of directions in which the blocks curve the wrong way.
    """
    for row in range(SUMS):
        put(sums, row, splat(0.0))
    wrong = splat(0.0)
    for at in range(0, len(table), ROWS):
        block = _linearise(table, noise, at, shared, mu, damping)
        for inverse in block.inverse:
            wrong += where(inverse > 0.0, 0.0, 1.0)
        one, two, b1, b2, b3, _ = block.columns
        for j in range(6):
            a, b, c = _solve(block, block.columns[j])
            add(sums, COUPLED * j, one[0] * a + one[1] * b + one[2] * c)
            add(sums, COUPLED * j + 1, two[0] * a + two[1] * b + two[2] * c)
            add(sums, COUPLED * j + 2, b1[0] * a)
            add(sums, COUPLED * j + 3, b2[1] * b)
            add(sums, COUPLED * j + 4, b3[2] * c)
    for j in range(6):
        for i in range(COUPLED):
            matrix[j, i] = total(get(sums, COUPLED * j + i))
    return int(total(wrong))


@lean
def expand(
    table: Array, noise: float, shared: Array, mu: float, damping: float, step: Array
) -> tuple[float, float, float]:
    """Store the blocks' steps that go with `step` of the shared unknowns.

    Returns the fastest relative fall of a power and of a sign multiplier, and the size of the
    step: the worth of the powers times their squared relative change.
    """
    powers = signs = size = splat(0.0)
    for at in range(0, len(table), ROWS):
        block = _linearise(table, noise, at, shared, mu, damping)
        a, b, c = block.columns[5]
        for j in range(COUPLED):
            column = block.columns[j]
            a, b, c = a + step[j] * column[0], b + step[j] * column[1], c + step[j] * column[2]
        moves = _solve(block, (a, b, c))
        for k in range(3):
            power, move = get(table, at + POWER + k), moves[k]
            sign_move = mu / (power * get(table, at + SIGN + k)) - 1.0 - move
            put(table, at + POWER + STEP + k, move)
            put(table, at + SIGN + STEP + k, sign_move)
            powers, signs = maximum(-move, powers), maximum(-sign_move, signs)
            size += shared[PRICE + k] * power * move * move
    return largest(powers), largest(signs), total(size)
