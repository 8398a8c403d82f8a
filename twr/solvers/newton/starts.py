"""Where Newton's method begins: at a guess from the gains, a sample or an earlier solution.

The constants here were chosen on fading channels. They change the number of passes, not the answer.
"""

import math
from typing import NamedTuple

from numba import types

from twr.kernels.jit import lean, lean_inline
from twr.solvers.newton.job import Job
from twr.solvers.newton.model import (
    ACCESS,
    BITS,
    BROADCAST,
    EPS,
    HUGE,
    NO_GUESS,
    UPWARD,
    Five,
    Flow,
    Level,
    Phase,
    Point,
    Probe,
    Three,
    allowances,
    is_usable,
    raised,
    swapped,
)
from twr.solvers.newton.passes import evaluate

# Water-filling gives the best subcarrier about this many times √(contrast·SNR) more than the mean.
_FILLING_GAIN = 1.5
# The sum limit sees about this many times the two mean SNRs, as each terminal picks its best gains.
_DIVERSITY = 1.5
# The part of the first terminal's SNR that the second meets as noise, on the subcarriers it uses.
_INTERFERENCE = 0.5
# A guess at t stays this far from 0 and from 1. The second cold start takes _OTHER_T less the
# first one's t, which differs from it at t = 1/2 too.
_SHORTEST_START, _OTHER_T = 0.2, 0.9
# The formula for θ tends to overshoot, so it is multiplied by _OWN_PART. A θ above _MOST_OWN starts
# as 1, and one below _LEAST_OWN starts there, as the dual would be too stiff.
_OWN_PART, _MOST_OWN, _LEAST_OWN = 0.25, 0.24, 1e-4
# A start right at a tie would have lost it when the channel changed. θ is raised to this over N.
_SOFTEST_START = 0.01
# A guess is replaced by plain water-filling if its power misses the budget by this factor.
_NEAR = 10.0
# An earlier solution is dropped if it misses a terminal's budget by this factor. From further away
# it takes more passes than a cold start.
_RECALLED_NEAR = 1.08


class Start(NamedTuple):
    """Each phase with a guess at its point, which may be `NO_GUESS`, and a guess at t."""

    access: Phase
    access_point: Point
    relay: Phase
    relay_point: Point
    t: float
    recalled: bool
    """Whether these come from an earlier solution, which may have nothing to do with this one."""


class Earlier(NamedTuple):
    """What a warm start takes from an earlier solution."""

    weights: Five
    prices: Three
    t: float


class _Estimate(NamedTuple):
    """A phase with the likely bottleneck as its first flow."""

    phase: Phase
    rate: float
    """For a subcarrier, in a unit of time."""
    own: float
    """θ."""
    part: float
    """Of the subcarriers, those on which the first terminal would be the stronger."""


@lean_inline
def _depth(flow: Flow, tau: float, n: int) -> float:
    """A guess at the SNR that water-filling gives the flow's best subcarrier."""
    snr = flow.budget * flow.peak / tau
    contrast = flow.peak / flow.mean - 1
    return snr / n + min(snr, contrast, _FILLING_GAIN * math.sqrt(contrast * snr / n))


@lean_inline
def _level(flow: Flow, depth: float) -> Level:
    """The level that gives the flow's best subcarrier this SNR, or barely more."""
    return raised(Level(1 / flow.peak, 0.0), max(depth, 4 * EPS) / flow.peak)


@lean_inline
def _snr(flow: Flow, n: int) -> float:
    """A guess at the flow's typical SNR in half the time, per subcarrier."""
    gain = flow.mean + (flow.peak - flow.mean) / (1 + _depth(flow, 0.5, n))
    return 2 * flow.budget * gain / n


@lean
def _estimate(phase: Phase, n: int) -> _Estimate:
    snr1, snr2 = _snr(phase.first, n), _snr(phase.second, n)
    rate1, rate2 = math.log1p(snr1) / phase.first.share, math.log1p(snr2) / phase.second.share
    if rate2 < rate1:
        phase, snr1, snr2, rate1 = swapped(phase), snr2, snr1, rate2
    kind, first, second = phase
    if kind != ACCESS:
        return _Estimate(phase, rate1, 1.0, 1.0)
    rate = min(rate1, math.log1p(_DIVERSITY * (snr1 + snr2)) / (first.share + second.share))
    part = 1 / (1 + math.sqrt(snr2 / snr1))
    # On the second terminal's subcarriers, the first gets about θ times the SNR it would alone.
    return _Estimate(phase, rate, math.exp(first.share * (rate - rate1) / (1 - part)), part)


@lean
def cold_start(access: Phase, relay: Phase, n: int) -> Start:
    """A start from the links' mean and largest gains alone."""
    access, rate1, own, part = _estimate(access, n)
    relay, rate2, _, _ = _estimate(relay, n)
    t = min(max(rate2 / (rate1 + rate2), _SHORTEST_START), 1 - _SHORTEST_START)
    point, own = NO_GUESS, _OWN_PART * own
    if own < _MOST_OWN:  # The sum limit binds, so the terminals divide the subcarriers.
        _, first, second = access
        level1 = _level(first, _depth(first, t * part, n))
        level2 = _level(second, _depth(second, t * (1 - part), n))
        own = max(own, _LEAST_OWN)
        point = Point(level1, level2, own, 1 - own)
    return Start(access, point, relay, NO_GUESS, t, False)


