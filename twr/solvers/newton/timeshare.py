"""The share of time at which both phases carry the same rate."""

import math
from typing import NamedTuple

from twr.kernels.jit import lean_inline
from twr.solvers.newton.model import (
    EPS,
    SEPARATE,
    Point,
    Probe,
    Side,
    Sums,
    Tangent,
    dual_value,
    swapped,
    tangent,
)

# Below this relative change of a level, Padé's approximant of the logarithm is better than the
# forecast that it goes into, and saves a call.
_SMALL_GROWTH = 0.1
# Newton's method on the forecasts stops when they agree to this part of the tolerance, or after a
# step shorter than _SHORT_STEP of the shorter phase: what is left then is below their own error.
_BALANCED, _SHORT_STEP = 0.01, 0.03
# In one step a phase shrinks by at most this factor. The steps suffice to reach EPS several times.
_MOST_SHRINK, _MOST_STEPS = 16, 60


class Shares(NamedTuple):
    """t and 1 − t, kept apart because either can be tiny."""

    access: float
    broadcast: float


class Crossing(NamedTuple):
    """A bound for every t, and the weight that each phase has in it."""

    bound: float
    access: float
    broadcast: float


@lean_inline
def forecast(line: Tangent, tau: float) -> tuple[float, float]:
    """The phase's rate in a time `tau`, and its derivative, if only the water level changed."""
    allowed = line.budgets / tau
    growth = (allowed - line.spent) / line.active
    log = growth / (1 + 0.5 * growth) if abs(growth) < _SMALL_GROWTH else math.log1p(growth)
    rate = line.rate + line.active * log
    return tau * rate, max(rate - allowed / (1 + growth), EPS * rate)


@lean_inline
def crossing(access: Tangent, broadcast: Tangent, error: float) -> Crossing:
    """Where the two phases' tangents cross, which no t can beat.

    `error` is the allowance for the relative rounding error of the rates.
    """
    phi1 = max(access.rate - access.spent, 0.0) + error * access.rate
    phi2 = max(broadcast.rate - broadcast.spent, 0.0) + error * broadcast.rate
    if access.budgets + phi1 <= broadcast.budgets:
        nu1, nu2 = 1.0, 0.0
    elif broadcast.budgets + phi2 <= access.budgets:
        nu1, nu2 = 0.0, 1.0
    else:
        nu1, nu2 = phi2 / (phi1 + phi2), phi1 / (phi1 + phi2)
    bound = nu1 * access.budgets + nu2 * broadcast.budgets + max(nu1 * phi1, nu2 * phi2)
    return Crossing(bound, nu1, nu2)


@lean_inline
def _balance(access: Tangent, broadcast: Tangent, shares: Shares, tol: float) -> Shares:
    """Newton's method from `shares` on the forecast rates, which needs no pass."""
    t, rest = shares
    for _ in range(_MOST_STEPS):
        (rate1, slope1), (rate2, slope2) = forecast(access, t), forecast(broadcast, rest)
        if not abs(rate2 - rate1) > _BALANCED * tol * rate1:
            break
        change = (rate2 - rate1) / (slope1 + slope2)
        # A phase shorter than EPS would free no time that a double can hold.
        change = min(
            max(change, max(t / _MOST_SHRINK, EPS) - t), rest - max(rest / _MOST_SHRINK, EPS)
        )
        t, rest = t + change, rest - change
        if abs(change) <= _SHORT_STEP * min(t, rest):
            break
    # 1 − t must be a double too. Round in favour of the short phase.
    if t <= rest:
        return Shares(t, 1 - t)
    t = 1 - rest
    if 1 - t < rest:
        t -= EPS / 2
    return Shares(t, 1 - t)


@lean_inline
def _are_separate(probe: Probe) -> bool:
    return probe.phase.kind == SEPARATE and probe.phase.second.share > 0


@lean_inline
def _mirrored(probe: Probe) -> Probe:
    """The same probe of two separate flows, with the weight on the other."""
    phase, (level1, level2, own, joint), s = probe
    sums = Sums(
        s.rate2, s.rate1, s.rate1, s.spent2, s.spent1, s.count2, s.count1, 0.0, 0.0, 0.0, 0.0
    )
    return Probe(swapped(phase), Point(level2, level1, own, joint), sums)


@lean_inline
def tighter(side: Side, tau: float) -> Side:
    """Put the weight on whichever of two separate flows has the lower bound."""
    if not _are_separate(side.probe):
        return side
    other = _mirrored(side.probe)
    lower = dual_value(other, tau) < dual_value(side.probe, tau)
    return Side(other, side.mixture) if lower else side


@lean_inline
def rebalanced(access: Probe, relay: Probe, shares: Shares, tol: float) -> Shares:
    """The next shares. Of two separate flows, the one that needs more time decides."""
    line = tangent(relay)
    first = _balance(tangent(access), line, shares, tol)
    if not _are_separate(access):
        return first
    second = _balance(tangent(_mirrored(access)), line, shares, tol)
    return first if first.access >= second.access else second
