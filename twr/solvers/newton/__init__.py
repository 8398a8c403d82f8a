"""Algorithm 4's decomposition with safeguarded Newton steps, for DF and the cut-set bound."""

import numpy as np

from twr.problem import Array
from twr.solution import Answer
from twr.solvers import Request
from twr.solvers.newton.batch import COLUMNS, solve_many
from twr.solvers.newton.driver import solve_one
from twr.threads import side_by_side

_NO_BOARD = np.zeros((0, 0))


def solve(request: Request) -> Answer:
    """Solve one problem."""
    channel, (p1, p2, pr), rho, strategy, tol, start, threads = request
    gains = channel._gains
    powers = np.empty((3, gains.shape[1]))
    rate, bound, t, limits, weights, prices, passes = solve_one(
        gains, powers, p1, p2, pr, rho, strategy == "df", tol, _NO_BOARD, 0, 1
    )
    return Answer(rate, bound, t, powers, limits, weights, prices, passes)


def solve_all(
    gains: Array, power: Array, rho: Array, strategy: str, tol: float, threads: int
) -> tuple[Array, Array]:
    """Solve a batch. Returns a row of `COLUMNS` results and a (3, N) allocation for each."""
    size = len(rho)
    results, powers = np.empty((size, COLUMNS)), np.empty((size, 3, gains.shape[-1]))

    def work(rank: int) -> None:
        share = size * rank // threads, size * (rank + 1) // threads
        solve_many(gains, power, rho, strategy == "df", tol, powers, results, _NO_BOARD, *share)

    side_by_side(work, threads)
    return results, powers
