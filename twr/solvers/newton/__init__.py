"""Algorithm 4's decomposition with safeguarded Newton steps, for DF and the cut-set bound."""

from typing import NoReturn

import numpy as np

from twr.kernels.threads import cores, side_by_side
from twr.model.channel import Channel
from twr.model.solution import Answer
from twr.model.validation import Array, check_power
from twr.solvers import Request
from twr.solvers.newton.batch import COLUMNS, solve_many
from twr.solvers.newton.driver import OUT_OF_RANGE, Result, solve_one
from twr.solvers.newton.team import leave, new_board
from twr.solvers.ranges import check_range

_NO_START = np.zeros(0)
_NO_BOARD = np.zeros((0, 0))

# With fewer subcarriers to itself, a thread costs more to start than it saves.
_PER_THREAD = 2**15


def solve(request: Request) -> Answer:
    """Solve one problem."""
    channel, (p1, p2, pr), rho, strategy, tol, earlier, threads = request
    gains = channel._gains
    n = gains.shape[1]
    powers = np.empty((3, n))
    start = _NO_START if earlier is None else _as_start(earlier)
    problem = gains, powers, p1, p2, pr, rho, strategy == "df", tol, start
    if n < 2 * _PER_THREAD:
        result = solve_one(*problem, _NO_BOARD, 0, 1)
    else:
        result = _in_team(problem, n, min(threads or n, cores(), n // _PER_THREAD))
    rate, bound, t, limits, weights, prices, passes = result
    if passes == OUT_OF_RANGE:
        _refuse(request)
    return Answer(rate, bound, t, powers, limits, weights, prices, passes)


def solve_all(
    gains: Array, power: Array, rho: Array, strategy: str, tol: float, threads: int
) -> tuple[Array, Array]:
    """Solve a batch. Returns a row of `COLUMNS` results and a (3, N) allocation for each."""
    size = len(rho)
    results, powers = np.empty((size, COLUMNS)), np.empty((size, 3, gains.shape[-1]))
    problems = gains, power, rho, strategy == "df", tol, powers, results, _NO_START, _NO_BOARD

    def work(rank: int) -> None:
        solve_many(*problems, size * rank // threads, size * (rank + 1) // threads)

    side_by_side(work, threads)
    for i in np.flatnonzero(results[:, -1] == OUT_OF_RANGE)[:1]:
        channel = Channel(*gains[i % len(gains)])
        try:
            _refuse(Request(channel, check_power(power[i]), float(rho[i]), strategy, tol))
        except ValueError as error:
            raise ValueError(f"problem {i} of the batch: {error}") from None
    return results, powers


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
    if len(weights) != 5 or not 0 < answer.t < 1:
        return _NO_START
    return np.array((*weights, *prices, answer.t), dtype=float)


def _refuse(request: Request) -> NoReturn:
    check_range(request)
    raise ValueError(
        f"rho = {request.rho:g} with power {request.power} puts the rate or its certificate beyond "
        "double precision: use rho = 0 or infinity for one direction, and a unit of power nearer 1"
    )
