"""Many solutions without their powers: on many rays of one channel, or on many channels."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twr.batch import solve_posed
from twr.model.answer import relative_gap
from twr.model.channel import Channel
from twr.model.objectives import direction
from twr.model.validation import Array
from twr.posing import pose_batch
from twr.strategies.definition import Strategy

TOL = 1e-9
"""The tolerance of every solve."""

# A batch holds every allocation, so a call is kept to this many subcarriers in all.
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
        return np.asarray(relative_gap(self.rate, self.upper_bound))

    def rates(self, rho: Array) -> tuple[Array, Array]:
        """R12 and R21, given the ratios that were asked for."""
        d12, d21 = direction(rho)
        return self.rate * d12, self.rate * d21


def join(parts: Iterable[Points]) -> Points:
    """The points of all parts, in order."""
    return Points(*map(np.concatenate, zip(*parts, strict=True)))


def solve_points(
    channel: Channel,
    power: ArrayLike | None,
    rho: Array,
    strategy: str | Strategy,
    threads: int = 1,
    **limits: Any,
) -> Points:
    """Solve for each entry of `rho`, on one channel or on the same entry of a batch."""
    problems = pose_batch(channel, power, rho, strategy, **limits)

    def block(rows: slice) -> Points:
        batch = solve_posed(problems.pick(rows), TOL, threads)
        return Points(batch.rate, batch.t, batch.upper_bound, batch.status)

    step = max(threads, _BLOCK // channel.n)
    return join(block(slice(i, i + step)) for i in range(0, rho.size, step))
