"""Algorithm 4's decomposition with safeguarded Newton steps, for DF and the cut-set bound."""

from typing import NoReturn, cast

import numpy as np

from twr.kernels.threads import cores, in_slices, side_by_side
from twr.model.answer import Answer
from twr.model.problem import Problem
from twr.model.validation import Array
from twr.solvers import Request, in_batch
from twr.solvers.newton.batch import COLUMNS, solve_many
from twr.solvers.newton.driver import OUT_OF_RANGE, Result, solve_one
from twr.solvers.newton.team import leave, new_board
from twr.solvers.ranges import check_range

BRIEF = 2**21

_NO_START = np.zeros(0)
_NO_BOARD = np.zeros((0, 0))

# With fewer subcarriers to itself, a thread costs more to start than it saves.
_PER_THREAD = 2**15


def solve(request: Request) -> Answer:
    """Solve one problem."""
    asked, tol, earlier, threads, _, _ = request
    gains, (p1, p2, pr), sum_limit = asked.channel._gains, asked.budgets, _has_sum(asked)
    n = gains.shape[1]
    powers = np.empty((3, n))
    start = _NO_START if earlier is None else _as_start(earlier)
    problem = gains, powers, p1, p2, pr, asked.rho, sum_limit, tol, start
    if n < 2 * _PER_THREAD:
        result = solve_one(*problem, _NO_BOARD, 0, 1)
    else:
        result = _in_team(problem, n, min(threads or n, cores(), n // _PER_THREAD))
    rate, bound, t, limits, weights, prices, passes = result
    if passes == OUT_OF_RANGE:
        _refuse(asked)
    return Answer(rate, bound, (t, 1 - t), powers, limits, weights, prices, passes)


def solve_all(request: Request) -> Answer:
    """Solve a batch."""
    asked, size = request.problem, request.problem.size or 1
    gains = asked.channel._gains.reshape(-1, *asked.channel._gains.shape[-2:])
    n = gains.shape[-1]
    results, powers = np.empty((size, COLUMNS)), np.empty((size, 3, n))
    problems = gains, cast(Array, asked.power), cast(Array, asked.rho), _has_sum(asked), request.tol

    def work(start: int, stop: int) -> None:
        solve_many(*problems, powers, results, _NO_START, _NO_BOARD, start, stop)

    in_slices(work, size, request.threads, 4e-8 * (n + 128))
    for i in np.flatnonzero(results[:, -1] == OUT_OF_RANGE)[:1]:
        in_batch(int(i), solve, request)
    rate, bound, t, limits, weights, prices, passes = np.split(results, [1, 2, 3, 8, 13, 16], 1)
    shares, counts = np.hstack([t, 1 - t]), passes[:, 0].astype(np.int64)
    local = np.zeros(size, bool)
    return Answer(rate[:, 0], bound[:, 0], shares, powers, limits, weights, prices, counts, local)


def _has_sum(problem: Problem) -> bool:
    return not problem.strategy.limits[2].absent


def _in_team(
    problem: tuple[Array, Array, float, float, float, float, bool, float, Array],
    n: int,
    threads: int,
) -> Result:
    board = new_board(n, threads)
    return side_by_side(
        lambda rank: solve_one(*problem, board, rank, threads), threads, lambda: leave(board)
    )


def _as_start(answer: Answer) -> Array:
    """The start that the kernel takes; none from a strategy whose certificate has another form."""
    weights, prices = answer.weights, answer.prices
    if not (isinstance(weights, tuple) and isinstance(prices, tuple)):
        if np.shape(weights) != (5,):
            return _NO_START
        weights, prices = tuple(np.ravel(weights)), tuple(np.ravel(prices))
    t, *rest = cast(tuple[float, ...], answer.shares)
    if len(weights) != 5 or len(rest) != 1 or not 0 < t < 1:
        return _NO_START
    return np.array((*weights, *prices, t), dtype=float)


def _refuse(problem: Problem) -> NoReturn:
    check_range(problem)
    raise ValueError(
        f"rho = {problem.rho:g} with power {problem.power} puts the rate or its certificate beyond "
        "double precision: use rho = 0 or infinity for one direction, and a unit of power nearer 1"
    )
