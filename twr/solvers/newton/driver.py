"""The compiled solver from end to end, for one problem."""

import math
from typing import NamedTuple

import numpy as np

from twr.jit import entry, lean, lean_inline
from twr.problem import Array
from twr.solvers.newton.descent import Outcome, descend, first_probe
from twr.solvers.newton.finish import (
    Certificate,
    Five,
    Three,
    certify,
    factors,
    scale_and_measure,
)
from twr.solvers.newton.model import ACCESS, BROADCAST, SEPARATE, Flow, Job, Phase
from twr.solvers.newton.starts import survey
from twr.solvers.newton.timeshare import Shares

LARGEST_SNR = 1e50
SMALLEST_SNR = 1e-100
LARGEST_VALUE = 1e150

Result = tuple[float, float, float, Five, Five, Three, int]
"""The fields of `Answer` without the powers. `passes` is −1 where the input is out of range."""


class _Flows(NamedTuple):
    """In the order of the weights w1, w2, w4 and w5."""

    up1: Flow
    up2: Flow
    down2: Flow
    down1: Flow


@lean_inline
def _flows(job: Job, power: Three, d12: float, d21: float) -> _Flows:
    links, n = job.gains.shape
    up = survey(job, np.int64(0))
    down = up if links == 2 else survey(job, links - 2)
    return _Flows(
        Flow(0, 0, power[0], d12, up.peak1, up.sum1 / n),
        Flow(1, 1, power[1], d21, up.peak2, up.sum2 / n),
        Flow(links - 1, 2, power[2], d12, down.peak2, down.sum2 / n),
        Flow(links - 2, 2, power[2], d21, down.peak1, down.sum1 / n),
    )


@lean_inline
def _in_range(flow: Flow) -> bool:
    snr = flow.peak * flow.budget
    if flow.share == 0:
        return snr <= LARGEST_SNR
    return SMALLEST_SNR <= snr <= LARGEST_SNR and max(flow.peak, flow.budget) <= LARGEST_VALUE


@lean_inline
def _phase(kind: int, a: Flow, b: Flow) -> Phase:
    """A flow with no share is replaced by an idle copy of the other, as its link may be dead."""
    if a.share == 0:
        a, b = b, a
    if b.share == 0:
        b = Flow(a.link, b.node, a.budget, 0.0, a.peak, a.mean)
        kind = max(kind, SEPARATE)
    return Phase(kind, a, b)


@lean
def _blocked(flow: Flow, index: int) -> Certificate:
    """All the weight on a flow that can carry nothing, at a price that nobody pays."""
    w = 1 / flow.share
    price = 2 * w * flow.peak
    weights = w * (index == 0), w * (index == 1), 0.0, w * (index == 2), w * (index == 3)
    prices = price if index == 0 else 0.0, price if index == 1 else 0.0, price if index > 1 else 0.0
    return Certificate(0.0, weights, prices)


@lean_inline
def _objective(limits: Five, d12: float, d21: float) -> float:
    rate = limits[2] / (d12 + d21)
    if d12 > 0:
        rate = min(rate, min(limits[0], limits[3]) / d12)
    if d21 > 0:
        rate = min(rate, min(limits[1], limits[4]) / d21)
    return rate


@lean
def solve_job(job: Job, power: Three, rho: float, sum_limit: bool, tol: float) -> Result:
    """Solve one problem, and leave the powers in `job.powers`."""
    n = job.gains.shape[1]
    # The larger flow's share is 1 throughout, whatever rho is; `unit` converts back.
    d12, d21 = (1.0, rho) if rho <= 1 else (1 / rho, 1.0)
    unit = d12 if rho < math.inf else 1.0
    flows = _flows(job, power, d12, d21)
    none = 0.0, 0.0, 0.0 if sum_limit else math.inf, 0.0, 0.0
    for index in range(4):
        flow = flows[index]
        if flow.share > 0 and (flow.peak == 0 or flow.budget == 0):
            if job.rank == 0:
                job.powers[:] = 0.0
            _, weights, prices = _blocked(flow, index)
            return 0.0, 0.0, 0.5, none, weights, prices, 1
    for flow in flows:
        if not _in_range(flow):
            return 0.0, 0.0, 0.5, none, none, (0.0, 0.0, 0.0), -1

    kind = ACCESS if sum_limit else SEPARATE
    access, passes1 = first_probe(job, _phase(kind, flows.up1, flows.up2), 0.5)
    broadcast, passes2 = first_probe(
        job, _phase(np.int64(BROADCAST), flows.down2, flows.down1), 0.5
    )
    outcome = descend(job, Outcome(access, broadcast, Shares(0.5, 0.5), passes1 + passes2), tol)
    t = outcome.shares.access
    limits = scale_and_measure(job, (factors(outcome, n), t))
    if not sum_limit:
        limits = limits[0], limits[1], math.inf, limits[3], limits[4]
    bound, w, a = certify(outcome, n)
    weights = w[0] * unit, w[1] * unit, w[2] * unit, w[3] * unit, w[4] * unit
    prices = a[0] * unit, a[1] * unit, a[2] * unit
    rate = _objective(limits, d12, d21)
    return rate * unit, bound * unit, t, limits, weights, prices, outcome.passes + 2


@entry
def solve_one(
    gains: Array,
    powers: Array,
    p1: float,
    p2: float,
    pr: float,
    rho: float,
    sum_limit: bool,
    tol: float,
    board: Array,
    rank: int,
    threads: int,
) -> Result:
    """`solve_job` with flat arguments, which Python passes fastest."""
    return solve_job(Job(gains, powers, board, rank, threads), (p1, p2, pr), rho, sum_limit, tol)
