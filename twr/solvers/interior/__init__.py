"""One primal-dual interior-point method for every protocol, objective and limit on power.

It reads the strategy and the objective as tables, and an iteration costs O(N). docs/interior.md
derives it.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from twr.kernels.simd import LANES
from twr.kernels.threads import in_slices
from twr.model.answer import Answer, Trace
from twr.model.channel import ALL_LINKS, ENDS
from twr.model.problem import Problem
from twr.model.validation import Array
from twr.solvers import Request, in_batch
from twr.solvers.interior.driver import solve_many
from twr.solvers.interior.iteration import PACES
from twr.solvers.interior.records import ASKED, PLAN, REPORT, Record, Stop
from twr.solvers.interior.table import LARGE, ROWS_FOR_MASK, ROWS_FOR_SUM
from twr.solvers.ranges import LARGEST_VALUE, SNR_RANGE
from twr.strategies.definition import Strategy

BRIEF = 2**17

_NO_MASK = np.zeros((0, 0))
_NO_MASK.flags.writeable = False
_NO_SHARES, _NO_ROOM, _NO_LOG = np.zeros(0), np.zeros(0), np.zeros((0, 2))
_NO_FLOW = (0.0, 0.0, 0.0)

_REASONS = {
    Stop.CONVERGED: "converged",
    Stop.INFEASIBLE: "the target rates are proven infeasible",
    Stop.STALLED: "the gap stopped closing",
    Stop.UNDECIDED: "the target rates are within rounding of the most that is possible",
}


def solve(request: Request) -> Answer:
    """Solve one problem. The method has no warm start and uses one thread."""
    problem = request.problem
    strategy, gains = problem.strategy, problem.channel._gains
    asked = np.ndarray(1, ASKED, np.array(_asked(request)))  # Quicker than a view.
    reports, powers = np.zeros(1, REPORT), np.empty((1, len(strategy.senders), gains.shape[1]))
    log = np.zeros((sum(pace.iterations for pace in PACES), 2)) if request.trace else _NO_LOG
    given = _plan(strategy), asked, gains[None], *_common(problem), powers, log, reports
    solve_many(*given, _room(problem) if gains.shape[1] > LARGE else _NO_ROOM, 0, 1)
    report: Any = reports.item()
    value, bound, shares, limits, weights, prices, passes, iterations, stop = report
    if stop == Stop.OUT_OF_RANGE:
        raise ValueError(
            f"the problem is beyond double precision: the SNRs that it needs or that its budgets "
            f"allow must lie between {SNR_RANGE[0]:g} and {SNR_RANGE[1]:g}, and its powers between "
            f"{1 / LARGEST_VALUE:g} and {LARGEST_VALUE:g}"
        )
    trace = None
    if request.trace:
        unit = -1 if problem.objective.form.minimises else 1 / math.log(2)
        values, bounds = np.vstack([log[:iterations][:-1] * unit, (value, bound)]).T
        trace = Trace(values, bounds, _REASONS[stop])
    count = len(strategy.limits)
    return Answer(
        value,
        bound,
        shares[: len(strategy.phases)],
        powers[0],
        limits[:count],
        weights[:count],
        prices,
        passes,
        trace=trace,
    )


def solve_all(request: Request) -> Answer:
    """Solve a batch."""
    problem, size = request.problem, request.problem.size or 1
    strategy, n = problem.strategy, problem.channel.n
    gains = problem.channel._gains.reshape(-1, *problem.channel._gains.shape[-2:])
    columns = [np.broadcast_to(column, size) for column in _asked(request)]
    asked = np.stack(columns, axis=1).view(ASKED)[:, 0]
    reports, powers = np.zeros(size, REPORT), np.empty((size, len(strategy.senders), n))
    arguments = _plan(strategy), asked, gains, *_common(problem), powers, _NO_LOG, reports

    def work(start: int, stop: int) -> None:
        solve_many(*arguments, _room(problem) if n > LARGE else _NO_ROOM, start, stop)

    in_slices(work, size, request.threads, 5e-7 * (n + 64))
    for i in np.flatnonzero(reports["stop"] == Stop.OUT_OF_RANGE)[:1]:
        in_batch(int(i), solve, request)
    count = len(strategy.limits)
    return Answer(
        reports["value"].copy(),
        reports["bound"].copy(),
        reports["shares"][:, : len(strategy.phases)].copy(),
        powers,
        reports["limits"][:, :count].copy(),
        reports["weights"][:, :count].copy(),
        reports["prices"].copy(),
        reports["passes"].copy(),
        np.zeros(size, bool),
    )


def _asked(request: Request) -> tuple[Any, ...]:
    """The fields of `ASKED` in a row. For a batch, some hold a number for each problem."""
    problem, form = request.problem, request.problem.objective.form
    first, second, *_ = *form.flows, _NO_FLOW, _NO_FLOW
    return (
        *(problem.budgets if problem.size is None else np.transpose(problem.budgets)),
        math.inf if problem.total is None else problem.total,
        *first,
        *second,
        *form.floors,
        form.floor_worth,
        form.circuit or 0.0,
        request.tol,
        float(request.thrifty),
    )


def _room(problem: Problem) -> Array:
    """Memory for a large table. NumPy asks the system for huge pages, and Numba does not."""
    phases, masked = problem.strategy.phases, problem.mask is not None
    rows = len(phases) * (ROWS_FOR_MASK if masked else ROWS_FOR_SUM)
    return np.empty(rows * (problem.channel.n + 2 * LANES))


def _common(problem: Problem) -> tuple[Array, Array]:
    mask = _NO_MASK if problem.mask is None else problem.mask
    return mask, _NO_SHARES if problem.shares is None else np.array(problem.shares)


@lru_cache(maxsize=64)
def _plan(strategy: Strategy) -> Record:
    plans = np.zeros(1, PLAN)
    plan, (phases, _, limits) = plans[0], strategy.incidence.shape
    plan["phases"], plan["limits"] = phases, limits
    plan["incidence"][:phases, :, :limits] = strategy.incidence
    plan["coefficients"][:, :limits] = strategy.coefficients
    plan["absent"][:limits] = [limit.absent for limit in strategy.limits]
    for k, links in enumerate(strategy.heard):
        plan["link"][k] = [*map(ALL_LINKS.index, links), -1][:2]
        plan["node"][k] = [ENDS[link][0] for link in (links[0], links[-1])]
        plan["sender"][k] = [strategy.row(k, link) for link in (links[0], links[-1])]
    return plans
