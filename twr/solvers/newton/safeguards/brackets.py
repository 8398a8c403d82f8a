"""The relay's safety net: bracket the weights, and mix the allocations at the two ends.

At low SNR the broadcast phase is nearly a linear programme, and its dual nearly a polygon on which
Newton's method is blind. Every allocation of the budget gives a line under the dual. The next
weights are those where the two ends' lines cross, and a mixture of the ends balances the flows.
"""

from typing import NamedTuple

from twr.kernels.jit import lean, lean_inline
from twr.solvers.newton.derivatives import relay_slopes
from twr.solvers.newton.job import Job
from twr.solvers.newton.model import (
    FINEST,
    SHALLOW,
    TINY,
    Level,
    Mixture,
    Phase,
    Point,
    Probe,
    Side,
    allowances,
    dual_value,
    is_usable,
    relay_level,
)
from twr.solvers.newton.passes import evaluate, mix_in
from twr.solvers.newton.steps import broadcast_step, moved, straight, upward

_MOST_STEPS = 60  # Of the weights, and of the level for each. The main loop goes on from there.
# Water this many times deeper than the budget allows is drained at once, and not by Newton steps.
_FLOODED = 100
# Newton's step is tried while each step cuts the gap to this part, unless it would raise the level
# by the factor _WILD.
_PROGRESS, _WILD = 0.7, 100
# There is no point in meeting the budget far more exactly than the weights are known. It is met to
# this part of the present gap, and in the end to _FINAL_PART of the tolerance.
_GAP_PART, _FINAL_PART = 0.03, 1 / 16


class _End(NamedTuple):
    """An allocation, and the rates per unit time that it surely reaches on the budget."""

    point: Point
    power: float
    """The sum of the powers at `point`; 0 while this end is still unknown."""
    rate1: float
    rate2: float
    lead: float
    """How far the first flow is ahead of its share."""


@lean_inline
def _end(probe: Probe, tau: float) -> _End:
    (_, first, second), point, sums = probe
    keep = min(1.0, allowances(probe, tau)[0] / sums.spent1)
    rate1, rate2 = keep * sums.rate1, keep * sums.rate2
    lead = second.share * rate1 - first.share * rate2
    return _End(point, sums.spent1 * relay_level(point)[0], rate1, rate2, lead)


@lean_inline
def _fill(job: Job, phase: Phase, point: Point, tau: float, tol: float) -> tuple[Probe, int]:
    """Scale the level, with the weights fixed, until it spends the budget."""
    passes = 0
    while True:
        probe = evaluate(job, phase, point)
        passes += 1
        sums = probe.sums
        allowed = max(allowances(probe, tau)[0], FINEST)
        linear = sums.deepest < SHALLOW and sums.spent1 >= allowed
        if abs(sums.spent1 - allowed) <= tol * allowed or linear or passes == _MOST_STEPS:
            return probe, passes
        if sums.spent1 == 0 or (passes == 1 and _FLOODED * allowed < min(sums.deepest, 1.0)):
            growth = (min(allowed, 1.0) - sums.deepest) / (1 + sums.deepest)
        else:
            growth = (allowed - sums.spent1) / relay_slopes(probe).power
        point = moved(point, straight(point.level1.high, point.level2.high), upward(growth))


@lean_inline
def _heavier(a: Point, b: Point) -> bool:
    """Whether `a` gives the first flow more of the weight than `b`."""
    (_, a1, a2), (_, b1, b2) = relay_level(a), relay_level(b)
    return a1 * b2 > b1 * a2


@lean
def _next_point(
    last: Probe, behind: _End, ahead: _End, tau: float, n: int, try_newton: bool
) -> Point:
    """An end that is still unknown, else Newton's point, else where the ends' lines cross."""
    if ahead.power == 0 or behind.power == 0:
        w1, w2 = (1.0, 0.0) if ahead.power == 0 else (0.0, 1.0)
    else:
        newton = moved(last.point, broadcast_step(last, tau), 1.0)
        inside = _heavier(newton, behind.point) and _heavier(ahead.point, newton)
        if try_newton and inside and relay_level(newton)[0] < _WILD * relay_level(last.point)[0]:
            return newton
        w1, w2 = max(behind.rate2 - ahead.rate2, TINY), max(ahead.rate1 - behind.rate1, TINY)
        w1, w2 = w1 / (w1 + w2), w2 / (w1 + w2)
    _, first, second = last.phase
    level = 1 / (w1 * first.peak + w2 * second.peak) + first.budget / (tau * n)
    return Point(Level(level * w1, 0.0), Level(level * w2, 0.0), 1.0, 0.0)


@lean_inline
def _parts(behind: _End, ahead: _End) -> tuple[float, float]:
    """The parts of each end in the mixture that balances the flows."""
    if ahead.power == 0 or behind.power == 0:
        return (1.0, 0.0) if ahead.power == 0 else (0.0, 1.0)
    return ahead.lead / (ahead.lead - behind.lead), behind.lead / (behind.lead - ahead.lead)


@lean
def bracket(job: Job, best: Probe, tau: float, tol: float) -> tuple[Side, int]:
    """Solve the phase to `tol` from a usable probe. Returns the passes that it took too."""
    phase, point = best.phase, best.point
    behind = ahead = _End(point, 0.0, 0.0, 0.0, 0.0)
    passes, rate, gap = 0, 0.0, 1.0
    probe = best
    for _ in range(_MOST_STEPS):
        if dual_value(probe, tau) < dual_value(best, tau):
            best = probe
        end = _end(probe, tau)
        behind, ahead = (behind, end) if end.lead > 0 else (end, ahead)
        a, b = _parts(behind, ahead)
        rate = (a * behind.rate1 + b * ahead.rate1) / phase.first.share
        rate2 = a * behind.rate2 + b * ahead.rate2
        if rate2 < rate * phase.second.share:
            rate = rate2 / phase.second.share
        gap, older = 1 - rate / dual_value(best, tau), gap
        if gap <= tol:
            break
        if passes:
            point = _next_point(probe, behind, ahead, tau, job.n, gap < _PROGRESS * older)
        probe, more = _fill(job, phase, point, tau, max(_FINAL_PART * tol, _GAP_PART * gap))
        passes += more
        if not is_usable(probe):
            break
    before = 0.0
    for end, part in ((behind, a), (ahead, b)):
        if part > 0:
            mix_in(job, phase, end.point, part / end.power, before)
            before, passes = part, passes + 1
    return Side(best, Mixture(rate, tau, 1.0, 0.0)), passes
