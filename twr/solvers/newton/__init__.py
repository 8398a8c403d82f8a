"""Algorithm 4's decomposition with safeguarded Newton steps, for DF and the cut-set bound."""

import numpy as np

from twr.problem import LINKS, Array, Channel, direction
from twr.solution import Answer
from twr.solvers import Request
from twr.solvers.newton.batch import COLUMNS, solve_many
from twr.solvers.newton.driver import LARGEST_VALUE, OUT_OF_RANGE, SNR_RANGE, Result, solve_one
from twr.solvers.newton.team import leave, new_board
from twr.threads import cores, side_by_side

_NO_START = np.zeros(0)
_NO_BOARD = np.zeros((0, 0))

# From this size on, a start from a sample of the subcarriers and a second thread each pay.
_LARGE = 2**16
_SAMPLE = 2**12


def solve(request: Request) -> Answer:
    """Solve one problem."""
    if request.start is not None:
        warm = _solve_from(request, _as_start(request.start))
        if warm.rate >= (1 - request.tol) * warm.upper_bound:
            return warm
    large = request.channel._gains.shape[1] >= _LARGE
    return _solve_from(request, _sampled_start(request) if large else _NO_START)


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
        cause = _out_of_range(gains[i % len(gains)], power[i].tolist(), rho[i])
        raise ValueError(f"problem {i} of the batch: {cause}")
    return results, powers


def _solve_from(request: Request, start: Array) -> Answer:
    channel, (p1, p2, pr), rho, strategy, tol, _, threads = request
    gains = channel._gains
    n = gains.shape[1]
    powers = np.empty((3, n))
    problem = gains, powers, p1, p2, pr, rho, strategy == "df", tol, start
    if n < _LARGE:
        result = solve_one(*problem, _NO_BOARD, 0, 1)
    else:
        result = _in_team(problem, n, min(threads or n, cores(), 2 * n // _LARGE))
    rate, bound, t, limits, weights, prices, passes = result
    if passes == OUT_OF_RANGE:
        raise ValueError(_out_of_range(gains, [p1, p2, pr], rho))
    return Answer(rate, bound, t, powers, limits, weights, prices, passes)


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
    if np.shape(answer.weights) != (5,) or not 0 < answer.t < 1:
        return _NO_START
    return np.concatenate((answer.weights, answer.prices, (answer.t,)))


def _sampled_start(request: Request) -> Array:
    """The multipliers of the same problem on a sample of the subcarriers."""
    gains = request.channel._gains
    # An odd stride does not fall into step with combs of pilots or nulls.
    sample = Channel(*gains[:, :: gains.shape[1] // _SAMPLE | 1])
    p1, p2, pr = (budget * (sample.n / gains.shape[1]) for budget in request.power)
    try:
        return _as_start(
            _solve_from(request._replace(channel=sample, power=(p1, p2, pr)), _NO_START)
        )
    except ValueError:  # Whether the range is exceeded is for the whole problem to say.
        return _NO_START


def _out_of_range(gains: Array, power: list[float], rho: float) -> str:
    d12, d21 = direction(rho)
    peaks = gains.max(axis=1)[[0, 1, -2, -1]].tolist()
    low, high = SNR_RANGE
    for link, peak, budget, share in zip(
        LINKS, peaks, [*power, power[2]], (d12, d21, d21, d12), strict=True
    ):
        found = f"the largest gain of {link} is {peak:.3g} and its power is {budget:.3g}"
        if peak * budget > high or (share and peak * budget < low):
            return f"{found}: their product, the SNR, must be between {low:g} and {high:g}"
        if share and max(peak, budget) > LARGEST_VALUE:
            break
    return f"{found}: choose a unit of power in which neither exceeds {LARGEST_VALUE:g}"
