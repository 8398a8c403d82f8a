"""From a problem to its four flows and two phases, by a first pass that surveys the gains."""

from typing import NamedTuple

from numba import types

from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES, largest, load, maximum, splat, total
from twr.solvers.newton.job import Job, gains_of
from twr.solvers.newton.model import ACCESS, BROADCAST, SEPARATE, Flow, Phase, Three
from twr.solvers.newton.starts import Start, cold_start
from twr.solvers.newton.team import SURVEY, across


class Flows(NamedTuple):
    """In the order of the weights w1, w2, w4 and w5."""

    up1: Flow
    up2: Flow
    down2: Flow
    down1: Flow


class _Survey(NamedTuple):
    """The largest gain and the sum of the gains, of two links."""

    peak1: float
    peak2: float
    sum1: float
    sum2: float


@lean
def _survey(job: Job, start: int, stop: int, link: int) -> _Survey:
    gains1, gains2 = gains_of(job, link, start, stop), gains_of(job, link + 1, start, stop)
    peak1 = peak2 = sum1 = sum2 = splat(0.0)
    for i in range(0, stop - start, LANES):
        g1, g2 = load(gains1, i), load(gains2, i)
        peak1, peak2, sum1, sum2 = maximum(peak1, g1), maximum(peak2, g2), sum1 + g1, sum2 + g2
    return _Survey(largest(peak1), largest(peak2), total(sum1), total(sum2))


@lean_inline
def _merge(a: _Survey, b: _Survey) -> _Survey:
    return _Survey(max(a.peak1, b.peak1), max(a.peak2, b.peak2), a.sum1 + b.sum1, a.sum2 + b.sum2)


_survey_links, survey_chunk = across(SURVEY, _survey, _merge, 0)


@lean
def surveyed(job: Job, power: Three, d12: float, d21: float) -> Flows:
    """The flows for these budgets, when they carry d12 and d21 times the objective."""
    links, n = job.links, job.n
    up = _survey_links(job, types.intp(0))
    down = up if links == 2 else _survey_links(job, links - 2)
    return Flows(
        Flow(0, 0, power[0], d12, up.peak1, up.sum1 / n),
        Flow(1, 1, power[1], d21, up.peak2, up.sum2 / n),
        Flow(links - 1, 2, power[2], d12, down.peak2, down.sum2 / n),
        Flow(links - 2, 2, power[2], d21, down.peak1, down.sum1 / n),
    )


@lean_inline
def _phase(kind: int, a: Flow, b: Flow) -> Phase:
    """A flow with no share is replaced by an idle copy of the other, as its link may be dead."""
    if a.share == 0:
        a, b = b, a
    if b.share == 0:
        b = Flow(a.link, b.node, a.budget, 0.0, a.peak, a.mean)
        kind = max(kind, SEPARATE)
    return Phase(kind, a, b)


@lean_inline
def plain_start(flows: Flows, sum_limit: bool, n: int) -> Start:
    """The cold start for these flows."""
    access = _phase(ACCESS if sum_limit else SEPARATE, flows.up1, flows.up2)
    return cold_start(access, _phase(BROADCAST, flows.down2, flows.down1), n)
