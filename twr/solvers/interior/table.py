"""The subcarriers' unknowns, and Newton's equations for one block of eight.

Every phase is treated as having two powers q0 and q1, which feed its two links. If one node feeds
both, the two are the same number. Seven *factors* are affine in the powers and must stay positive:
1 + SNR for each of the three terms, the powers themselves, and the room that the mask leaves above
each. A factor has a dual, and at the solution dual·factor equals its weight: a term's weight in the
Lagrangian, or the barrier parameter for a bound. Linearising that product, rather than the quotient
weight/factor, is what keeps the steps long.
"""

from typing import NamedTuple, TypeAlias

from twr.kernels.blocks import get
from twr.kernels.jit import lean_inline
from twr.kernels.simd import LANES, Mask, Vec, splat, where
from twr.model.validation import Array
from twr.solvers.interior.records import Record

# The rows of a block. The row after a power or a dual holds its step. A phase has only as many of
# these as it needs, so the rarely needed come last.
GAIN0, GAIN1, POWER0, FIRST, SECOND, LOW0 = 0, 1, 2, 4, 6, 8
POWER1, LOW1, BOTH, HIGH0, HIGH1, ROOM0, ROOM1 = 10, 12, 14, 16, 18, 20, 21
ROWS_FOR_ONE, ROWS_FOR_TWO, ROWS_FOR_SUM, ROWS_FOR_MASK = POWER1, BOTH, HIGH0, ROOM1 + 1

Local: TypeAlias = tuple[float, float, float, float, float]
Slots: TypeAlias = tuple[Vec, Vec, Vec, Vec, Vec]
Two: TypeAlias = tuple[Vec, Vec]


class Phase(NamedTuple):
    """Where a phase's blocks lie in the table, and which factors it has."""

    start: int
    stop: int
    stride: int
    two: bool
    has_sum: bool
    masked: bool


class Factor(NamedTuple):
    """A factor, and the derivatives of its logarithm in the two powers."""

    value: Vec
    inverse: Vec
    slope0: Vec
    slope1: Vec


class Point(NamedTuple):
    """The factors of one block. Those that the phase lacks have slopes of 0."""

    live0: Mask
    """Whether the first power reaches anyone. Any other power is ignored, and stays as it is."""
    live1: Mask
    snr0: Vec
    snr1: Vec
    first: Factor
    second: Factor
    both: Factor
    low0: Factor
    low1: Factor
    high0: Factor
    high1: Factor


class Inverse(NamedTuple):
    """The inverse of a block's Hessian in its powers."""

    at00: Vec
    at01: Vec
    at11: Vec
    of_both: Two
    """Its product with the slopes of the sum's term, which would cancel badly if multiplied out."""


@lean_inline
def phase_of(s: Record, plan: Record, k: int) -> Phase:
    stop = s.first_row[k] + s.stride[k] * ((s.n + LANES - 1) // LANES)
    two = plan.node[k, 0] != plan.node[k, 1]
    return Phase(s.first_row[k], stop, s.stride[k], two, s.has_sum[k] != 0, s.masked != 0)


@lean_inline
def five(row: Array) -> Local:
    return row[0], row[1], row[2], row[3], row[4]


@lean_inline
def _factor(value: Vec, gain0: Vec, gain1: Vec) -> Factor:
    inverse = 1.0 / value
    return Factor(value, inverse, gain0 * inverse, gain1 * inverse)


@lean_inline
def point_at(table: Array, at: int, phase: Phase) -> Point:
    """The factors of the block that starts at row `at`."""
    zero, one = splat(0.0), splat(1.0)
    gain0, gain1, q0 = get(table, at + GAIN0), get(table, at + GAIN1), get(table, at + POWER0)
    both = low1 = high0 = high1 = Factor(one, one, zero, zero)
    live0, live1, q1 = gain0 + gain1 > 0.0, zero > 0.0, q0
    if phase.two:
        live0, live1, q1 = gain0 > 0.0, gain1 > 0.0, get(table, at + POWER1)
        low1 = _factor(q1, zero, one)
    x, y = gain0 * q0, gain1 * q1
    if phase.has_sum:
        both = _factor(1.0 + (x + y), gain0, gain1)
    if phase.masked:
        high0 = _factor(get(table, at + ROOM0), -one, zero)
        if phase.two:
            high1 = _factor(get(table, at + ROOM1), zero, -one)
    first, second = _factor(1.0 + x, gain0, zero), _factor(1.0 + y, zero, gain1)
    return Point(
        live0, live1, x, y, first, second, both, _factor(q0, one, zero), low1, high0, high1
    )


@lean_inline
def held(table: Array, row: int, factor: Factor) -> Vec:
    """dual·factor."""
    return get(table, row) * factor.value


@lean_inline
def inverse_at(table: Array, at: int, phase: Phase, p: Point) -> Inverse:
    """Invert diag(h0, h1) + joint·(c, d)(c, d)ᵀ with no subtraction."""
    h0 = held(table, at + FIRST, p.first) * p.first.slope0 * p.first.slope0
    h1 = held(table, at + SECOND, p.second) * p.second.slope1 * p.second.slope1
    h0 += get(table, at + LOW0) * p.low0.inverse
    if phase.two:
        h1 += get(table, at + LOW1) * p.low1.inverse
    if phase.masked:
        h0 += get(table, at + HIGH0) * p.high0.inverse
        if phase.two:
            h1 += get(table, at + HIGH1) * p.high1.inverse
    joint = held(table, at + BOTH, p.both) if phase.has_sum else splat(0.0)
    c, d = p.both.slope0, p.both.slope1
    if not phase.two:
        every = where(p.live0, 1.0 / (h0 + h1 + joint * (c + d) * (c + d)), 0.0)
        return Inverse(every, every, every, ((c + d) * every, (c + d) * every))
    jc, jd = joint * c, joint * d
    scale = 1.0 / (h0 * h1 + jc * c * h1 + jd * d * h0)
    at00 = where(p.live0, (h1 + jd * d) * scale, 0.0)
    at11 = where(p.live1, (h0 + jc * c) * scale, 0.0)
    return Inverse(at00, -jc * d * scale, at11, (h1 * c * scale, h0 * d * scale))


@lean_inline
def gradient(p: Point, phase: Phase, local: Local) -> Two:
    """The derivatives of the weighted rates less the cost of the power."""
    first, second, both, price0, price1 = local
    by0 = first * p.first.slope0 + both * p.both.slope0 - price0
    by1 = second * p.second.slope1 + both * p.both.slope1 - price1
    # For one power the two parts nearly cancel. Adding them later would magnify the rounding.
    return (by0, by1) if phase.two else (by0 + by1, splat(0.0))


@lean_inline
def solved(h: Inverse, push0: Vec, push1: Vec) -> Two:
    """The step in the powers that answers these derivatives."""
    return h.at00 * push0 + h.at01 * push1, h.at01 * push0 + h.at11 * push1


@lean_inline
def effect(p: Point, step: Two) -> Slots:
    """What a step in the powers does to each slot: to the three rates, and to minus each power."""
    d0, d1 = step
    both = p.both.slope0 * d0 + p.both.slope1 * d1
    return p.first.slope0 * d0, p.second.slope1 * d1, both, -d0, -d1
