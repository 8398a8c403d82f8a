"""The subcarriers' unknowns, and Newton's equations for one block of eight.

Every phase is treated as having two powers q0 and q1, which feed its two links. If one node feeds
both, the two are the same number. Seven *factors* are affine in the powers and must stay positive:
1 + SNR for each of the three terms, the powers themselves, and the room that the mask leaves above
each. A factor has a dual, and at the solution dual·factor equals its weight: a term's weight in the
Lagrangian, or the barrier parameter for a bound. Linearising that product, rather than the quotient
weight/factor, is what keeps the steps long.
"""

from typing import NamedTuple, TypeAlias

from twr.kernels.blocks import get, prefetch
from twr.kernels.jit import lean_inline
from twr.kernels.simd import LANES, Mask, Vec, fma, splat, where
from twr.model.validation import Array
from twr.solvers.interior.records import Record

# The rows of a block. The row after a power or a dual holds its step. A phase has only as many of
# these as it needs, so the rarely needed come last.
GAIN0, GAIN1, POWER0, FIRST, SECOND, LOW0 = 0, 1, 2, 4, 6, 8
POWER1, LOW1, BOTH, HIGH0, HIGH1, ROOM0, ROOM1 = 10, 12, 14, 16, 18, 20, 21
ROWS_FOR_ONE, ROWS_FOR_TWO, ROWS_FOR_SUM, ROWS_FOR_MASK = POWER1, BOTH, HIGH0, ROOM1 + 1

LARGE = 2**14
"""With more subcarriers than this, the table outgrows the processor's caches."""
_AHEAD = 3  # Blocks.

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
def fetch_ahead(s: Record, table: Array, at: int, phase: Phase) -> None:
    """Ask for a later block. The processor's own guesses fail, as rows are used out of order."""
    if s.n > LARGE:
        for row in range(at + _AHEAD * phase.stride, at + (_AHEAD + 1) * phase.stride):
            prefetch(table, row)


@lean_inline
def shaped(phase: Phase, two: bool) -> Phase:
    """A usual phase with its flags as constants, so that the compiler drops what it lacks."""
    return Phase(phase.start, phase.stop, phase.stride, two, two, False)


@lean_inline
def is_usual(phase: Phase) -> bool:
    """Whether there is no mask, and the phase has the sum's term just if it has two senders."""
    return phase.two == phase.has_sum and not phase.masked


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
    h0 = get(table, at + FIRST) * get(table, at + GAIN0) * p.first.slope0
    h1 = get(table, at + SECOND) * get(table, at + GAIN1) * p.second.slope1
    h0 += get(table, at + LOW0) * p.low0.inverse
    if phase.masked:
        h0 += get(table, at + HIGH0) * p.high0.inverse
    c, d = p.both.slope0, p.both.slope1
    if not phase.two:
        if phase.has_sum:
            h1 += held(table, at + BOTH, p.both) * (c + d) * (c + d)
        every = where(p.live0, 1.0 / (h0 + h1), 0.0)
        return Inverse(every, every, every, ((c + d) * every, (c + d) * every))
    h1 += get(table, at + LOW1) * p.low1.inverse
    if phase.masked:
        h1 += get(table, at + HIGH1) * p.high1.inverse
    joint = held(table, at + BOTH, p.both) if phase.has_sum else splat(0.0)
    jc, jd = joint * c, joint * d
    scale = 1.0 / (h0 * h1 + jc * c * h1 + jd * d * h0)
    at00 = where(p.live0, (h1 + jd * d) * scale, 0.0)
    at11 = where(p.live1, (h0 + jc * c) * scale, 0.0)
    return Inverse(at00, -jc * d * scale, at11, (h1 * c * scale, h0 * d * scale))


@lean_inline
def pull(p: Point, phase: Phase, first: Vec, second: Vec, both: Vec) -> Two:
    """The derivatives in the powers of the three rates with these weights.

    A phase with one power has the whole derivative in the first place.
    """
    by0, by1 = first * p.first.slope0, second * p.second.slope1
    if phase.has_sum:
        by0, by1 = fma(both, p.both.slope0, by0), fma(both, p.both.slope1, by1)
    return (by0, by1) if phase.two else (by0 + by1, splat(0.0))


@lean_inline
def gradient(p: Point, phase: Phase, local: Local) -> Two:
    """The derivatives of the weighted rates less the cost of the power."""
    by0, by1 = pull(p, phase, splat(local[0]), splat(local[1]), splat(local[2]))
    return by0 - local[3], by1 - local[4]


@lean_inline
def solved(h: Inverse, phase: Phase, push0: Vec, push1: Vec) -> Two:
    """The step in the powers that answers these derivatives."""
    if not phase.two:
        return h.at00 * push0, h.at00 * push0
    return fma(h.at00, push0, h.at01 * push1), fma(h.at01, push0, h.at11 * push1)


@lean_inline
def effect(p: Point, phase: Phase, step: Two) -> Slots:
    """What a step in the powers does to each slot: to the three rates, and to minus each power."""
    d0, d1 = step
    both = fma(p.both.slope0, d0, p.both.slope1 * d1) if phase.has_sum else splat(0.0)
    return p.first.slope0 * d0, p.second.slope1 * d1, both, -d0, -d1 if phase.two else splat(0.0)
