"""Many boundary points of one strategy: on many rays of one channel, or on many channels."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twr.batch import BatchSolution
from twr.model.channel import Channel
from twr.model.solution import Solution
from twr.model.validation import Array, Budgets
from twr.solvers import Request, find

TOL = 1e-9
"""The tolerance of every solve."""

BATCHED = ("df", "cutset")
"""The strategies that the batch solver takes."""

# The batch solver returns every allocation, so a call is kept to this many subcarriers in all.
_BLOCK = 2**20


class Points(NamedTuple):
    """Solutions without their powers. All arrays have one shape."""

    rate: Array
    """R12, or R21 where rho is infinite."""
    t: Array
    upper_bound: Array
    status: NDArray[np.str_]

    @property
    def gap(self) -> Array:
        """As `Solution.gap`."""
        short = self.upper_bound > self.rate
        return 1 - np.divide(self.rate, self.upper_bound, where=short, out=np.ones(short.shape))

    def rates(self, rho: Array) -> tuple[Array, Array]:
        """R12 and R21, given the ratios that were asked for."""
        d12, d21 = directions(rho)
        return self.rate * d12, self.rate * d21


def directions(rho: Array) -> tuple[Array, Array]:
    """`twr.model.objectives.direction` for an array."""
    last = np.isinf(rho)
    return np.where(last, 0.0, 1.0), np.where(last, 1.0, rho)


def join(parts: Iterable[Points]) -> Points:
    """The points of all parts, in order."""
    return Points(*map(np.concatenate, zip(*parts, strict=True)))


def solve_points(
    channel: Channel, power: Budgets, rho: Array, strategy: str, threads: int = 1
) -> Points:
    """Solve for each entry of `rho`, on one channel or on the same entry of a batch.

    Nothing warns: warning filters are shared by all threads, so the callers count the statuses.
    """
    if strategy in BATCHED:
        return _solve_batched(channel, power, rho, strategy, threads)
    method = find(strategy, "newton")

    def one(i: int) -> tuple[float, float, float, str]:
        chosen = channel if len(channel.shape) == 1 else channel[i]
        request = Request(chosen, power, float(rho[i]), strategy, TOL, threads=1)
        solution = Solution(method(request), request.rho, strategy, "newton", TOL)
        return solution.rate, solution.t, solution.upper_bound, solution.status.value

    if threads == 1:
        rows = list(map(one, range(rho.size)))
    else:
        with ThreadPoolExecutor(threads) as pool:
            rows = list(pool.map(one, range(rho.size)))
    return Points(*map(np.array, zip(*rows, strict=True)))


def _solve_batched(
    channel: Channel, power: Budgets, rho: Array, strategy: str, threads: int
) -> Points:
    """What `twr.solve_batch` does, less its validation and its warning."""
    from twr.solvers.newton import solve_all

    def block(rows: slice) -> Points:
        gains = channel._gains[None] if len(channel.shape) == 1 else channel._gains[rows]
        ratios = rho[rows]
        budgets, team = np.tile(power, (ratios.size, 1)), min(threads, ratios.size)
        solved = solve_all(gains, budgets, ratios, strategy, TOL, team)
        batch = BatchSolution(*solved, ratios, strategy, TOL)
        return Points(batch.rate, batch.t, batch.upper_bound, batch.status)

    step = max(threads, _BLOCK // channel.n)
    return join(block(slice(i, i + step)) for i in range(0, rho.size, step))
