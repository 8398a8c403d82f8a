"""The compiled solver from end to end, for one problem."""

import math

import numpy as np

from twr.kernels.jit import entry, lean_inline
from twr.model.validation import Array
from twr.solvers.newton.descent import MOST_PASSES, PATIENCE, descend
from twr.solvers.newton.finish import certify, factors, scale_and_measure
from twr.solvers.newton.flows import plain_start, surveyed
from twr.solvers.newton.job import new_job
from twr.solvers.newton.model import Five, Flow, Three
from twr.solvers.newton.sampling import from_sample, sample_size
from twr.solvers.newton.starts import other_start, warm_start
from twr.solvers.ranges import LARGEST_VALUE, SNR_RANGE

OUT_OF_RANGE = -1

Result = tuple[float, float, float, Five, Five, Three, int]
"""The fields of `Answer` but the powers. `passes` can also be `OUT_OF_RANGE`."""


@lean_inline
def _in_range(flow: Flow) -> bool:
    snr = flow.peak * flow.budget
    if flow.share == 0:
        return snr <= SNR_RANGE[1]
    return SNR_RANGE[0] <= snr <= SNR_RANGE[1] and max(flow.peak, flow.budget) <= LARGEST_VALUE


@lean_inline
def _fits(bound: float, w: Five, prices: Three) -> bool:
    """Whether the bound, and each price that some weight needs, is a double with all its digits."""
    needs = 1.0, w[0] + w[2], w[1] + w[2], w[3] + w[4]
    for index, value in enumerate((bound, *prices)):
        if needs[index] != 0 and not (1e-300 < value < 1e300 and 1e-300 < needs[index] < 1e300):
            return False
    return True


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
    job, n = new_job(gains, powers, board, rank, threads), gains.shape[1]
    # The larger flow's share is 1 throughout, whatever rho is; `unit` converts back.
    d12, d21 = (1.0, rho) if rho <= 1 else (1 / rho, 1.0)
    unit = d12 if rho < math.inf else 1.0
    flows = surveyed(job, (p1, p2, pr), d12, d21)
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

    guess = cold = plain_start(flows, sum_limit, n)
    size = sample_size(flows, n)
    if start.size:
        guess = warm_start(cold, start, n)
    elif size:
        guess = from_sample(job, flows, sum_limit, cold, np.empty((job.links + 3, size)))
    passes = 2  # The survey and the measurement.
    # The cold start backs up a guess, and is itself backed up by one that takes another path.
    for attempt in range(0 if guess.guessed else 1, 3):
        begin = guess if attempt == 0 else cold if attempt == 1 else other_start(cold)
        outcome = descend(job, begin, tol, MOST_PASSES if attempt else PATIENCE)
        passes += outcome.passes
        if outcome.converged:
            break

    t = outcome.shares.access
    limits = scale_and_measure(job, (factors(outcome, n), t))
    if not sum_limit:
        limits = limits[0], limits[1], math.inf, limits[3], limits[4]
    bound, w, a = certify(outcome, n)
    weights = w[0] * unit, w[1] * unit, w[2] * unit, w[3] * unit, w[4] * unit
    prices = a[0] * unit, a[1] * unit, a[2] * unit
    rate = _objective(limits, d12, d21)
    # The power that so small a flow needs can underflow.
    starved = 0 < min(d12, d21) < 1e-100 and rate < (1 - tol) * bound
    if starved or not _fits(bound * unit, weights, prices):
        passes = OUT_OF_RANGE
    return rate * unit, bound * unit, t, limits, weights, prices, passes
