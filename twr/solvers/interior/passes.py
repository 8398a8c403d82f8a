"""The passes over one phase's subcarriers. An iteration is `linearise`, `predict` and `correct`."""

from typing import NamedTuple

from twr.kernels import logs
from twr.kernels.blocks import get, log1p, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import Mask, Vec, fma, largest, maximum, splat, total, where
from twr.model.validation import Array
from twr.solvers.interior.records import Record
from twr.solvers.interior.table import (
    BOTH,
    FIRST,
    HIGH0,
    HIGH1,
    LOW0,
    LOW1,
    POWER0,
    POWER1,
    ROOM0,
    ROOM1,
    SECOND,
    Factor,
    Phase,
    Point,
    Slots,
    effect,
    fetch_ahead,
    five,
    gradient,
    held,
    inverse_at,
    is_usual,
    point_at,
    pull,
    shaped,
    solved,
)


class Tangents(NamedTuple):
    """What the tangents at the present powers prove about a phase."""

    surplus: float
    excess0: float
    """The bound holds once the first power's price is raised by this."""
    excess1: float


@lean_inline
def _nothing() -> Slots:
    zero = splat(0.0)
    return zero, zero, zero, zero, zero


@lean_inline
def _plus(a: Slots, b: Slots) -> Slots:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4]


@lean_inline
def _totals(out: Array, sums: Slots) -> None:
    out[0], out[1], out[2] = total(sums[0]), total(sums[1]), total(sums[2])
    out[3], out[4] = total(sums[3]), total(sums[4])


@lean_inline
def _carried(p: Point, phase: Phase) -> Slots:
    both = log1p(p.snr0 + p.snr1) if phase.has_sum else splat(0.0)
    q0, q1 = where(p.live0, p.low0.value, 0.0), where(p.live1, p.low1.value, 0.0)
    return log1p(p.snr0), log1p(p.snr1), both, -q0, -q1


@lean_inline
def _move(table: Array, row: int, length: float, keep: float) -> None:
    now = get(table, row)
    put(table, row, maximum(fma(get(table, row + 1), length, now), now * keep))


@lean_inline
def _move_power(
    table: Array, power: int, room: int, masked: bool, length: float, keep: float
) -> None:
    now = get(table, power)
    step = maximum(get(table, power + 1) * length, now * (keep - 1.0))
    if masked:
        left = get(table, room)
        step = -maximum(-step, left * (keep - 1.0))
        put(table, room, left - step)
    put(table, power, now + step)


@lean_inline
def _advance(
    table: Array, at: int, phase: Phase, length: float, stretch: float, keep: float
) -> None:
    """Take the step that `correct` left, but keep at least the share `keep` of each number."""
    _move_power(table, at + POWER0, at + ROOM0, phase.masked, length / stretch, keep)
    _move(table, at + FIRST, length, keep)
    _move(table, at + SECOND, length, keep)
    _move(table, at + LOW0, length, keep)
    if phase.two:
        _move_power(table, at + POWER1, at + ROOM1, phase.masked, length / stretch, keep)
        _move(table, at + LOW1, length, keep)
    if phase.has_sum:
        _move(table, at + BOTH, length, keep)
    if phase.masked:
        _move(table, at + HIGH0, length, keep)
        if phase.two:
            _move(table, at + HIGH1, length, keep)


@lean_inline
def _centre(table: Array, at: int, phase: Phase, p: Point, local: Array, barrier: float) -> None:
    """Set each dual to its weight over its factor."""
    put(table, at + FIRST, local[0] * p.first.inverse)
    put(table, at + SECOND, local[1] * p.second.inverse)
    put(table, at + LOW0, barrier * p.low0.inverse)
    if phase.two:
        put(table, at + LOW1, barrier * p.low1.inverse)
    if phase.has_sum:
        put(table, at + BOTH, local[2] * p.both.inverse)
    if phase.masked:
        put(table, at + HIGH0, barrier * p.high0.inverse)
        put(table, at + HIGH1, barrier * p.high1.inverse)


