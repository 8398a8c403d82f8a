"""Algorithm 4's decomposition with safeguarded Newton steps, for DF and the cut-set bound.

docs/method.md derives the method. To read the algorithm, take `model`, `passes`, `derivatives`,
`steps`, `timeshare` and `descent` in that order; `driver` runs it from `starts` to `finish`. All
that only keeps it safe is in `safeguards`, and `job` and `team` are machinery.

The words that these modules use:

    phase     The terminals' part of the time (access), or the relay's (broadcast).
    flow      One direction of traffic within a phase. Its share is its rate for each unit of the
              objective, and its lead is how far it is ahead of that, compared with the other flow.
    level     A water level: a weight divided by a price. Depth is level times gain, less 1.
    own       θ, the part of the terminals' weight that is on the first one's own limit.
    joint     1 − θ, the part on the sum limit.
    point     The variables of a phase's dual: two levels and θ.
    pass      One loop over the subcarriers. It is cut into chunks for threads, and then tiles.
    probe     A point with the sums of a pass there. The pass leaves its powers in place.
    spent     A transmitter's power divided by its level. Its allowance is the same of its budget.
    tangent   The line, in the phase's time, below which a probe proves the phase's rate to be.
    mixture   Powers in place that mix those of two probes.
    side      A phase's probe together with its mixture, if it has one.
    reach     The rate that a side surely has, and its bound. Their relative distance is its gap.
    tie       A subcarrier that is worth the same to both terminals. The dual has a kink there.
"""

from functools import partial
from typing import Any, NoReturn

import numpy as np

from twr.kernels.threads import cores, in_slices
from twr.model.answer import Answer, Trace, new_answers
from twr.model.problem import Problem
from twr.model.validation import Array
from twr.solvers import Request, in_batch
from twr.solvers.newton.batch import solve_many
from twr.solvers.newton.driver import LOG_SHAPE, NO_START, solve_one
from twr.solvers.newton.progress import OUT_OF_RANGE, REASONS
from twr.solvers.newton.team import with_helpers
from twr.solvers.ranges import check_range

BRIEF = 2**21

_NOTHING = np.zeros((0, 0))

# With fewer subcarriers to itself, a thread costs more to start than it saves.
_PER_THREAD = 2**15
# Roughly what a subcarrier costs, and how many the work between passes is worth.
_SECONDS, _OVERHEAD = 3e-8, 128
_SUM_LIMIT = 2  # Its place among the strategy's limits.


class _Own(Answer):
    """An answer of this method, whose tuples the kernel takes as a start just as they are."""

    __slots__ = ()


def solve(request: Request) -> Answer:
    """Solve one problem."""
    problem: Any  # Its fields are quicker to read than its typed properties.
    problem, tol, earlier, threads, traced, _ = request
    gains, (p1, p2, pr), rho = problem.channel._gains, problem.power, problem.objective.rho
    n, sum_limit = gains.shape[1], not problem.strategy.limits[_SUM_LIMIT].absent
    powers = np.empty((3, n))
    weights, prices, shares = NO_START if earlier is None else _as_start(earlier)
    log = np.full(LOG_SHAPE, np.nan) if traced else _NOTHING
    given = gains, powers, p1, p2, pr, rho, sum_limit, tol, weights, prices, shares, log
    if n < 2 * _PER_THREAD or (team := min(threads or cores(), n // _PER_THREAD)) == 1:
        result = solve_one(*given, _NOTHING, False)
    else:
        result = with_helpers(partial(solve_one, *given), n, team - 1)
    value, bound, t, limits, weights, prices, passes, stop = result
    if stop == OUT_OF_RANGE:
        _refuse(problem)
    trace = _trace(log, value, bound, stop) if traced else None
    return _Own(value, bound, (t, 1 - t), powers, limits, weights, prices, passes, False, trace)


def solve_all(request: Request) -> Answer:
    """Solve a batch."""
    problems = request.problem
    gains = problems.channel._gains.reshape(-1, *problems.channel._gains.shape[-2:])
    sum_limit = not problems.strategy.limits[_SUM_LIMIT].absent
    answers = new_answers(problems)
    stops = np.empty_like(answers.passes)
    arguments: tuple[Any, ...] = (
        *(gains, problems.power, problems.rho, sum_limit, request.tol),
        *(answers.value, answers.bound, answers.shares, answers.powers, answers.limits),
        *(answers.weights, answers.prices, answers.passes, stops, _NOTHING),
    )
    each = _SECONDS * (problems.channel.n + _OVERHEAD)
    in_slices(partial(solve_many, *arguments), len(stops), request.threads, each)
    for index in np.flatnonzero(stops == OUT_OF_RANGE)[:1]:
        in_batch(int(index), solve, request)  # Alone, it raises the error.
    return answers


def _as_start(answer: Any) -> Any:
    """The weights, prices and shares; none from an answer whose certificate has another form."""
    start = answer.weights, answer.prices, answer.shares
    if type(answer.weights) is tuple and type(answer) is _Own:
        return start
    if [np.shape(part) for part in start] != [(5,), (3,), (2,)]:
        return NO_START
    return [tuple(map(float, part)) for part in start]


def _trace(log: Array, value: float, bound: float, stop: int) -> Trace:
    """The last iteration's entries are those of the answer, whose rate is measured."""
    rows = log[~np.isnan(log).any(axis=1)]
    values, bounds = np.vstack([rows[:-1], (value, bound)]).T
    return Trace(values, bounds, REASONS[stop])


def _refuse(problem: Problem) -> NoReturn:
    check_range(problem)
    raise ValueError(
        f"rho = {problem.rho:g} with power {problem.power} puts the rate or its certificate beyond "
        "double precision: use rho = 0 or infinity for one direction, and a unit of power nearer 1"
    )