@lean_inline
def other_start(cold: Start) -> Start:
    """A cold start with the terminals in the other order, and another t."""
    access = swapped(cold.access) if cold.access.second.share else cold.access
    return Start(access, NO_GUESS, cold.relay, NO_GUESS, _OTHER_T - cold.t, False)


@lean_inline
def _second_level(phase: Phase, level1: Level, tau: float, n: int, sure: bool) -> Level:
    """A guess at the second terminal's level. A `sure` one certainly makes it transmit."""
    kind, first, second = phase
    depth = _depth(second, tau, n)
    if kind == ACCESS:
        noise = max(level1.high * first.peak - 1, 0.0)
        if sure:
            depth += noise * (1 + UPWARD) + UPWARD
        else:
            contrast = (first.mean / first.peak) * (second.peak / second.mean)
            depth += noise * min(1.0, _INTERFERENCE * contrast)
    return _level(second, depth)


@lean_inline
def _filling(phase: Phase, level1: Level, tau: float, n: int, sure: bool) -> Point:
    """The point at which the first flow has all the weight."""
    if phase.kind == BROADCAST:
        return Point(level1, Level(0.0, 0.0), 1.0, 0.0)
    return Point(level1, _second_level(phase, level1, tau, n, sure), 1.0, 0.0)


@lean_inline
def _recalled_relay(phase: Phase, earlier: Earlier) -> Point:
    (_, _, _, down2, down1), (_, _, price), _ = earlier
    # Terminal 2 listens on the odd row.
    a, b = (down2, down1) if phase.first.link % 2 else (down1, down2)
    b = b if phase.second.share else 0.0
    return Point(Level(a * BITS / price, 0.0), Level(b * BITS / price, 0.0), 1.0, 0.0)


@lean_inline
def _recalled_access(phase: Phase, earlier: Earlier, n: int) -> tuple[Phase, Point]:
    weights, prices, t = earlier  # Both begin with terminal 1's and terminal 2's.
    if phase.second.share and weights[phase.second.node] > weights[phase.first.node]:
        phase = swapped(phase)
    (kind, first, second), (_, _, joint, _, _) = phase, weights
    own, joint = weights[first.node], joint if kind == ACCESS else 0.0
    level1 = Level((own + joint) * BITS / prices[first.node], 0.0)
    if joint == 0:
        return phase, _filling(phase, level1, t, n, types.boolean(False))
    level2 = Level(joint * BITS / prices[second.node], 0.0)
    return phase, _softened(Point(level1, level2, own / (own + joint), joint / (own + joint)), n)


@lean_inline
def _softened(point: Point, n: int) -> Point:
    own = _SOFTEST_START / n
    return point if point.own > own else Point(point.level1, point.level2, own, 1 - own)


@lean
def warm_start(cold: Start, earlier: Earlier, n: int) -> Start:
    """A start from an earlier solution."""
    access, point = _recalled_access(cold.access, earlier, n)
    return Start(access, point, cold.relay, _recalled_relay(cold.relay, earlier), earlier.t, True)


@lean_inline
def sampled_start(cold: Start, access: Probe, relay: Probe, t: float, size: int) -> Start:
    """A start from the last probes on a sample of `size` subcarriers."""
    same1 = access.phase.first.node == cold.access.first.node
    same2 = relay.phase.first.link == cold.relay.first.link
    return Start(
        cold.access if same1 else swapped(cold.access),
        _softened(access.point, size),
        cold.relay if same2 else swapped(cold.relay),
        relay.point,
        t,
        False,
    )


@lean_inline
def _is_near(spent: float, allowed: float, factor: float) -> bool:
    return allowed < factor * spent and spent < factor * allowed


@lean_inline
def misleads(probe: Probe, tau: float) -> bool:
    """Whether the terminals' probe at an earlier solution is a worse start than a cold one."""
    (allowed1, allowed2), sums = allowances(probe, tau), probe.sums
    # Without weight on the sum limit, an earlier solution does not hold the second level.
    second = probe.point.joint == 0 or _is_near(sums.spent2, allowed2, _RECALLED_NEAR)
    return not (is_usable(probe) and second and _is_near(sums.spent1, allowed1, _RECALLED_NEAR))


@lean
def first_probe(job: Job, phase: Phase, guess: Point, tau: float) -> tuple[Probe, int]:
    """A usable probe, and the passes that it took.

    It tries `guess`, then plain water-filling, and then a second level that is sure to be usable.
    """
    n, passes = job.n, 0
    for attempt in range(0 if guess.level1.high + guess.level2.high < HUGE else 1, 3):
        if attempt:
            level = _level(phase.first, _depth(phase.first, tau, n))
            guess = _filling(phase, level, tau, n, attempt == 2)
        probe = evaluate(job, phase, guess)
        passes += 1
        near = _is_near(probe.sums.spent1, allowances(probe, tau)[0], _NEAR)
        if is_usable(probe) and (attempt or near):
            break
    return probe, passes