@lean_inline
def _linearise(
    s: Record,
    table: Array,
    phase: Phase,
    k: int,
    length: float,
    keep: float,
    barrier: float,
) -> float:
    local = five(s.local[k])
    of_first = of_second = of_both = logs.empty()
    spent0 = spent1 = splat(0.0)
    drift = by0 = by1 = by2 = by3 = by4 = _nothing()
    products = splat(0.0)
    for at in range(phase.start, phase.stop, phase.stride):
        fetch_ahead(s, table, at, phase)
        if length > 0:
            _advance(table, at, phase, length, s.stretch[k], keep)
        p = point_at(table, at, phase)
        if barrier > 0:
            _centre(table, at, phase, p, s.local[k], barrier)
        h, (push0, push1) = inverse_at(table, at, phase, p), gradient(p, phase, local)
        of_first = logs.carried(logs.plus(of_first, p.snr0))
        of_second = logs.carried(logs.plus(of_second, p.snr1))
        spent0 += where(p.live0, p.low0.value, 0.0)
        if phase.has_sum:
            of_both = logs.carried(logs.plus(of_both, p.snr0 + p.snr1))
            by2 = _plus(by2, effect(p, phase, h.of_both))
        drift = _plus(drift, effect(p, phase, solved(h, phase, push0, push1)))
        a, b = p.first.slope0, p.second.slope1
        by0 = _plus(by0, effect(p, phase, (a * h.at00, a * h.at01)))
        by1 = _plus(by1, effect(p, phase, (b * h.at01, b * h.at11)))
        by3 = _plus(by3, effect(p, phase, (-h.at00, -h.at01)))
        of0 = held(table, at + LOW0, p.low0)
        if phase.masked:
            of0 += held(table, at + HIGH0, p.high0)
        products += where(p.live0, of0, 0.0)
        if phase.two:
            spent1 += where(p.live1, p.low1.value, 0.0)
            by4 = _plus(by4, effect(p, phase, (-h.at01, -h.at11)))
            of1 = held(table, at + LOW1, p.low1)
            if phase.masked:
                of1 += held(table, at + HIGH1, p.high1)
            products += where(p.live1, of1, 0.0)
    out = s.carried[k]
    out[0], out[1], out[2] = logs.nats(of_first), logs.nats(of_second), logs.nats(of_both)
    out[3], out[4] = -total(spent0), -total(spent1)
    _totals(s.drift[k], drift)
    # The response is symmetric, and the compiler drops the sums that are not used here.
    m = s.response[k]
    _totals(m[2], by2)
    m[0, 0], m[0, 1], m[0, 3], m[0, 4] = total(by0[0]), total(by0[1]), total(by0[3]), total(by0[4])
    m[1, 1], m[1, 3], m[1, 4] = total(by1[1]), total(by1[3]), total(by1[4])
    m[3, 3], m[3, 4], m[4, 4] = total(by3[3]), total(by3[4]), total(by4[4])
    m[0, 2], m[1, 2], m[3, 2], m[4, 2] = m[2, 0], m[2, 1], m[2, 3], m[2, 4]
    m[1, 0], m[3, 0], m[4, 0] = m[0, 1], m[0, 3], m[0, 4]
    m[3, 1], m[4, 1], m[4, 3] = m[1, 3], m[1, 4], m[3, 4]
    return total(products)


@lean_inline
def _second_order(table: Array, row: int, factor: Factor, weight: float, change: Vec) -> Vec:
    """The product of the steps in a factor and its dual, which is kept for `correct`.

    `change` is the factor's relative step, and `weight` what the product is to become.
    """
    product = (weight - held(table, row, factor) * (1.0 + change)) * change
    put(table, row + 1, product)
    return product


