"""From a problem to its two phases."""

from typing import NamedTuple

from numba import types

from twr.kernels.jit import lean, lean_inline
from twr.solvers.newton.job import Job
from twr.solvers.newton.model import ACCESS, BROADCAST, SEPARATE, Flow, Phase, Three
from twr.solvers.newton.starts import Start, cold_start, survey


class Flows(NamedTuple):
    """In the order of the weights w1, w2, w4 and w5."""

    up1: Flow
    up2: Flow
    down2: Flow
    down1: Flow


@lean
def surveyed(job: Job, power: Three, d12: float, d21: float) -> Flows:
    """The flows for these budgets, when they carry d12 and d21 times the objective."""
    links, n = job.links, job.n
    up = survey(job, types.intp(0))
    down = up if links == 2 else survey(job, links - 2)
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
    access = _phase(ACCESS if sum_limit else SEPARATE, flows.up1, flows.up2)
    return cold_start(access, _phase(BROADCAST, flows.down2, flows.down1), n)
