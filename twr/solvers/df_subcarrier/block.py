"""The Newton equations of eight subcarriers, given the step of the shared unknowns.

Each subcarrier has five unknowns. Three are the steps of its powers beyond what keeps its SNRs
fixed as t moves, in which terms the rates have no curvature in t. Two are the weight that each
direction shifts from its downlink to its uplink. The powers are eliminated first: the opposite
order would subtract numbers that grow without limit when both hops of a direction bind.
"""

from typing import NamedTuple

from twr.kernels.blocks import get
from twr.kernels.jit import lean_inline
from twr.kernels.simd import Vec
from twr.model.validation import Array
from twr.solvers.df_subcarrier.state import GAIN, POWER, PRICE, RATE, SLACK, SUM, TIME, WEIGHT

Three = tuple[Vec, Vec, Vec]
Four = tuple[Vec, Vec, Vec, Vec]
Five = tuple[Vec, Vec, Vec, Vec, Vec]


class Block(NamedTuple):
    """The coefficients of the equations."""

    slope: Four
    """Of each hop's rate by its power."""
    sum_slope: tuple[Vec, Vec]
    """Of the sum rate by p1 and p2."""
    split: Four
    """The part of a change in its direction's multiplier that each hop takes."""
    give: tuple[Vec, Vec]
    """How far each direction's rate yields to its multiplier at fixed powers."""
    by_time: Five
    """The coefficient of t's step in each equation."""
    power_inverse: Four
    """Entries 11, 12, 22 and 33 of the inverse of the powers' curvature."""
    shift_inverse: Three
    """Entries 11, 12 and 22 of the inverse of what the two shifts are left with."""


@lean_inline
def linearise(table: Array, at: int, shared: Array, phases: Array) -> Block:
    """The equations of the block that starts at row `at`."""
    up, down = 1 / phases[0], 1 / phases[1]
    g1, g2 = get(table, at + GAIN), get(table, at + GAIN + 1)
    h2, h1 = get(table, at + GAIN + 2), get(table, at + GAIN + 3)
    p1, p2, pr = get(table, at + POWER), get(table, at + POWER + 1), get(table, at + POWER + 2)
    w1, w2 = get(table, at + WEIGHT), get(table, at + WEIGHT + 1)
    w4, w5 = get(table, at + WEIGHT + 2), get(table, at + WEIGHT + 3)
    sign1, sign2 = get(table, at + WEIGHT + 4), get(table, at + WEIGHT + 5)
    sign3 = get(table, at + WEIGHT + 6)

    x, y = g1 * p1 * up, g2 * p2 * up
    u1, u2 = g1 / (1.0 + x), g2 / (1.0 + y)
    d2, d1 = h2 / (1.0 + h2 * pr * down), h1 / (1.0 + h1 * pr * down)
    both = 1.0 / (1.0 + x + y)
    s1, s2 = g1 * both, g2 * both

    soft1, soft2 = get(table, at + SLACK) / w1, get(table, at + SLACK + 1) / w2
    soft4, soft5 = get(table, at + SLACK + 2) / w4, get(table, at + SLACK + 3) / w5
    soft12, soft21 = soft1 + soft4, soft2 + soft5
    per12, per21 = 1.0 / soft12, 1.0 / soft21

    # Both determinants are written as sums of positive terms, which cannot cancel.
    own1, own2 = w1 * u1 * u1 * up + sign1 / p1, w2 * u2 * u2 * up + sign2 / p2
    joint = shared[SUM] * up
    joint1, joint2 = joint * s1 * s1, joint * s2 * s2
    per = 1.0 / (own1 * (own2 + joint2) + own2 * joint1)
    i11, i12, i22 = (own2 + joint2) * per, -joint * s1 * s2 * per, (own1 + joint1) * per
    i33 = pr / ((w4 * d2 * d2 + w5 * d1 * d1) * down * pr + sign3)

    a11, a12, a22 = soft12 + u1 * u1 * i11, u1 * u2 * i12, soft21 + u2 * u2 * i22
    b11, b12, b22 = d2 * d2 * i33, d2 * d1 * i33, d1 * d1 * i33
    uplinks = soft12 * a22 + u1 * u1 * (soft21 * i11 + u2 * u2 * per)
    per = 1.0 / (uplinks + a11 * b22 + a22 * b11 - 2.0 * a12 * b12)
    return Block(
        (u1, u2, d2, d1),
        (s1, s2),
        (soft4 * per12, soft5 * per21, soft1 * per12, soft2 * per21),
        (soft1 * soft4 * per12, soft2 * soft5 * per21),
        (
            -sign1 * up,
            -sign2 * up,
            sign3 * down,
            get(table, at + RATE) + get(table, at + RATE + 2),
            get(table, at + RATE + 1) + get(table, at + RATE + 3),
        ),
        (i11, i12, i22, i33),
        ((a22 + b22) * per, -(a12 + b12) * per, (a11 + b11) * per),
    )


@lean_inline
def solve(block: Block, rhs: Five) -> Five:
    """The five unknowns for this right-hand side."""
    u1, u2, d2, d1 = block.slope
    i11, i12, i22, i33 = block.power_inverse
    m11, m12, m22 = block.shift_inverse
    b1, b2, b3, c1, c2 = rhs
    c1 += u1 * (i11 * b1 + i12 * b2) - d2 * (i33 * b3)
    c2 += u2 * (i12 * b1 + i22 * b2) - d1 * (i33 * b3)
    shift1, shift2 = m11 * c1 + m12 * c2, m12 * c1 + m22 * c2
    b1, b2, b3 = u1 * shift1 - b1, u2 * shift2 - b2, -(d2 * shift1 + d1 * shift2 + b3)
    return i11 * b1 + i12 * b2, i12 * b1 + i22 * b2, i33 * b3, shift1, shift2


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
