"""The compiled solver from end to end, for one problem."""

import math

from numba import types

from twr.kernels.jit import entry, lean, lean_inline
from twr.model.validation import Array
from twr.solvers.newton.descent import Outcome, descend
from twr.solvers.newton.finish import certify, factors, measure_chunk, scale_and_measure
from twr.solvers.newton.flows import Flows, plain_start, survey_chunk, surveyed
from twr.solvers.newton.job import Job, address_of, new_job, vector
from twr.solvers.newton.model import BITS, Five, Three
from twr.solvers.newton.passes import probe_chunk
from twr.solvers.newton.progress import CONVERGED, DEAD_FLOW, OUT_OF_RANGE, ROW_BYTES, Log
from twr.solvers.newton.safeguards.limits import (
    fits,
    in_range,
    is_dead,
    is_starved,
    proof_of_nothing,
)
from twr.solvers.newton.sampling import PATIENCE, best_guess
from twr.solvers.newton.starts import Earlier, other_start
from twr.solvers.newton.team import chunk_done, next_chunk

# A cold start that has taken this many passes, thirty times the usual, will not arrive.
_MOST_PASSES = 1000
# The best guess is backed up by the cold start, and that by one which takes another path.
_GUESS, _COLD, _ATTEMPTS = 0, 1, 3

LOG_SHAPE = (_ATTEMPTS * _MOST_PASSES, 2)
"""Of the array for a trace. Rows that are not used keep what they held."""

NO_START = (0.0, 0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0)
"""The weights, prices and shares that stand for no earlier solution."""

Result = tuple[float, float, float, Five, Five, Three, int, int]
"""value, bound, t, limits, weights, prices, passes and stop. A named tuple is slow to return."""


@lean_inline
def _help(job: Job) -> None:
    chunk = next_chunk(job)
    while chunk:
        survey_chunk(job, chunk)
        probe_chunk(job, chunk)
        measure_chunk(job, chunk)
        chunk_done(job)
        chunk = next_chunk(job)


@lean
def _search(
    job: Job, flows: Flows, sum_limit: bool, tol: float, earlier: Earlier, log: Log
) -> tuple[Outcome, int]:
    """Descend from one start after another until one converges. Also returns all their passes."""
    cold = plain_start(flows, sum_limit, job.n)
    guess, guessed = best_guess(job, flows, sum_limit, cold, earlier)
    passes = 0
    for attempt in range(_GUESS if guessed else _COLD, _ATTEMPTS):
        start = guess if attempt == _GUESS else cold if attempt == _COLD else other_start(cold)
        rows = log.address and log.address + attempt * _MOST_PASSES * ROW_BYTES
        most = PATIENCE if attempt == _GUESS else _MOST_PASSES
        outcome = descend(job, start, tol, most, Log(rows, log.unit))
        passes += outcome.passes
        if outcome.stop == CONVERGED:
            break
    return outcome, passes


@lean_inline
def _objective(limits: Five, d12: float, d21: float) -> float:
    up1, up2, both, down2, down1 = limits
    rate = both / (d12 + d21)
    if d12 > 0:
        rate = min(rate, min(up1, down2) / d12)
    if d21 > 0:
        rate = min(rate, min(up2, down1) / d21)
    return rate


@lean_inline
def _unsolved(sum_limit: bool, weights: Five, prices: Three, stop: int) -> Result:
    """A rate of 0, after the survey alone."""
    limits = 0.0, 0.0, 0.0 if sum_limit else math.inf, 0.0, 0.0
    return 0.0, 0.0, 0.5, limits, weights, prices, 1, stop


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
    old_weights: Five,
    old_prices: Three,
    old_shares: tuple[float, float],
    log: Array,
    board: Array,
    helper: bool,
) -> Result:
    """Solve one problem, and leave p1, p2 and pr in `powers`.

    The old numbers are an earlier solution's, or `NO_START`. `log` takes the trace, and `board` is
    that of `team`; either may be empty. A `helper` only does chunks for another thread's call, and
    its result means nothing.
    """
    job = new_job(gains, powers, board)
    refused = _unsolved(sum_limit, NO_START[0], NO_START[1], types.intp(OUT_OF_RANGE))
    if helper:
        _help(job)
        return refused
    # The larger flow's share is 1 throughout, whatever rho is; `unit` converts back.
    d12, d21 = (1.0, rho) if rho <= 1 else (1 / rho, 1.0)
    unit = d12 if rho < math.inf else 1.0
    flows = surveyed(job, (p1, p2, pr), d12, d21)
    for index in range(len(flows)):
        if is_dead(flows[index]):
            everything = vector(job.powers, powers.size)
            for i in range(powers.size):
                everything[i] = 0.0
            weights, prices = proof_of_nothing(flows[index], index, unit)
            return _unsolved(sum_limit, weights, prices, types.intp(DEAD_FLOW))
    for flow in flows:
        if not in_range(flow):
            return refused

    trace = Log(address_of(log), unit * BITS)
    earlier = Earlier(old_weights, old_prices, old_shares[0])
    outcome, passes = _search(job, flows, sum_limit, tol, earlier, trace)

    t = outcome.shares.access
    up1, up2, both, down2, down1 = scale_and_measure(job, (factors(outcome, job.n), t))
    limits = up1, up2, both if sum_limit else math.inf, down2, down1
    rate = _objective(limits, d12, d21)
    bound, (w1, w2, w3, w4, w5), (price1, price2, price_r) = certify(outcome, job.n)
    weights = w1 * unit, w2 * unit, w3 * unit, w4 * unit, w5 * unit
    prices = price1 * unit, price2 * unit, price_r * unit
    if is_starved(min(d12, d21), rate, bound, tol) or not fits(bound * unit, weights, prices):
        return refused
    passes += 2  # The survey and the measurement.
    return rate * unit, bound * unit, t, limits, weights, prices, passes, outcome.stop
