"""One pass over the subcarriers: the powers that maximise a phase's Lagrangian, and their sums.

Each pass also writes those powers, so the last one leaves the answer in place. Below, u and v are
the two flows' gains times their levels, and x and y their SNRs.
"""

from typing import NamedTuple

import numpy as np

from twr.kernels.jit import lean_inline, pasted
from twr.kernels.simd import (
    LANES,
    Vec,
    anywhere,
    fma,
    largest,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    total,
    where,
)
from twr.model.validation import Array
from twr.solvers.newton.job import Job, gains_of, powers_of
from twr.solvers.newton.logs import FULL, carried, empty, nats, plus
from twr.solvers.newton.model import (
    ACCESS,
    SEPARATE,
    Level,
    Phase,
    Point,
    Probe,
    Sums,
    relay_level,
)
from twr.solvers.newton.team import across


class _Rows(NamedTuple):
    link: int
    node: int


class _Order(NamedTuple):
    kind: int
    first: _Rows
    second: _Rows
    point: Point
    weight: float
    """The factor on the powers that are written."""
    before: float
    """The weight of the powers already in place. Unless it is 0, the new ones add to them."""


@lean_inline
def _times(level: Level, gain: Vec) -> tuple[Vec, Vec]:
    """level·gain, rounded, and what the rounding left out."""
    product = level.high * gain
    return product, fma(level.low, gain, fma(level.high, gain, -product))


@lean_inline
def _write(powers: Array, index: int, value: Vec, before: float) -> None:
    store(powers, index, value + load(powers, index) if before else value)


@lean_inline
def _access(job: Job, start: int, stop: int, order: _Order) -> Sums:
    """The paper's four cases without a branch: 1 + x + y = max(1, u, v), and x follows from θ."""
    _, first, second, (level1, level2, own, joint), weight, before = order
    gains1, gains2 = gains_of(job, first.link, start, stop), gains_of(job, second.link, start, stop)
    powers1, powers2 = (
        powers_of(job, first.node, start, stop),
        powers_of(job, second.node, start, stop),
    )
    rate1 = rate2 = alone2 = empty()
    spent1 = spent2 = count1 = count2 = h11 = h12 = h22 = splat(0.0)
    for i in range(0, stop - start, LANES):
        u, u_low = _times(level1, load(gains1, i))
        v, v_low = _times(level2, load(gains2, i))
        depth1, depth2 = maximum((u - 1) + u_low, 0), (v - 1) + v_low
        lead = maximum(minimum((v - u) + (v_low - u_low), depth2), 0)  # (v − max(u, 1))⁺
        u = depth1 + 1
        top = u + lead
        split = fma(own, u, lead)
        product = u * top
        inverse = 1 / (product * split)
        over_split, over_product = inverse * product, inverse * split
        over_u, over_top = over_product * top, over_product * u
        # On a shared subcarrier, e and f are the shares of 1 + x and of y in 1 + x + y.
        e, f = own * u * over_split, lead * over_split
        x = maximum(fma(own * depth1, top, -joint * lead) * over_split, 0)
        shared = (x > 0) & (lead > 0)
        y = where(shared, top * f, where(lead > 0, depth1 + lead, 0))
        rate1 = plus(rate1, x)
        rate2 = plus(rate2, where(shared, lead * over_u * (1 / own), y))
        alone2 = plus(alone2, y)
        if anywhere(maximum(rate1.excess, alone2.excess) > FULL):
            rate1, rate2, alone2 = carried(rate1), carried(rate2), carried(alone2)
        cost1, cost2 = x * over_u, y * over_top
        _write(powers1, i, cost1 * (weight * level1.high), before)
        _write(powers2, i, cost2 * (weight * level2.high), before)
        spent1 += cost1
        spent2 += cost2
        count1 += where(x > 0, 1, 0)
        count2 += where(lead > 0, 1, 0)
        e, f = where(shared, e, 0), where(shared, f, 0)
        h11, h12, h22 = fma(e, e, h11), fma(e, f, h12), fma(f, f, h22)
    ee, ef, ff = total(h11), total(h12), total(h22)
    unshared = np.rint(total(count1) - (ee + 2 * ef + ff))
    rates = nats(rate1), nats(rate2), nats(alone2)
    return Sums(*rates, total(spent1), total(spent2), unshared, total(count2), ee, ef, ff, 0.0)