@lean_inline
def _predict(s: Record, table: Array, phase: Phase, k: int) -> float:
    local, change = five(s.local[k]), five(s.dlocal[k])
    w0, w1, w2 = local[0] + change[0], local[1] + change[1], local[2] + change[2]
    centring = correction = _nothing()
    fall = rise = products = splat(0.0)
    for at in range(phase.start, phase.stop, phase.stride):
        fetch_ahead(s, table, at, phase)
        p = point_at(table, at, phase)
        h = inverse_at(table, at, phase, p)
        (g0, g1), (e0, e1) = gradient(p, phase, local), gradient(p, phase, change)
        d0, d1 = solved(h, phase, g0 + e0, g1 + e1)
        first, second, both, _, _ = effect(p, phase, (d0, d1))
        first = _second_order(table, at + FIRST, p.first, w0, first)
        second = _second_order(table, at + SECOND, p.second, w1, second)
        if phase.has_sum:
            both = _second_order(table, at + BOTH, p.both, w2, both)
        error0, error1 = pull(p, phase, first, second, both)
        push0 = push1 = splat(0.0)
        for bound in range(4):
            if (bound % 2 == 0 or phase.two) and (bound < 2 or phase.masked):
                factor = (p.low0, p.low1, p.high0, p.high1)[bound]
                slope = factor.inverse if bound < 2 else -factor.inverse
                relative = slope * (d1 if bound % 2 else d0)
                row = at + (LOW0, LOW1, HIGH0, HIGH1)[bound]
                product = _second_order(table, row, factor, 0.0, relative)
                if bound % 2:
                    error1, push1 = fma(product, slope, error1), push1 + slope
                else:
                    error0, push0 = fma(product, slope, error0), push0 + slope
                products += product
                fall, rise = maximum(-relative, fall), maximum(relative, rise)
        correction = _plus(correction, effect(p, phase, solved(h, phase, error0, error1)))
        centring = _plus(centring, effect(p, phase, solved(h, phase, push0, push1)))
    _totals(s.centring[k], centring)
    _totals(s.correction[k], correction)
    s.second[k] = total(products)
    # In this step a dual's relative change is −1 less that of its factor.
    return max(largest(fall), 1 + largest(rise))


@lean_inline
def _dual_step(table: Array, row: int, factor: Factor, weight: Vec, change: Vec) -> None:
    put(table, row + 1, weight * factor.inverse - get(table, row) * (1.0 + change))


@lean_inline
def _correct(s: Record, table: Array, phase: Phase, k: int, barrier: float, trust: float) -> None:
    local, change = five(s.local[k]), five(s.dlocal[k])
    zero = splat(0.0)
    for at in range(phase.start, phase.stop, phase.stride):
        fetch_ahead(s, table, at, phase)
        p = point_at(table, at, phase)
        h = inverse_at(table, at, phase, p)
        # How far each factor's weight is from the one in the gradient.
        first = change[0] - trust * get(table, at + FIRST + 1)
        second = change[1] - trust * get(table, at + SECOND + 1)
        low0 = barrier - trust * get(table, at + LOW0 + 1)
        both = change[2] - trust * get(table, at + BOTH + 1) if phase.has_sum else zero
        low1 = barrier - trust * get(table, at + LOW1 + 1) if phase.two else zero
        high0 = barrier - trust * get(table, at + HIGH0 + 1) if phase.masked else zero
        high1 = barrier - trust * get(table, at + HIGH1 + 1) if phase.masked and phase.two else zero
        (g0, g1), (e0, e1) = gradient(p, phase, local), pull(p, phase, first, second, both)
        e0, e1 = (
            fma(low0, p.low0.inverse, e0 - change[3]),
            fma(low1, p.low1.inverse, e1 - change[4]),
        )
        if phase.masked:
            e0, e1 = e0 - high0 * p.high0.inverse, e1 - high1 * p.high1.inverse
        d0, d1 = solved(h, phase, g0 + e0, g1 + e1)
        of_first, of_second, of_both, _, _ = effect(p, phase, (d0, d1))
        put(table, at + POWER0 + 1, d0)
        _dual_step(table, at + FIRST, p.first, local[0] + first, of_first)
        _dual_step(table, at + SECOND, p.second, local[1] + second, of_second)
        _dual_step(table, at + LOW0, p.low0, low0, p.low0.inverse * d0)
        if phase.has_sum:
            _dual_step(table, at + BOTH, p.both, local[2] + both, of_both)
        if phase.two:
            put(table, at + POWER1 + 1, d1)
            _dual_step(table, at + LOW1, p.low1, low1, p.low1.inverse * d1)
        if phase.masked:
            _dual_step(table, at + HIGH0, p.high0, high0, -p.high0.inverse * d0)
            if phase.two:
                _dual_step(table, at + HIGH1, p.high1, high1, -p.high1.inverse * d1)


