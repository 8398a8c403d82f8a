"""The safeguard on a Newton step: the dual value must fall, and a kink must be landed on."""

import math
from typing import NamedTuple

from twr.kernels.jit import lean_inline
from twr.solvers.newton.derivatives import slope_along
from twr.solvers.newton.job import Job
from twr.solvers.newton.model import (
    BROADCAST,
    EPS,
    FINEST,
    Probe,
    Step,
    allowances,
    dual_value,
    is_usable,
    sole_flow,
    sure_rate,
    tangent,
)
from twr.solvers.newton.passes import evaluate
from twr.solvers.newton.steps import moved

# The relay gives up early, because it has brackets to fall back on.
_MOST_TRIALS = 100
_MOST_RELAY_TRIALS = 4
# It gives up at once on a trial that spends this many times its budget.
_FLOODED = 30
# The relative rounding error of a dual value. A smaller rise or fall means nothing.
_NOISE = 64 * EPS
# A slope counts as steep, in either direction, at this part of the slope at the start.
_STEEP = 0.7
# The relay's merit must fall by this part of what the slope at the start promises.
_SUFFICIENT = 0.1
# With more subcarriers than this near a tie, their kinks blur into a smooth curve.
_BLURRED = 2
# A bracket has stalled if two trials have not halved it. Every other trial then bisects it, and
# after this many trials every one does.
_HOPEFUL_TRIALS = 8


class Search(NamedTuple):
    """Where a line search ended."""

    probe: Probe
    passes: int
    failed: bool
    """Whether the relay gave up. Its powers in place are then not those of `probe`."""


class _Sample(NamedTuple):
    """The merit, which the search minimises, and its derivative at one length of a step."""

    length: float
    value: float
    slope: float


@lean_inline
def _weight(probe: Probe, step: Step) -> tuple[float, float]:
    """The relay's total weight before normalisation, and its derivative along `step`."""
    (kind, first, second), point, _ = probe
    if kind != BROADCAST:
        return 1.0, 0.0
    return (
        first.share * point.level1.high + second.share * point.level2.high,
        first.share * step.change1 + second.share * step.change2,
    )


@lean_inline
def _sample(probe: Probe, tau: float, step: Step, length: float, base: float) -> _Sample:
    """The merit is the dual value's rise over `base`, times the weight to make it convex."""
    value, slope = dual_value(probe, tau) - base, slope_along(probe, tau, step, length)
    weight, growth = _weight(probe, step)
    return _Sample(length, value * weight, slope * weight + value * growth)


@lean_inline
def _between(low: _Sample, high: _Sample, smooth: bool, noise: float) -> float:
    """A guess at where the merit is least."""
    width, turn = high.length - low.length, high.slope - low.slope
    # Where the two tangents meet, which is exact for a kink.
    back = (high.value - low.value - low.slope * width) / turn
    if high.slope * width < noise:
        back = width * high.slope / turn  # The values are rounding error; the slopes are not.
    elif smooth:
        back = min(2 * back, width) * high.slope / turn  # Exact for a line that becomes a parabola.
    return high.length - back if 0 < back < width else low.length + 0.5 * width


@lean_inline
def line_search(job: Job, probe: Probe, tau: float, step: Step, tol: float) -> Search:
    """Go along `step`: all the way if that is good enough, as it is near the optimum."""
    relay = probe.phase.kind == BROADCAST
    if relay and allowances(probe, tau)[0] < FINEST:
        return Search(probe, 0, True)
    trial = evaluate(job, probe.phase, moved(probe.point, step, 1.0))
    # On plain water-filling Newton's method converges by itself.
    if is_usable(trial) and sole_flow(trial) == sole_flow(probe) > 0:
        return Search(trial, 1, False)
    base = dual_value(probe, tau)
    noise = _NOISE * (tangent(probe).rate + base) * _weight(probe, step)[0]
    low = high = _sample(probe, tau, step, 0.0, base)
    steep, enough = -_STEEP * low.slope, max(-_SUFFICIENT * low.slope, 0.0) if relay else 0.0
    length, width, older = 1.0, math.inf, math.inf
    for passes in range(1, _MOST_TRIALS):
        if is_usable(trial):
            here = _sample(trial, tau, step, length, base)
            smooth = relay or trial.sums.h11 > _BLURRED
            # Where the fall is lost in rounding, only the slope can show an overshoot.
            past_kink = (not smooth or here.value > -noise) and here.slope > steep > 0
            # Without a sufficient fall, steps can leap to and fro across a symmetric valley.
            if here.value > noise - length * enough or (
                past_kink and sure_rate(trial, tau) < (1 - tol) * dual_value(trial, tau)
            ):
                high = here
            elif high.slope > 0 and here.slope < -steep:
                low = here  # Short of the kink that spoilt the whole step, and blind to it.
            else:
                return Search(trial, passes, False)
            stalled = 2 * (high.length - low.length) > older
            width, older = high.length - low.length, width
            halve = stalled and (passes % 2 == 1 or passes > _HOPEFUL_TRIALS)
            length = low.length + 0.5 * width if halve else _between(low, high, smooth, noise)
        else:
            high = _Sample(length, 0.0, 0.0)
            length = 0.5 * (low.length + length)
        if relay:
            flooded = not 0 < trial.sums.spent1 < _FLOODED * allowances(trial, tau)[0]
            if flooded or passes == _MOST_RELAY_TRIALS:
                return Search(probe, passes, True)
        if passes == _MOST_TRIALS - 1:
            length = low.length
        trial = evaluate(job, probe.phase, moved(probe.point, step, length))
    return Search(trial, _MOST_TRIALS, False)
