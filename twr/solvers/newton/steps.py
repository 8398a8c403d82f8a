"""Newton's step for one phase: meet the budgets, and balance the rates if both limits bind."""

import math
from typing import NamedTuple

from twr.jit import lean, lean_inline
from twr.solvers.newton.model import (
    ACCESS,
    BROADCAST,
    EPS,
    Level,
    Point,
    Probe,
    allowances,
    raised,
    relay_level,
)

_SHRINK = 0.1  # θ falls by at most this factor in a step: the dual stiffens as it does.
_TRUSTED = 0.5  # Budgets must be met to within this share before the weights move.


class Step(NamedTuple):
    """A change of the two levels and of θ."""

    level1: float
    level2: float
    own: float


@lean_inline
def moved(point: Point, step: Step, length: float) -> Point:
    """point + length·step. A whole step onto a boundary lands exactly on it."""
    level1, level2 = (
        raised(point.level1, length * step.level1),
        raised(point.level2, length * step.level2),
    )
    if length * step.level1 == -point.level1.high:
        level1 = Level(0.0, 0.0)
    if length * step.level2 == -point.level2.high:
        level2 = Level(0.0, 0.0)
    own, joint = point.own + length * step.own, point.joint - length * step.own
    if own < joint:
        return Point(level1, level2, own, 1 - own)
    return Point(level1, level2, 1 - joint, joint)


class _Access(NamedTuple):
    """Derivatives of `spent1`, `spent2` and `rate1` with respect to ln L1, ln L2 and θ."""

    spent1: tuple[float, float, float]
    spent2: tuple[float, float, float]
    rate1: tuple[float, float, float]
    determinant: float


@lean_inline
def _derivatives(probe: Probe) -> _Access:
    _, _, _, _, _, count1, count2, ee, ef, ff = probe.sums
    own, joint = probe.point.own, probe.point.joint
    stiff, ef_own = ee / own, ef / own
    cross = stiff + ef
    s11, s22 = count1 + stiff + 2 * ef + own * ff, count2 + joint * stiff
    e, f = (ee + ef) / own, ef + ff
    return _Access(
        (s11, -joint * cross, ef_own + ff),
        (-cross, s22, -ef_own),
        (count1 + e + f, -joint * e, f / own),
        # s11·s22 − joint·cross², with the terms in 1/θ² cancelled by hand.
        count1 * s22 + count2 * (s11 - count1) + joint * max(ee * ff - ef * ef, 0.0),
    )


@lean_inline
def _log_levels(slopes: _Access, more1: float, more2: float) -> tuple[float, float]:
    """The changes of ln L1 and ln L2 that spend this much more."""
    (s11, s12, _), (s21, s22, _), _, determinant = slopes
    return (s22 * more1 - s12 * more2) / determinant, (s11 * more2 - s21 * more1) / determinant


@lean_inline
def _imbalance(probe: Probe, slopes: _Access, p: float, q: float, own: float) -> float:
    """The change of share2·rate1 − share1·rate2, for changes p of ln L1, q of ln L2, and of θ."""
    rate1 = slopes.rate1[0] * p + slopes.rate1[1] * q + slopes.rate1[2] * own
    shared = slopes.rate1[0] - probe.sums.count1
    rate2 = (probe.sums.count2 - slopes.rate1[1]) * q - shared * p - slopes.rate1[2] * own
    return probe.phase.second.share * rate1 - probe.phase.first.share * rate2


