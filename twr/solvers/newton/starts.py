"""Where Newton's method begins."""

import math
from typing import NamedTuple

from twr.jit import lean, lean_inline
from twr.simd import LANES, largest, load, maximum, splat, total
from twr.solvers.newton.model import (
    ACCESS,
    BROADCAST,
    EPS,
    Flow,
    Job,
    Level,
    Phase,
    Point,
    raised,
)
from twr.solvers.newton.team import across


class Survey(NamedTuple):
    """The largest gain and the sum of the gains, of two links."""

    peak1: float
    peak2: float
    sum1: float
    sum2: float


@lean
def _survey(job: Job, start: int, stop: int, link: int) -> Survey:
    gains1, gains2 = job.gains[link, start:stop], job.gains[link + 1, start:stop]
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
def _rate(flow: Flow, depth: float, tau: float, n: int) -> float:
    """A guess at the flow's rate by itself."""
    snr = flow.budget / tau * (flow.mean + (flow.peak - flow.mean) / (1 + depth))
    return math.log1p(snr / n)


@lean_inline
def swapped(phase: Phase) -> Phase:
    return Phase(phase.kind, phase.second, phase.first)


@lean
def second_level(phase: Phase, level1: Level, tau: float, n: int, sure: bool) -> Level:
    """A guess at the second terminal's level. A `sure` one certainly makes it transmit."""
    kind, first, second = phase
    depth = _depth(second, tau, n)
    if kind == ACCESS:
        depth1 = max(level1.high * first.peak - 1, 0.0)
        depth += (
            depth1 * (1 + 8 * EPS) + 8 * EPS
            if sure
            else depth1 * (min(1.0, 0.5 * first.mean / first.peak * second.peak / second.mean))
        )
    return _level(second, depth)


@lean
def cold_start(phase: Phase, tau: float, n: int) -> tuple[Phase, Point]:
    """Plain water-filling for the flow that looks like the bottleneck, which becomes the first."""
    depth1, depth2 = _depth(phase.first, tau, n), _depth(phase.second, tau, n)
    rate1, rate2 = _rate(phase.first, depth1, tau, n), _rate(phase.second, depth2, tau, n)
    if rate2 * phase.first.share < rate1 * phase.second.share:
        phase, depth1 = swapped(phase), depth2
    level1 = _level(phase.first, depth1)
    if phase.kind == BROADCAST:
        return phase, Point(level1, Level(0.0, 0.0), 1.0, 0.0)
    return phase, Point(level1, second_level(phase, level1, tau, n, False), 1.0, 0.0)
