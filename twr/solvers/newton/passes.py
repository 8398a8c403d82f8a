"""One pass over the subcarriers: the powers that maximise a phase's Lagrangian, and their sums.

Each pass also writes those powers, so the last one leaves the answer in place. Below, u and v are
the two flows' gains times their levels, and x and y their SNRs.

The two long formulas go over a tile of subcarriers in two loops. In a single loop the processor
runs out of registers, and cannot begin one vector's chain of operations before the last has ended.
"""

import math
from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import get, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.logs import FULL, carried, empty, nats, plus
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
from twr.solvers.newton.job import TILE, Job, gains_of, new_tile, powers_of
from twr.solvers.newton.model import (
    ACCESS,
    NO_GUESS,
    SEPARATE,
    Level,
    Phase,
    Point,
    Probe,
    Sums,
    relay_level,
)
from twr.solvers.newton.team import PROBE, across


class _Rows(NamedTuple):
    link: int
    node: int


class _Task(NamedTuple):
    """What a pass is told."""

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
def _access(job: Job, start: int, stop: int, task: _Task) -> Sums:
    """The paper's four cases without a branch: 1 + x + y = max(1, u, v), and x follows from θ."""
    _, first, second, (level1, level2, own, joint), weight, before = task
    rate1 = rate2 = alone2 = empty()
    spent1 = spent2 = count1 = count2 = h11 = h12 = h22 = splat(0.0)
    depths, leads = new_tile(), new_tile()
    for low in range(start, stop, TILE):
        high = min(low + TILE, stop)
        gains1, gains2 = gains_of(job, first.link, low, high), gains_of(job, second.link, low, high)
        for i in range(0, high - low, LANES):
            u, u_low = _times(level1, load(gains1, i))
            v, v_low = _times(level2, load(gains2, i))
            depth2 = (v - 1) + v_low
            lead = maximum(minimum((v - u) + (v_low - u_low), depth2), 0)  # (v − max(u, 1))⁺
            put(depths, i // LANES, maximum((u - 1) + u_low, 0))
            put(leads, i // LANES, lead)
            count2 += where(lead > 0, 1, 0)
        powers1 = powers_of(job, first.node, low, high)
        powers2 = powers_of(job, second.node, low, high)
        for i in range(0, high - low, LANES):
            depth, lead = get(depths, i // LANES), get(leads, i // LANES)
            u, both = depth + 1, depth + lead
            top = u + lead
            over_split, over_u = 1 / fma(own, u, lead), 1 / u
            e, f = own * u * over_split, lead * over_split
            x = maximum(fma(own * depth, top, -joint * lead) * over_split, 0)
            y = minimum(top * f, both)
            cost1, cost2 = x * over_u, y / top
            count1 += where(x > 0, 1, 0)
            shared = minimum(x, lead) > 0
            e, f = where(shared, e, 0), where(shared, f, 0)
            h11, h12, h22 = fma(e, e, h11), fma(e, f, h12), fma(f, f, h22)
            spent1, spent2 = spent1 + cost1, spent2 + cost2
            _write(powers1, i, cost1 * (weight * level1.high), before)
            _write(powers2, i, cost2 * (weight * level2.high), before)
            rate1, alone2 = plus(rate1, x), plus(alone2, y)
            rate2 = plus(rate2, minimum(lead * (1 / own) * over_u, both))  # y/(1 + x)
            if anywhere(maximum(rate1.excess, alone2.excess) > FULL):
                rate1, rate2, alone2 = carried(rate1), carried(rate2), carried(alone2)
    ee, ef, ff = total(h11), total(h12), total(h22)
    unshared = np.rint(total(count1) - (ee + 2 * ef + ff))
    rates = nats(rate1), nats(rate2), nats(alone2)
    return Sums(*rates, total(spent1), total(spent2), unshared, total(count2), ee, ef, ff, 0.0)


@lean_inline
def _separate(job: Job, start: int, stop: int, task: _Task) -> Sums:
    """Each terminal fills water by itself."""
    _, first, second, (level1, level2, _, _), weight, before = task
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
def _broadcast(job: Job, start: int, stop: int, task: _Task) -> Sums:
    """The relay's power over its level is the positive root of u·v·c² + (u + v − u·v)·c = depth."""
    _, first, second, point, weight, before = task
    level = relay_level(point)[0]
    rate1 = rate2 = empty()
    spent = h11 = h12 = h22 = splat(0.0)
    deepest = splat(-1.0)
    costs, roots = new_tile(), new_tile()
    for low in range(start, stop, TILE):
        high = min(low + TILE, stop)
        gains1, gains2 = gains_of(job, first.link, low, high), gains_of(job, second.link, low, high)
        for i in range(0, high - low, LANES):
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
            put(costs, i // LANES, where(depth > 0, c, 0))
            put(roots, i // LANES, where(depth > 0, root, math.inf))
        powers = powers_of(job, first.node, low, high)
        for i in range(0, high - low, LANES):
            c, root = get(costs, i // LANES), get(roots, i // LANES)
            u, v = level * load(gains1, i), level * load(gains2, i)
            x, y = u * c, v * c
            spent += c
            # The marginal rates u/(1 + x) and v/(1 + y), in pairs and over the curvature.
            m1, m2 = fma(u, y, u), fma(v, x, v)
            inverse = 0.5 / ((x + 1) * (y + 1) * root)
            scaled = m1 * inverse
            h11, h12, h22 = fma(scaled, m1, h11), fma(scaled, m2, h12), fma(m2 * inverse, m2, h22)
            _write(powers, i, c * (weight * level), before)
            rate1, rate2 = plus(rate1, x), plus(rate2, y)
            if anywhere(maximum(rate1.excess, rate2.excess) > FULL):
                rate1, rate2 = carried(rate1), carried(rate2)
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
def _favour(job: Job, start: int, stop: int, task: _Task) -> Sums:
    """`_broadcast` when one flow has all the weight. It needs no root, and is the common case."""
    _, first, second, (level, other, _, _), weight, before = task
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


@lean
def _block(job: Job, start: int, stop: int, task: _Task) -> Sums:
    if task.kind == ACCESS:
        return _access(job, start, stop, task)
    if task.kind == SEPARATE:
        return _separate(job, start, stop, task)
    if task.point.level1.high == 0 or task.point.level2.high == 0:
        return _favour(job, start, stop, task)
    return _broadcast(job, start, stop, task)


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


_ANY_TASK = _Task(0, _Rows(0, 0), _Rows(0, 0), NO_GUESS, 0.0, 0.0)
_pass, probe_chunk = across(PROBE, _block, _add, _ANY_TASK)


@lean_inline
def _task(phase: Phase, point: Point, weight: float, before: float) -> _Task:
    kind, first, second = phase
    rows1, rows2 = _Rows(first.link, first.node), _Rows(second.link, second.node)
    return _Task(kind, rows1, rows2, point, weight, before)


@lean_inline
def evaluate(job: Job, phase: Phase, point: Point) -> Probe:
    """Make a pass, and leave its powers in `job.powers`."""
    return Probe(phase, point, _pass(job, _task(phase, point, 1.0, 0.0)))


@lean_inline
def mix_in(job: Job, phase: Phase, point: Point, weight: float, before: float) -> None:
    """Write `weight` times the powers at `point`, on top of a mixture of weight `before`."""
    _pass(job, _task(phase, point, weight, before))
