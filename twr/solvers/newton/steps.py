"""Newton's step for one phase: meet the budgets, and balance the rates if both limits bind."""

import math
from typing import NamedTuple

from twr.kernels.jit import lean_inline
from twr.solvers.newton.model import (
    ACCESS,
    BROADCAST,
    EPS,
    Level,
    Point,
    Probe,
    Three,
    allowances,
    raised,
    relay_level,
)

TRUSTED = 0.5
"""At first, the weights move once the budgets are met to within this share."""

# θ falls by at most this factor in a step, because the dual stiffens as it falls.
_SHRINK = 0.1


class Step(NamedTuple):
    """A path from a point. At length s, a level L has become (L + s·change) / (1 − s·bend)."""

    change1: float
    change2: float
    bend1: float
    """The part that follows θ. It is straight in the price 1/L, as the dual's valleys are."""
    bend2: float
    own: float


@lean_inline
def straight(change1: float, change2: float) -> Step:
    """A change of the levels alone."""
    return Step(change1, change2, 0.0, 0.0, 0.0)


@lean_inline
def upward(change: float) -> float:
    """Round up, lest rounding drain water that is shallower than the change's own error."""
    return change + 8 * EPS * abs(change)


@lean_inline
def _moved_level(level: Level, change: float, bend: float) -> Level:
    if change == -level.high:
        return Level(0.0, 0.0)
    return raised(level, (change + bend * level.high) / (1 - bend))


@lean_inline
def moved(point: Point, step: Step, length: float) -> Point:
    """The point at `length` along `step`. A whole step onto a boundary lands exactly on it."""
    level1 = _moved_level(point.level1, length * step.change1, length * step.bend1)
    level2 = _moved_level(point.level2, length * step.change2, length * step.bend2)
    own, joint = point.own + length * step.own, point.joint - length * step.own
    if own < joint:
        return Point(level1, level2, own, 1 - own)
    return Point(level1, level2, 1 - joint, joint)


class _Jacobian(NamedTuple):
    """Derivatives of `spent1`, `spent2` and `rate1` with respect to ln L1, ln L2 and θ."""

    spent1: Three
    spent2: Three
    rate1: Three
    determinant: float
    """Of the two budgets with respect to the two levels."""


@lean_inline
def _jacobian(probe: Probe, extra: float) -> _Jacobian:
    """The derivatives, with `extra` added to the stiffness between the two levels."""
    _, _, _, _, _, count1, count2, ee, ef, ff, _ = probe.sums
    own, joint = probe.point.own, probe.point.joint
    over_own = 1 / own
    stiff, cross = ee * over_own, ee * over_own + ef
    shared11, s22 = stiff + 2 * ef + own * ff, count2 + joint * stiff
    e, f = (ee + ef) * over_own, ef + ff
    # The terms in 1/θ² are cancelled by hand.
    determinant = count1 * s22 + count2 * shared11 + joint * max(ee * ff - ef * ef, 0.0)
    return _Jacobian(
        (count1 + shared11 + extra, -joint * cross - extra, ef * over_own + ff),
        (-cross - extra, s22 + extra, -ef * over_own),
        (count1 + e + f, -joint * e, f * over_own),
        determinant + extra * (count1 + count2 + own * f),
    )


@lean_inline
def _log_levels(jacobian: _Jacobian, more1: float, more2: float) -> tuple[float, float]:
    """The changes of ln L1 and ln L2 that spend this much more."""
    (s11, s12, _), (s21, s22, _), _, determinant = jacobian
    return (s22 * more1 - s12 * more2) / determinant, (s11 * more2 - s21 * more1) / determinant


@lean_inline
def _lead(probe: Probe, jacobian: _Jacobian, p: float, q: float, own: float) -> float:
    """How share2·rate1 − share1·rate2 changes with p in ln L1, q in ln L2, and θ."""
    (_, first, second), _, sums = probe
    by_p, by_q, by_own = jacobian.rate1
    rate1 = by_p * p + by_q * q + by_own * own
    rate2 = (sums.count1 - by_p) * p + (sums.count2 - by_q) * q - by_own * own
    return second.share * rate1 - first.share * rate2


@lean_inline
def _own_change(probe: Probe, lead: float, slope: float, error: float, floor: float) -> float:
    """The change of θ that removes the first flow's `lead`, within what can be trusted."""
    (_, first, second), (_, _, own, joint), sums = probe
    linear = -lead / max(slope, 1e-300)
    # The rates follow ln θ more nearly than θ.
    if linear < 0:
        shrink = _SHRINK if error > 1e-3 else min(max(10 * own, 1e-3), _SHRINK)
        change = max(own * math.expm1(linear / own), own * (shrink - 1), floor - own)
    elif joint > 0:
        change = min(max(own * math.expm1(min(linear / own, 2.0)), linear), joint)
    else:
        return 0.0
    # A subcarrier that changes hands moves the rates about as much as the budgets. The derivatives
    # do not see that coming, so a lead of that size does not justify a long step.
    doubt = 3 * error * min(second.share * sums.rate1, first.share * sums.rate2)
    if abs(lead) < doubt and abs(change) > 0.5 * own:
        return 0.0 if sums.h11 < 1 else math.copysign(0.5 * own, change)
    return change


