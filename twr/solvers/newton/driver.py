"""The compiled solver from end to end, for one problem."""

import math
from typing import NamedTuple

import numpy as np

from twr.jit import entry, lean, lean_inline
from twr.problem import Array
from twr.solvers.newton.descent import descend
from twr.solvers.newton.finish import certify, factors, scale_and_measure
from twr.solvers.newton.model import ACCESS, BROADCAST, SEPARATE, Five, Flow, Job, Phase, Three
from twr.solvers.newton.starts import NO_GUESS, first_probe, oriented, recalled, survey
from twr.solvers.newton.timeshare import Shares

# The passes multiply up to four SNRs, each up to 2^52 times the link's when its phase is short.
SNR_RANGE = (1e-100, 1e50)
LARGEST_VALUE = 1e200
OUT_OF_RANGE = -1

Result = tuple[float, float, float, Five, Five, Three, int]
"""The fields of `Answer` but the powers. `passes` can also be `OUT_OF_RANGE`."""


class _Flows(NamedTuple):
    """In the order of the weights w1, w2, w4 and w5."""

    up1: Flow
    up2: Flow
    down2: Flow
    down1: Flow


@lean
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
        return snr <= SNR_RANGE[1]
    return SNR_RANGE[0] <= snr <= SNR_RANGE[1] and max(flow.peak, flow.budget) <= LARGEST_VALUE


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
def _blocked(flow: Flow, index: int, unit: float) -> tuple[Five, Three]:
    """All the weight on a flow that can carry nothing, at a price that nobody would pay."""
    w = min(unit / flow.share, 1e300 / max(flow.peak, 1.0))
    price = 2 * w * flow.peak
    weights = w * (index == 0), w * (index == 1), 0.0, w * (index == 2), w * (index == 3)
    return weights, (price * (index == 0), price * (index == 1), price * (index > 1))


@lean_inline
def _objective(limits: Five, d12: float, d21: float) -> float:
    rate = limits[2] / (d12 + d21)
    if d12 > 0:
        rate = min(rate, min(limits[0], limits[3]) / d12)
    if d21 > 0:
        rate = min(rate, min(limits[1], limits[4]) / d21)
    return rate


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
    start: Array,
    board: Array,
    rank: int,
    threads: int,
) -> Result:
    """Solve one problem, and leave p1, p2 and pr in `powers`.

    `start` is empty, or an earlier solution's five weights, three prices and t. The last three
    arguments place this call in a team of threads.
    """
    job, n = Job(gains, powers, board, rank, threads), gains.shape[1]
    # The larger flow's share is 1 throughout, whatever rho is; `unit` converts back.
    d12, d21 = (1.0, rho) if rho <= 1 else (1 / rho, 1.0)
    unit = d12 if rho < math.inf else 1.0
    flows = _flows(job, (p1, p2, pr), d12, d21)
    nothing = 0.0, 0.0, 0.0 if sum_limit else math.inf, 0.0, 0.0
    for index in range(4):
        flow = flows[index]
        if flow.share > 0 and (flow.peak == 0 or flow.budget == 0):
            for node in range(3 if rank == 0 else 0):
                for i in range(n):
                    powers[node, i] = 0.0
            weights, prices = _blocked(flow, index, unit)
            return 0.0, 0.0, 0.5, nothing, weights, prices, 1
    for flow in flows:
        if not _in_range(flow):
            return 0.0, 0.0, 0.5, nothing, nothing, (0.0, 0.0, 0.0), OUT_OF_RANGE

    phase1, rate1 = oriented(_phase(ACCESS if sum_limit else SEPARATE, flows.up1, flows.up2), n)
    phase2, rate2 = oriented(_phase(BROADCAST, flows.down2, flows.down1), n)
    t, guess1, guess2 = min(max(rate2 / (rate1 + rate2), 0.2), 0.8), NO_GUESS, NO_GUESS
    if start.size:
        t = start[8]
        phase1, guess1 = recalled(phase1, start, t, n)
        phase2, guess2 = recalled(phase2, start, 1 - t, n)
    access, passes1 = first_probe(job, phase1, guess1, t)
    relay, passes2 = first_probe(job, phase2, guess2, 1 - t)
    outcome = descend(job, access, relay, Shares(t, 1 - t), passes1 + passes2, tol)

    t = outcome.shares.access
    limits = scale_and_measure(job, (factors(outcome, n), t))
    if not sum_limit:
        limits = limits[0], limits[1], math.inf, limits[3], limits[4]
    bound, w, a = certify(outcome, n)
    weights = w[0] * unit, w[1] * unit, w[2] * unit, w[3] * unit, w[4] * unit
    prices = a[0] * unit, a[1] * unit, a[2] * unit
    passes = outcome.passes + 2  # The survey and the measurement are passes too.
    return _objective(limits, d12, d21) * unit, bound * unit, t, limits, weights, prices, passes