@lean_inline
def _separate(job: Job, start: int, stop: int, order: _Order) -> Sums:
    """Each terminal fills water by itself."""
    _, first, second, (level1, level2, _, _), weight, before = order
    gains1, gains2 = gains_of(job, first.link, start, stop), gains_of(job, second.link, start, stop)
    powers1, powers2 = (
        powers_of(job, first.node, start, stop),
        powers_of(job, second.node, start, stop),
    )
    rate1 = rate2 = empty()
    spent1 = spent2 = count1 = count2 = splat(0.0)
    for i in range(0, stop - start, LANES):
        u, u_low = _times(level1, load(gains1, i))
        v, v_low = _times(level2, load(gains2, i))
        x, y = maximum((u - 1) + u_low, 0), maximum((v - 1) + v_low, 0)
        rate1, rate2 = plus(rate1, x), plus(rate2, y)
        if anywhere(maximum(rate1.excess, rate2.excess) > FULL):
            rate1, rate2 = carried(rate1), carried(rate2)
        inverse = 1 / ((x + 1) * (y + 1))
        cost1, cost2 = x * (y + 1) * inverse, y * (x + 1) * inverse
        _write(powers1, i, cost1 * (weight * level1.high), before)
        _write(powers2, i, cost2 * (weight * level2.high), before)
        spent1 += cost1
        spent2 += cost2
        count1 += where(x > 0, 1, 0)
        count2 += where(y > 0, 1, 0)
    r1, r2 = nats(rate1), nats(rate2)
    return Sums(
        r1, r2, r2, total(spent1), total(spent2), total(count1), total(count2), 0.0, 0.0, 0.0, 0.0
    )


@lean_inline
def _broadcast(job: Job, start: int, stop: int, order: _Order) -> Sums:
    """The relay's power over its level is the positive root of u·v·c² + (u + v − u·v)·c = depth."""
    _, first, second, point, weight, before = order
    gains1, gains2 = gains_of(job, first.link, start, stop), gains_of(job, second.link, start, stop)
    powers = powers_of(job, first.node, start, stop)
    level = relay_level(point)[0]
    rate1 = rate2 = empty()
    spent = h11 = h12 = h22 = splat(0.0)
    deepest = splat(-1.0)
    for i in range(0, stop - start, LANES):
        g1, g2 = load(gains1, i), load(gains2, i)
        a, a_low = _times(point.level1, g1)
        b, b_low = _times(point.level2, g2)
        depth = ((maximum(a, b) - 1) + minimum(a, b)) + (a_low + b_low)
        deepest = maximum(deepest, depth)
        u, v = level * g1, level * g2
        uv = u * v
        half = 0.5 * (u + v - uv)
        root = sqrt(fma(half, half, uv * depth))
        # Of the two formulas for the root, take the one that does not cancel.
        c = where(half > 0, depth, root - half) / where(half > 0, root + half, uv)
        c = where(depth > 0, c, 0)
        x, y = u * c, v * c
        rate1, rate2 = plus(rate1, x), plus(rate2, y)
        if anywhere(maximum(rate1.excess, rate2.excess) > FULL):
            rate1, rate2 = carried(rate1), carried(rate2)
        _write(powers, i, c * (weight * level), before)
        spent += c
        # The marginal rates u/(1 + x) and v/(1 + y), multiplied in pairs and over the curvature.
        m1, m2 = fma(u, y, u), fma(v, x, v)
        inverse = where(depth > 0, 0.5 / ((x + 1) * (y + 1) * root), 0)
        scaled = m1 * inverse
        h11, h12, h22 = fma(scaled, m1, h11), fma(scaled, m2, h12), fma(m2 * inverse, m2, h22)
    r1, r2 = nats(rate1), nats(rate2)
    return Sums(
        r1,
        r2,
        r2,
        total(spent),
        0.0,
        0.0,
        0.0,
        total(h11),
        total(h12),
        total(h22),
        largest(deepest),
    )