@lean_inline
def access_step(probe: Probe, tau: float, floor: float, trusted: float) -> Step:
    """The step for the terminals. θ stays at `floor` or above, and put unless within `trusted`."""
    (kind, first, second), (level1, level2, own, _), sums = probe
    allowed1, allowed2 = allowances(probe, tau)
    more1, more2 = allowed1 - sums.spent1, allowed2 - sums.spent2
    error = max(abs(more1) / allowed1, abs(more2) / allowed2)
    ee = sums.h11
    jacobian = _jacobian(probe, 0.0)
    p, q = _log_levels(jacobian, more1, more2)
    change = bend1 = bend2 = 0.0
    if kind == ACCESS and error < trusted:
        dp, dq = _log_levels(jacobian, -jacobian.spent1[2], -jacobian.spent2[2])
        lead = second.share * sums.rate1 - first.share * sums.rate2
        lead += _lead(probe, jacobian, p, q, 0.0)
        change = _own_change(probe, lead, _lead(probe, jacobian, dp, dq, 1.0), error, floor)
        bend1, bend2 = dp * change, dq * change
    # A subcarrier at a distance δ from a tie has e = θ/(θ + δ). Where such ones dominate, take the
    # stiffness that lands on the wanted e at the new θ, not the one at this point.
    sharper = own / (own + change)
    if ee > 2 * own * (sums.count1 + sums.count2):
        growth = ee / (ee + sums.h12) * (p - q) / own
        extra = ee / own * (sharper * max(1 + growth, 0.25) - 1)
        p, q = _log_levels(_jacobian(probe, extra), more1, more2)
    elif change < 0:
        p, q = _log_levels(_jacobian(probe, min(ee, 1.0) / own * (sharper - 1)), more1, more2)
    p, q = upward(p), upward(upward(q))
    cut = min(0.9 / max(-p, -q, 0.9), 0.9995 / max(bend1, bend2, 0.9995))
    return Step(
        cut * p * level1.high, cut * q * level2.high, cut * bend1, cut * upward(bend2), cut * change
    )


@lean_inline
def broadcast_step(probe: Probe, tau: float) -> Step:
    """The step for the relay. It stops where either flow's weight reaches 0."""
    (_, first, second), point, sums = probe
    level, w1, w2 = relay_level(point)
    allowed = allowances(probe, tau)[0]
    more = allowed - sums.spent1
    # Each rate's derivative with respect to the log of the level, and the power's.
    slope1, slope2 = w1 * sums.h11 + w2 * sums.h12, w1 * sums.h12 + w2 * sums.h22
    slope = w1 * slope1 + w2 * slope2
    shift = 0.0  # The weight that moves to the first flow.
    if abs(more) < TRUSTED * allowed:
        lead = second.share * (sums.rate1 + slope1 * more / slope)
        lead -= first.share * (sums.rate2 + slope2 * more / slope)
        curvature = (sums.h11 * sums.h22 - sums.h12 * sums.h12) / slope
        shift = -lead / max(curvature * (second.share * w2 + first.share * w1), 1e-300)
    most, least = w2 * (slope + more) / slope1, -w1 * (slope + more) / slope2
    change1 = upward(level * (w1 * more + min(shift, most) * slope2) / slope)
    change2 = upward(level * (w2 * more - max(shift, least) * slope1) / slope)
    return straight(
        -point.level1.high if shift < least else change1,
        -point.level2.high if shift > most else change2,
    )


@lean_inline
def slope_along(probe: Probe, tau: float, step: Step, length: float) -> float:
    """The derivative of `dual_value` at `probe`, which lies at `length` along `step`."""
    (kind, first, second), point, sums = probe
    allowed1, allowed2 = allowances(probe, tau)
    more1, more2 = allowed1 - sums.spent1, allowed2 - sums.spent2
    if kind == BROADCAST:
        level, w1, w2 = relay_level(point)
        weight = w1 * first.share + w2 * second.share
        lead = second.share * (sums.rate1 + more1) - first.share * (sums.rate2 + more1)
        shift = w2 * step.change1 - w1 * step.change2
        return (lead * shift / weight - more1 * (step.change1 + step.change2)) / (level * weight)
    weight = first.share + point.joint * second.share
    lead = second.share * (sums.rate1 + more1) - first.share * (sums.rate2 + more2)
    p = (step.change1 / point.level1.high + step.bend1) / (1 - length * step.bend1)
    q = (step.change2 / point.level2.high + step.bend2) / (1 - length * step.bend2)
    return (lead * step.own / weight - more1 * p - point.joint * more2 * q) / weight
