"""The main loop: a Newton step in each phase, safeguarded by a line search, then a new t."""

from typing import NamedTuple

from twr.jit import lean, lean_inline
from twr.solvers.newton.model import (
    ACCESS,
    BROADCAST,
    EPS,
    SEPARATE,
    Job,
    Phase,
    Point,
    Probe,
    allowances,
    dual_value,
    is_usable,
    sure_rate,
    tangent,
)
from twr.solvers.newton.passes import evaluate
from twr.solvers.newton.starts import cold_start, second_level, swapped
from twr.solvers.newton.steps import Step, moved, newton_step, slope_along
from twr.solvers.newton.timeshare import Shares, balance

_MOST_PASSES = 300
_MOST_TRIALS = 30


class Outcome(NamedTuple):
    """The multipliers and the time shares that go with the powers in `job.powers`."""

    access: Probe
    broadcast: Probe
    shares: Shares
    passes: int


@lean
def first_probe(job: Job, phase: Phase, tau: float) -> tuple[Probe, int]:
    """A usable probe from no prior knowledge, and the passes that it took."""
    n = job.gains.shape[1]
    phase, point = cold_start(phase, tau, n)
    probe = evaluate(job, phase, point)
    if is_usable(probe):
        return probe, 1
    level2 = second_level(phase, point.level1, tau, n, True)
    return evaluate(job, phase, Point(point.level1, level2, 1.0, 0.0)), 2


@lean_inline
def _is_water_filling(probe: Probe) -> bool:
    """Whether one flow has all the weight."""
    point = probe.point
    if probe.phase.kind == BROADCAST:
        return point.level1.high == 0 or point.level2.high == 0
    return point.joint == 0


@lean
def _line_search(job: Job, probe: Probe, tau: float, step: Step) -> tuple[Probe, int]:
    """Go along `step` until the dual value has fallen, and the passes that it took."""
    value, slope = dual_value(probe, tau), slope_along(probe, tau, step)
    noise = 64 * EPS * (tangent(probe).rate + value)
    low, low_value, low_slope = 0.0, value, slope
    high = length = 1.0
    high_value = high_slope = 0.0
    for trials in range(1, _MOST_TRIALS + 1):
        trial = evaluate(job, probe.phase, moved(probe.point, step, length))
        if not is_usable(trial):
            high, high_slope = length, 0.0
            length = 0.5 * (low + high)
            continue
        # Newton's method converges by itself on plain water-filling.
        if (
            step.own == 0
            and _is_water_filling(probe)
            and _is_water_filling(trial)
            and (probe.point.level1.high == 0) == (trial.point.level1.high == 0)
        ):
            break
        trial_value, trial_slope = dual_value(trial, tau), slope_along(trial, tau, step)
        if trial_value > value + noise:
            high, high_value, high_slope = length, trial_value, trial_slope
        elif high_slope > 0 and trial_slope < 0.9 * slope:
            # Still short of the kink that spoilt the full step, and blind to it.
            low, low_value, low_slope = length, trial_value, trial_slope
        else:
            break
        width = high - low
        # Where the tangents at both ends meet: exact for a kink.
        back = (high_value - low_value - low_slope * width) / (high_slope - low_slope)
        # For a parabola that begins part of the way, or at once, the minimum lies further back.
        curved = 2 * back * high_slope / (high_slope - low_slope)
        if trial.phase.kind == BROADCAST and curved < width:
            back = curved
        length = high - back if 0 < back < width else low + 0.5 * width
    return trial, trials


@lean_inline
def _wrong_way_round(probe: Probe, tau: float, floor: float) -> bool:
    """Whether the second terminal's own limit should carry weight instead of the first's."""
    (kind, first, second), point, sums = probe
    allowed1, allowed2 = allowances(probe, tau)
    more1, more2 = allowed1 - sums.spent1, allowed2 - sums.spent2
    if kind == SEPARATE:
        return (sums.rate2 + more2) * first.share < (sums.rate1 + more1) * second.share
    if kind != ACCESS:
        return False
    error = max(abs(more1) / allowed1, abs(more2) / allowed2)
    shortfall = 1 - sums.alone2 / (second.share * dual_value(probe, tau))
    return shortfall > 2 * error + (point.own if point.own > 2 * floor else 0.0)


@lean
def _improve(job: Job, probe: Probe, tau: float, floor: float) -> tuple[Probe, int]:
    if _wrong_way_round(probe, tau, floor):
        level1, level2, own, joint = probe.point
        other = evaluate(job, swapped(probe.phase), Point(level2, level1, own, joint))
        return other, 1
    return _line_search(job, probe, tau, newton_step(probe, tau, floor))


@lean_inline
def _is_solved(probe: Probe, tau: float, tol: float) -> bool:
    return sure_rate(probe, tau) >= (1 - tol) * dual_value(probe, tau)


@lean
def descend(job: Job, start: Outcome, tol: float) -> Outcome:
    """Iterate until each phase is within a quarter of `tol` of its bound, or progress ends."""
    access, broadcast, shares, passes = start
    floor = max(tol / 16, 1e-14)
    while passes < start.passes + _MOST_PASSES and is_usable(access) and is_usable(broadcast):
        shares = balance(tangent(access), tangent(broadcast), shares, tol)
        before = passes
        if not _is_solved(access, shares.access, tol / 4):
            access, more = _improve(job, access, shares.access, floor)
            passes += more
        if not _is_solved(broadcast, shares.broadcast, tol / 4):
            broadcast, more = _improve(job, broadcast, shares.broadcast, floor)
            passes += more
        if passes == before:
            break
    return Outcome(access, broadcast, shares, passes)