@lean
def linearise(
    s: Record, table: Array, phase: Phase, k: int, length: float, keep: float, barrier: float
) -> float:
    """Take a step, centre the duals on `barrier` unless that is 0, and state the phase's model.

    Returns the sum of dual·factor over the bounds on the powers.
    """
    if is_usual(phase) and phase.two:
        return _linearise(s, table, shaped(phase, True), k, length, keep, barrier)
    if is_usual(phase):
        return _linearise(s, table, shaped(phase, False), k, length, keep, barrier)
    return _linearise(s, table, phase, k, length, keep, barrier)


@lean
def predict(s: Record, table: Array, phase: Phase, k: int) -> float:
    """Follow the step that would take the barrier to 0, and find its second-order errors.

    Returns the largest relative fall of a bound's factor or dual.
    """
    if is_usual(phase) and phase.two:
        return _predict(s, table, shaped(phase, True), k)
    if is_usual(phase):
        return _predict(s, table, shaped(phase, False), k)
    return _predict(s, table, phase, k)


@lean
def correct(s: Record, table: Array, phase: Phase, k: int, barrier: float, trust: float) -> None:
    """Find the step towards `barrier`, less `trust` times the errors that `predict` found."""
    if is_usual(phase) and phase.two:
        _correct(s, table, shaped(phase, True), k, barrier, trust)
    elif is_usual(phase):
        _correct(s, table, shaped(phase, False), k, barrier, trust)
    else:
        _correct(s, table, phase, k, barrier, trust)


@lean_inline
def _surplus(snr: Vec, factor: Factor, rate: Vec) -> Vec:
    """ln(1 + x) − x/(1 + x), by its series where the difference would lose more than 7 bits."""
    share = snr * factor.inverse
    series = splat(1 / 10)
    for order in range(9, 1, -1):
        series = fma(series, share, 1 / order)
    return where(share < 1 / 64, series * share * share, rate - share)


@lean_inline
def _at_mask(live: Mask, low: Factor, high: Factor, priced: bool) -> Mask:
    """Whether the mask, rather than a higher price, is to hold this power back."""
    return live & (high.value * (1.0 if priced else 0.0) < low.value)


@lean
def measure(s: Record, table: Array, phase: Phase, k: int) -> None:
    """Find what the phase carries."""
    carried = _nothing()
    for at in range(phase.start, phase.stop, phase.stride):
        carried = _plus(carried, _carried(point_at(table, at, phase), phase))
    _totals(s.carried[k], carried)


@lean
def tangents(s: Record, table: Array, phase: Phase, k: int, priced: bool) -> Tangents:
    """Bound the phase's surplus at the present multipliers."""
    local = five(s.local[k])
    surplus = excess0 = excess1 = splat(0.0)
    for at in range(phase.start, phase.stop, phase.stride):
        fetch_ahead(s, table, at, phase)
        p = point_at(table, at, phase)
        rates = _carried(p, phase)
        own = local[0] * _surplus(p.snr0, p.first, rates[0])
        own += local[1] * _surplus(p.snr1, p.second, rates[1])
        if phase.has_sum:
            own += local[2] * _surplus(p.snr0 + p.snr1, p.both, rates[2])
        slope0, slope1 = gradient(p, phase, local)
        if phase.masked:
            held0 = _at_mask(p.live0, p.low0, p.high0, priced)
            held1 = _at_mask(p.live1, p.low1, p.high1, priced)
            own += where(held0, (p.low0.value + p.high0.value) * maximum(slope0, 0.0), 0.0)
            own += where(held1, (p.low1.value + p.high1.value) * maximum(slope1, 0.0), 0.0)
            slope0, slope1 = where(held0, 0.0, slope0), where(held1, 0.0, slope1)
        surplus += own
        excess0, excess1 = maximum(slope0, excess0), maximum(slope1, excess1)
    return Tangents(total(surplus), largest(excess0), largest(excess1))
