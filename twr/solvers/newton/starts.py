"""Where Newton's method begins."""

import math
from typing import NamedTuple

from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES, largest, load, maximum, splat, total
from twr.model.validation import Array
from twr.solvers.newton.job import Job, gains_of
from twr.solvers.newton.model import (
    ACCESS,
    BROADCAST,
    EPS,
    Flow,
    Level,
    Phase,
    Point,
    Probe,
    allowances,
    is_usable,
    raised,
)
from twr.solvers.newton.passes import evaluate
from twr.solvers.newton.team import across

# A start right at a tie would have lost it when the channel changed. θ is raised to this over N.
_SOFTEST_START = 0.01

NO_GUESS = Point(Level(math.nan, 0.0), Level(math.nan, 0.0), 1.0, 0.0)


class Start(NamedTuple):
    """Each phase with a guess at its point, which may be `NO_GUESS`, and a guess at t."""

    access: Phase
    access_point: Point
    relay: Phase
    relay_point: Point
    t: float
    guessed: bool
    """Whether the points come from another problem."""


class Survey(NamedTuple):
    """The largest gain and the sum of the gains, of two links."""

    peak1: float
    peak2: float
    sum1: float
    sum2: float


@lean_inline
def _survey(job: Job, start: int, stop: int, link: int) -> Survey:
    gains1, gains2 = gains_of(job, link, start, stop), gains_of(job, link + 1, start, stop)
    peak1 = peak2 = sum1 = sum2 = splat(0.0)
    for i in range(0, stop - start, LANES):
        g1, g2 = load(gains1, i), load(gains2, i)
        peak1, peak2, sum1, sum2 = maximum(peak1, g1), maximum(peak2, g2), sum1 + g1, sum2 + g2
    return Survey(largest(peak1), largest(peak2), total(sum1), total(sum2))


@lean_inline
def _merge(a: Survey, b: Survey) -> Survey:
    return Survey(max(a.peak1, b.peak1), max(a.peak2, b.peak2), a.sum1 + b.sum1, a.sum2 + b.sum2)


survey = across(_survey, _merge)


@lean_inline
def _depth(flow: Flow, tau: float, n: int) -> float:
    """A guess at the SNR that water-filling gives the flow's best subcarrier."""
    snr = flow.budget * flow.peak / tau
    contrast = flow.peak / flow.mean - 1
    return snr / n + min(snr, contrast, 1.5 * math.sqrt(contrast * snr / n))


@lean_inline
def _level(flow: Flow, depth: float) -> Level:
    """The level that gives the flow's best subcarrier this SNR, or barely more."""
    return raised(Level(1 / flow.peak, 0.0), max(depth, 4 * EPS) / flow.peak)


@lean_inline
def swapped(phase: Phase) -> Phase:
    return Phase(phase.kind, phase.second, phase.first)


@lean_inline
def _snr(flow: Flow, n: int) -> float:
    """A guess at the flow's typical SNR in half the time, per subcarrier."""
    gain = flow.mean + (flow.peak - flow.mean) / (1 + _depth(flow, 0.5, n))
    return 2 * flow.budget * gain / n


@lean
def _oriented(phase: Phase, n: int) -> tuple[Phase, float]:
    """The phase with the likely bottleneck as its first flow, and a guess at its rate."""
    kind, first, second = phase
    snr1, snr2 = _snr(first, n), _snr(second, n)
    rate1, rate2 = math.log1p(snr1) / first.share, math.log1p(snr2) / second.share
    rate = min(rate1, rate2)
    if kind == ACCESS:
        rate = min(rate, math.log1p(1.5 * (snr1 + snr2)) / (first.share + second.share))
    return swapped(phase) if rate2 < rate1 else phase, rate


@lean
def cold_start(access: Phase, relay: Phase, n: int) -> Start:
    """A start from the links' mean and largest gains alone."""
    (access, rate1), (relay, rate2) = _oriented(access, n), _oriented(relay, n)
    t = min(max(rate2 / (rate1 + rate2), 0.2), 0.8)
    return Start(access, NO_GUESS, relay, NO_GUESS, t, False)


@lean_inline
def other_start(cold: Start) -> Start:
    """A cold start with the terminals in the other order, and another t."""
    access = swapped(cold.access) if cold.access.second.share else cold.access
    return Start(access, NO_GUESS, cold.relay, NO_GUESS, 0.9 - cold.t, False)


@lean_inline
def _second_level(phase: Phase, level1: Level, tau: float, n: int, sure: bool) -> Level:
    """A guess at the second terminal's level. A `sure` one certainly makes it transmit."""
    kind, first, second = phase
    depth = _depth(second, tau, n)
    if kind == ACCESS:
        noise = max(level1.high * first.peak - 1, 0.0)
        if sure:
            depth += noise * (1 + 8 * EPS) + 8 * EPS
        else:
            depth += noise * min(1.0, 0.5 * (first.mean / first.peak) * (second.peak / second.mean))
    return _level(second, depth)


@lean_inline
def _filling(phase: Phase, level1: Level, tau: float, n: int, sure: bool) -> Point:
    """The point at which the first flow has all the weight."""
    if phase.kind == BROADCAST:
        return Point(level1, Level(0.0, 0.0), 1.0, 0.0)
    return Point(level1, _second_level(phase, level1, tau, n, sure), 1.0, 0.0)


@lean
def _recalled(phase: Phase, start: Array, tau: float, n: int) -> tuple[Phase, Point]:
    kind, first, second = phase
    bits = 1 / math.log(2)
    if kind == BROADCAST:
        # Terminal 2 listens on the odd row, and its flow has the weight w4.
        a = start[4 - first.link % 2] * bits / start[7]
        b = start[4 - second.link % 2] * bits / start[7] if second.share else 0.0
        return phase, Point(Level(a, 0.0), Level(b, 0.0), 1.0, 0.0)
    if second.share and start[second.node] > start[first.node]:
        phase, first, second = swapped(phase), second, first
    own, joint = start[first.node], start[2] if kind == ACCESS else 0.0
    level1 = Level((own + joint) * bits / start[5 + first.node], 0.0)
    if joint == 0:
        return phase, _filling(phase, level1, tau, n, False)
    level2 = Level(joint * bits / start[5 + second.node], 0.0)
    return phase, _softened(Point(level1, level2, own / (own + joint), joint / (own + joint)), n)


@lean_inline
def _softened(point: Point, n: int) -> Point:
    own = _SOFTEST_START / n
    return point if point.own > own else Point(point.level1, point.level2, own, 1 - own)


@lean
def warm_start(cold: Start, earlier: Array, n: int) -> Start:
    """A start from an earlier solution, given as its five weights, three prices and t."""
    t = earlier[8]
    return Start(
        *_recalled(cold.access, earlier, t, n), *_recalled(cold.relay, earlier, 1 - t, n), t, True
    )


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
        True,
    )


@lean
def first_probe(job: Job, phase: Phase, guess: Point, tau: float) -> tuple[Probe, int]:
    """A usable probe, at `guess` if that comes near the budgets, and the passes that it took."""
    n, passes = job.n, 0
    for attempt in range(0 if guess.level1.high + guess.level2.high < 1e300 else 1, 3):
        if attempt:
            level = _level(phase.first, _depth(phase.first, tau, n))
            guess = _filling(phase, level, tau, n, attempt == 2)
        probe = evaluate(job, phase, guess)
        passes += 1
        near = 0.1 < probe.sums.spent1 / allowances(probe, tau)[0] < 10
        if is_usable(probe) and (attempt or near):
            break
    return probe, passes