@lean_inline
def _access_step(probe: Probe, tau: float, floor: float) -> Step:
    (kind, first, second), (level1, level2, own, joint), sums = probe
    allowed1, allowed2 = allowances(probe, tau)
    more1, more2 = allowed1 - sums.spent1, allowed2 - sums.spent2
    slopes = _derivatives(probe)
    p, q = _log_levels(slopes, more1, more2)
    change = 0.0
    if kind == ACCESS and abs(more1) < _TRUSTED * allowed1 and abs(more2) < _TRUSTED * allowed2:
        # How the levels must follow θ to keep the budgets.
        dp, dq = _log_levels(slopes, -slopes.spent1[2], -slopes.spent2[2])
        excess = second.share * sums.rate1 - first.share * sums.rate2
        excess += _imbalance(probe, slopes, p, q, 0.0)
        linear = -excess / max(_imbalance(probe, slopes, dp, dq, 1.0), 1e-300)
        # The rates follow ln θ more nearly than θ.
        if linear < 0:
            change = own * max(math.expm1(linear / own), _SHRINK - 1)
            change = max(change, floor - own)
        elif joint > 0:
            change = min(max(own * math.expm1(min(linear / own, 2.0)), linear), joint)
        p, q = p + dp * change, q + dq * change
    # Rounding must not silence a terminal whose water is shallower than the step's error.
    p, q = p + 4 * EPS * abs(p), q + 8 * EPS * abs(q)
    length = min(1.0, 0.9 / max(-p, -q, 0.9))
    return Step(length * p * level1.high, length * q * level2.high, length * change)


@lean_inline
def _broadcast_step(probe: Probe, tau: float) -> Step:
    (_, first, second), point, sums = probe
    level, w1, w2 = relay_level(point)
    allowed = allowances(probe, tau)[0]
    more = allowed - sums.spent1
    # Each rate's derivative with respect to the log of the level, and the power's.
    slope1, slope2 = w1 * sums.h11 + w2 * sums.h12, w1 * sums.h12 + w2 * sums.h22
    slope = w1 * slope1 + w2 * slope2
    growth = more / slope
    shift = 0.0  # The weight that moves to the first flow.
    if abs(more) < _TRUSTED * allowed:
        excess = second.share * (sums.rate1 + slope1 * growth)
        excess -= first.share * (sums.rate2 + slope2 * growth)
        curvature = (sums.h11 * sums.h22 - sums.h12 * sums.h12) / slope
        shift = -excess / max(curvature * (second.share * w2 + first.share * w1), 1e-300)
    if w2 * (slope + more) < shift * slope1:
        shift = w2 * (slope + more) / slope1
        change1 = level * (w1 * more + shift * slope2) / slope
        return Step(change1 + 8 * EPS * abs(change1), -point.level2.high, 0.0)
    if w1 * (slope + more) < -shift * slope2:
        shift = -w1 * (slope + more) / slope2
        change2 = level * (w2 * more - shift * slope1) / slope
        return Step(-point.level1.high, change2 + 8 * EPS * abs(change2), 0.0)
    change1 = level * (w1 * more + shift * slope2) / slope
    change2 = level * (w2 * more - shift * slope1) / slope
    return Step(change1 + 8 * EPS * abs(change1), change2 + 8 * EPS * abs(change2), 0.0)


@lean
def newton_step(probe: Probe, tau: float, floor: float) -> Step:
    """The step from `probe` for a phase that lasts `tau`, with θ kept at `floor` or above."""
    if probe.phase.kind == BROADCAST:
        return _broadcast_step(probe, tau)
    return _access_step(probe, tau, floor)


@lean
def slope_along(probe: Probe, tau: float, step: Step) -> float:
    """The derivative of `dual_value` along `step`."""
    (kind, first, second), point, sums = probe
    allowed1, allowed2 = allowances(probe, tau)
    more1, more2 = allowed1 - sums.spent1, allowed2 - sums.spent2
    if kind == BROADCAST:
        level, w1, w2 = relay_level(point)
        weight = w1 * first.share + w2 * second.share
        excess = second.share * (sums.rate1 + more1) - first.share * (sums.rate2 + more1)
        shift = w2 * step.level1 - w1 * step.level2
        return (excess * shift / weight - more1 * (step.level1 + step.level2)) / (level * weight)
    weight = first.share + point.joint * second.share
    excess = second.share * (sums.rate1 + more1) - first.share * (sums.rate2 + more2)
    prices = more1 * step.level1 / point.level1.high
    prices += point.joint * more2 * step.level2 / point.level2.high
    return (excess * step.own / weight - prices) / weight
