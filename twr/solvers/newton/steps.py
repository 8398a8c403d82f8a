"""Newton's step for one phase: meet the budgets, and balance the rates if both limits bind."""

from twr.kernels.jit import lean_inline
from twr.solvers.newton.derivatives import Gradient, Jacobian, access_jacobian, relay_slopes
from twr.solvers.newton.model import (
    ACCESS,
    TINY,
    UPWARD,
    Level,
    Point,
    Probe,
    Step,
    allowances,
    raised,
    relay_level,
)
from twr.solvers.newton.safeguards.trust import TRUSTED, extra_stiffness, own_change, safe_length


@lean_inline
def straight(change1: float, change2: float) -> Step:
    """A change of the levels alone."""
    return Step(change1, change2, 0.0, 0.0, 0.0)


@lean_inline
def upward(change: float) -> float:
    """Round up, lest rounding drain water that is shallower than the change's own error."""
    return change + UPWARD * abs(change)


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


@lean_inline
def _log_levels(jacobian: Jacobian, more1: float, more2: float) -> tuple[float, float]:
    """The changes of ln L1 and ln L2 that spend this much more."""
    one, two, determinant = jacobian.power1, jacobian.power2, jacobian.determinant
    return (
        (two.level2 * more1 - one.level2 * more2) / determinant,
        (one.level1 * more2 - two.level1 * more1) / determinant,
    )


@lean_inline
def _along(gradient: Gradient, p: float, q: float, own: float) -> float:
    return gradient.level1 * p + gradient.level2 * q + gradient.own * own


@lean_inline
def _lead_change(probe: Probe, jacobian: Jacobian, p: float, q: float, own: float) -> float:
    """How the first flow's lead changes with p in ln L1, q in ln L2, and θ."""
    _, first, second = probe.phase
    rate1, rate2 = _along(jacobian.rate1, p, q, own), _along(jacobian.rate2, p, q, own)
    return second.share * rate1 - first.share * rate2


@lean_inline
def access_step(probe: Probe, tau: float, floor: float, trusted: float) -> Step:
    """The step for the terminals. θ stays at `floor` or above, and put unless within `trusted`."""
    (kind, first, second), point, sums = probe
    allowed1, allowed2 = allowances(probe, tau)
    more1, more2 = allowed1 - sums.spent1, allowed2 - sums.spent2
    error = max(abs(more1) / allowed1, abs(more2) / allowed2)
    jacobian = access_jacobian(probe, 0.0)
    p, q = _log_levels(jacobian, more1, more2)  # This meets the budgets at the present θ.
    change = bend1 = bend2 = 0.0
    if kind == ACCESS and error < trusted:
        # For each unit of θ, the levels must move by dp and dq to go on meeting them.
        dp, dq = _log_levels(jacobian, -jacobian.power1.own, -jacobian.power2.own)
        lead = second.share * sums.rate1 - first.share * sums.rate2
        lead += _lead_change(probe, jacobian, p, q, 0.0)
        change = own_change(probe, lead, _lead_change(probe, jacobian, dp, dq, 1.0), error, floor)
        bend1, bend2 = dp * change, dq * change
    extra = extra_stiffness(probe, p - q, change)
    if extra:
        p, q = _log_levels(access_jacobian(probe, extra), more1, more2)
    # The second level is rounded up further, as it must stay above the first where they tie.
    p, q, bend2 = upward(p), upward(upward(q)), upward(bend2)
    cut = safe_length(max(-p, -q), max(bend1, bend2))
    change1, change2 = cut * p * point.level1.high, cut * q * point.level2.high
    return Step(change1, change2, cut * bend1, cut * bend2, cut * change)


@lean_inline
def broadcast_step(probe: Probe, tau: float) -> Step:
    """The step for the relay. It stops where either flow's weight reaches 0."""
    (_, first, second), point, sums = probe
    level, w1, w2 = relay_level(point)
    allowed = allowances(probe, tau)[0]
    more = allowed - sums.spent1
    slope1, slope2, slope = relay_slopes(probe)
    shift = 0.0  # The weight that moves to the first flow.
    if abs(more) < TRUSTED * allowed:
        lead = second.share * (sums.rate1 + slope1 * more / slope)
        lead -= first.share * (sums.rate2 + slope2 * more / slope)
        curvature = (sums.h11 * sums.h22 - sums.h12 * sums.h12) / slope
        shift = -lead / max(curvature * (second.share * w2 + first.share * w1), TINY)
    most, least = w2 * (slope + more) / slope1, -w1 * (slope + more) / slope2
    change1 = upward(level * (w1 * more + min(shift, most) * slope2) / slope)
    change2 = upward(level * (w2 * more - max(shift, least) * slope1) / slope)
    return straight(
        -point.level1.high if shift < least else change1,
        -point.level2.high if shift > most else change2,
    )
