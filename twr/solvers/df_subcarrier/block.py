"""The Newton equations of eight subcarriers, given the step of the shared unknowns.

Each subcarrier has five unknowns. Three are the steps of its powers beyond what keeps its SNRs
fixed as t moves, in which terms the rates have no curvature in t. Two are the weight that each
direction shifts from its downlink to its uplink. The powers are eliminated first: the opposite
order would subtract numbers that grow without limit when both hops of a direction bind.
"""

from typing import NamedTuple

from twr.kernels.blocks import get, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import Vec, fma
from twr.model.validation import Array
from twr.solvers.df_subcarrier.state import (
    COEFFICIENT,
    GAIN,
    PAIRS,
    PER_PRODUCT,
    PHASE,
    PRICE,
    RATE,
    ROWS,
    SLACK,
    SUM,
    TIME,
    WEIGHT,
    Five,
    State,
    snrs,
)

Three = tuple[Vec, Vec, Vec]
Four = tuple[Vec, Vec, Vec, Vec]


class Block(NamedTuple):
    """The coefficients of the equations."""

    slope: Four
    """Of each hop's rate by its power."""
    sum_slope: tuple[Vec, Vec]
    """Of the sum rate by p1 and p2."""
    split: Four
    """The part of a change in its direction's multiplier that each hop takes."""
    by_time: Five
    """The coefficient of t's step in each equation."""
    terminals: Three
    """The curvature in p1 and p2, factored for `_divide`."""
    relay: Vec
    """The reciprocal of the curvature in pr."""
    shifts: Three
    """The matrix that the two shifts are left with, factored for `_divide`."""


@lean_inline
def _four(table: Array, row: int) -> Four:
    return get(table, row), get(table, row + 1), get(table, row + 2), get(table, row + 3)


@lean_inline
def softness(table: Array, hop: int) -> Vec:
    """A hop's slack over its weight."""
    return get(table, hop + SLACK) * get(table, hop + PER_PRODUCT) * get(table, hop + SLACK)


@lean_inline
def _barrier(table: Array, pair: int) -> Vec:
    """The curvature that keeps a power positive: its sign's multiplier over it."""
    return get(table, pair + WEIGHT) * get(table, pair + PER_PRODUCT) * get(table, pair + WEIGHT)


@lean
def linearise(state: State) -> None:
    """Store the coefficients of every block, for `stored` to read in each pass of an iteration."""
    table, up, down = state.table, 1 / state.slacks[PHASE], 1 / state.slacks[PHASE + 1]
    joint = state.duals[SUM] * up
    for at in range(0, len(table), ROWS):
        for row in range(at, at + PAIRS):
            product = get(table, row + SLACK) * get(table, row + WEIGHT)
            put(table, row + PER_PRODUCT, 1.0 / product)
        g1, g2, h2, h1 = _four(table, at + GAIN)
        w1, w2, w4, w5 = _four(table, at + WEIGHT)
        snr = snrs(table, at, up, up, down)
        u1, u2 = g1 / (1.0 + snr[0]), g2 / (1.0 + snr[1])
        d2, d1 = h2 / (1.0 + snr[2]), h1 / (1.0 + snr[3])
        both = 1.0 / (1.0 + snr[4])
        s1, s2 = g1 * both, g2 * both

        soft1, soft2 = softness(table, at), softness(table, at + 1)
        soft4, soft5 = softness(table, at + 2), softness(table, at + 3)
        soft12, soft21 = soft1 + soft4, soft2 + soft5
        per12, per21 = 1.0 / soft12, 1.0 / soft21

        # Both determinants are written as sums of positive terms, which cannot cancel.
        own1 = w1 * u1 * u1 * up + _barrier(table, at + 4)
        own2 = w2 * u2 * u2 * up + _barrier(table, at + 5)
        joint1, joint2 = joint * s1 * s1, joint * s2 * s2
        per = 1.0 / (own1 * (own2 + joint2) + own2 * joint1)
        i11, i12, i22 = (own2 + joint2) * per, -joint * s1 * s2 * per, (own1 + joint1) * per
        i33 = 1.0 / ((w4 * d2 * d2 + w5 * d1 * d1) * down + _barrier(table, at + 6))

        a11, a12, a22 = soft12 + u1 * u1 * i11, u1 * u2 * i12, soft21 + u2 * u2 * i22
        b11, b12, b22 = d2 * d2 * i33, d2 * d1 * i33, d1 * d1 * i33
        uplinks = soft12 * a22 + u1 * u1 * (soft21 * i11 + u2 * u2 * per)
        per_first = 1.0 / (own1 + joint1)
        terminals = per_first, joint * s1 * s2 * per_first, i22
        per = 1.0 / (uplinks + a11 * b22 + a22 * b11 - 2.0 * a12 * b12)

        per_first = 1.0 / (a11 + b11)
        shifts = per_first, (a12 + b12) * per_first, (a11 + b11) * per

        split = soft4 * per12, soft5 * per21, soft1 * per12, soft2 * per21
        numbers = (u1, u2, d2, d1, s1, s2, *split, *terminals, i33, *shifts)
        for k in range(len(numbers)):
            put(table, at + COEFFICIENT + k, numbers[k])