@lean_inline
def _favour(job: Job, start: int, stop: int, order: _Order) -> Sums:
    """`_broadcast` when one flow has all the weight. It needs no root, and is the common case."""
    _, first, second, (level, other, _, _), weight, before = order
    mirrored = level.high == 0
    if mirrored:
        first, second, level = second, first, other
    gains1, gains2 = gains_of(job, first.link, start, stop), gains_of(job, second.link, start, stop)
    powers = powers_of(job, first.node, start, stop)
    rate1 = rate2 = empty()
    spent = count = h12 = h22 = splat(0.0)
    deepest = splat(-1.0)
    for i in range(0, stop - start, LANES):
        u, u_low = _times(level, load(gains1, i))
        depth, v = (u - 1) + u_low, level.high * load(gains2, i)
        deepest, x = maximum(deepest, depth), maximum(depth, 0)
        c = x / (x + 1)
        rate1, rate2 = plus(rate1, x), plus(rate2, v * c)
        if anywhere(maximum(rate1.excess, rate2.excess) > FULL):
            rate1, rate2 = carried(rate1), carried(rate2)
        _write(powers, i, c * (weight * level.high), before)
        marginal = where(depth > 0, u * v / fma(v, x, u), 0)
        spent, count = spent + c, count + where(depth > 0, 1, 0)
        h12, h22 = h12 + marginal, fma(marginal, marginal, h22)
    r1, r2, d11, d22 = nats(rate1), nats(rate2), total(count), total(h22)
    if mirrored:
        r1, r2, d11, d22 = r2, r1, d22, d11
    return Sums(r1, r2, r2, total(spent), 0.0, 0.0, 0.0, d11, total(h12), d22, largest(deepest))


@pasted
def _block(job: Job, start: int, stop: int, order: _Order) -> Sums:
    if order.kind == ACCESS:
        return _access(job, start, stop, order)
    if order.kind == SEPARATE:
        return _separate(job, start, stop, order)
    if order.point.level1.high == 0 or order.point.level2.high == 0:
        return _favour(job, start, stop, order)
    return _broadcast(job, start, stop, order)


@lean_inline
def _add(a: Sums, b: Sums) -> Sums:
    return Sums(
        a.rate1 + b.rate1,
        a.rate2 + b.rate2,
        a.alone2 + b.alone2,
        a.spent1 + b.spent1,
        a.spent2 + b.spent2,
        a.count1 + b.count1,
        a.count2 + b.count2,
        a.h11 + b.h11,
        a.h12 + b.h12,
        a.h22 + b.h22,
        max(a.deepest, b.deepest),
    )


_pass = across(_block, _add)


@lean_inline
def _order(phase: Phase, point: Point, weight: float, before: float) -> _Order:
    kind, first, second = phase
    rows1, rows2 = _Rows(first.link, first.node), _Rows(second.link, second.node)
    return _Order(kind, rows1, rows2, point, weight, before)


@pasted
def evaluate(job: Job, phase: Phase, point: Point) -> Probe:
    """Make a pass, and leave its powers in `job.powers`."""
    return Probe(phase, point, _pass(job, _order(phase, point, 1.0, 0.0)))


@pasted
def mix_in(job: Job, phase: Phase, point: Point, weight: float, before: float) -> None:
    """Write `weight` times the powers at `point`, on top of a mixture of weight `before`."""
    _pass(job, _order(phase, point, weight, before))