@lean_inline
def stored(table: Array, at: int, up: float, down: float) -> Block:
    """The block that starts at row `at`. `up` and `down` are 1/t and 1/(1 − t)."""
    row = at + COEFFICIENT
    return Block(
        _four(table, row),
        (get(table, row + 4), get(table, row + 5)),
        _four(table, row + 6),
        (
            get(table, at + WEIGHT + 4) * -up,
            get(table, at + WEIGHT + 5) * -up,
            get(table, at + WEIGHT + 6) * down,
            get(table, at + RATE) + get(table, at + RATE + 2),
            get(table, at + RATE + 1) + get(table, at + RATE + 3),
        ),
        (get(table, row + 10), get(table, row + 11), get(table, row + 12)),
        get(table, row + 13),
        (get(table, row + 14), get(table, row + 15), get(table, row + 16)),
    )


@lean_inline
def _divide(factors: Three, first: Vec, second: Vec) -> tuple[Vec, Vec]:
    """Solve with L·D·Lᵀ, given as 1/D₁, L₂₁ and 1/D₂. An explicit inverse would lose digits."""
    second = fma(-factors[1], first, second) * factors[2]
    return fma(-factors[1], second, first * factors[0]), second


@lean_inline
def solve(block: Block, rhs: Five) -> Five:
    """The five unknowns for this right-hand side."""
    u1, u2, d2, d1 = block.slope
    b1, b2, b3, c1, c2 = rhs
    e1, e2 = _divide(block.terminals, b1, b2)
    e3 = block.relay * b3
    c1, c2 = fma(u1, e1, fma(-d2, e3, c1)), fma(u2, e2, fma(-d1, e3, c2))
    shift1, shift2 = _divide(block.shifts, c1, c2)
    e1, e2 = _divide(block.terminals, fma(u1, shift1, -b1), fma(u2, shift2, -b2))
    return e1, e2, -block.relay * fma(d2, shift1, fma(d1, shift2, b3)), shift1, shift2


@lean_inline
def response(block: Block) -> tuple[Vec, Vec, Vec, Vec, Vec, Vec]:
    """How the powers grow as their prices fall: entries 11, 12, 13, 22, 23 and 33."""
    u1, u2, d2, d1 = block.slope
    per_first, lower, i22 = block.terminals
    i12 = -lower * i22
    i11, i33 = fma(-lower, i12, per_first), block.relay
    # How far each price would move the uplinks ahead of the downlinks, which the shifts undo.
    x1, y1, x2, y2, x3, y3 = u1 * i11, u2 * i12, u1 * i12, u2 * i22, -d2 * i33, -d1 * i33
    m1, slope, m2 = block.shifts
    y1, y2, y3 = fma(-slope, x1, y1), fma(-slope, x2, y2), fma(-slope, x3, y3)
    a1, b1, a2, b2 = -m1 * x1, -m2 * y1, -m1 * x2, -m2 * y2
    return (
        fma(a1, x1, fma(b1, y1, i11)),
        fma(a1, x2, fma(b1, y2, i12)),
        fma(a1, x3, b1 * y3),
        fma(a2, x2, fma(b2, y2, i22)),
        fma(a2, x3, b2 * y3),
        fma(-m1 * x3, x3, fma(-m2 * y3, y3, i33)),
    )


@lean_inline
def push(block: Block, step: Array) -> Five:
    """What a step of the shared unknowns adds to the five equations."""
    u1, u2, d2, d1 = block.slope
    f1, f2, f4, f5 = block.split
    by_time, dt = block.by_time, step[TIME]
    return (
        f1 * u1 * step[0] + block.sum_slope[0] * step[SUM] - step[PRICE] + by_time[0] * dt,
        f2 * u2 * step[1] + block.sum_slope[1] * step[SUM] - step[PRICE + 1] + by_time[1] * dt,
        f4 * d2 * step[0] + f5 * d1 * step[1] - step[PRICE + 2] + by_time[2] * dt,
        by_time[3] * dt,
        by_time[4] * dt,
    )


@lean_inline
def pull(block: Block, unknowns: Five) -> tuple[Vec, Vec, Vec, Vec, Vec, Vec, Vec]:
    """What the five unknowns add to the shared equations: the transpose of `push`."""
    u1, u2, d2, d1 = block.slope
    f1, f2, f4, f5 = block.split
    e1, e2, e3, shift1, shift2 = unknowns
    t1, t2, t3, t4, t5 = block.by_time
    return (
        f1 * u1 * e1 + f4 * d2 * e3,
        f2 * u2 * e2 + f5 * d1 * e3,
        block.sum_slope[0] * e1 + block.sum_slope[1] * e2,
        -e1,
        -e2,
        -e3,
        t1 * e1 + t2 * e2 + t3 * e3 + t4 * shift1 + t5 * shift2,
    )
