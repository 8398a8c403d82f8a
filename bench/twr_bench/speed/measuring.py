"""What the speed measurements share."""

import math
import statistics
from collections.abc import Callable
from itertools import product
from timeit import timeit
from typing import Any, NamedTuple

import twr
import twr_reference
from twr.channels import rayleigh
from twr.model.channel import ALL_LINKS, LINKS
from twr.model.validation import Array
from twr_bench.running import timing

SNRS_DB = range(-10, 41, 10)
CONIC = ("ecos", "clarabel")

_MOST_TAPS = 2**16  # Of a channel model. More independent subcarriers come from several draws.
_LONG = 0.05  # Seconds from which two calls are measurement enough.
_QUICK_PEER = 0.01  # A peer that takes less than this is run three times.


class Figure(NamedTuple):
    """One measured number, and its target if it has one."""

    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return self.value >= self.at_least
        return None if self.at_most is None else self.value <= self.at_most


class Task(NamedTuple):
    """A problem as a simulator holds it: plain arrays, and the other arguments of `twr.solve`."""

    links: list[Array]
    settings: dict[str, Any]
    snr_db: float
    smooth: bool

    def solve(self) -> twr.Solution:
        return twr.solve(twr.Channel(*self.links), **self.settings)


def fading(
    n: int, snr_db: float, smooth: bool, reciprocal: bool, seed: int, **more: Any
) -> twr.Channel:
    """Rayleigh fading over the paper's four taps, or independent on each subcarrier."""
    if smooth or n <= _MOST_TAPS:
        taps = 4 if smooth else n
        return rayleigh(n, snr_db, taps=taps, reciprocal=reciprocal, seed=seed, **more)
    parts = fading(_MOST_TAPS, snr_db, smooth, reciprocal, seed, size=-(-n // _MOST_TAPS), **more)
    names = LINKS if parts.direct12 is None else ALL_LINKS
    return twr.Channel(*(parts.link(name).ravel()[:n] for name in names))


def tasks(n: int, each: int, direct: bool = False, **settings: Any) -> list[Task]:
    """`each` problems at every SNR. Any four in a row are smooth or not, and reciprocal or not.

    A `direct` link is 10 dB below the others. Unless `settings` has a total, each budget is N.
    """
    settings = settings if "total" in settings else {"power": float(n), **settings}
    made = []
    for seed, (snr_db, _) in enumerate(product(SNRS_DB, range(each))):
        smooth, reciprocal = seed % 2 == 0, seed % 4 < 2
        below = snr_db - 10 if direct else None
        channel = fading(n, snr_db, smooth, reciprocal, seed, direct_snr_db=below)
        names = ALL_LINKS if direct else LINKS[:2] if reciprocal else LINKS
        made.append(Task([channel.link(name).copy() for name in names], settings, snr_db, smooth))
    return made


def seconds(call: Callable[[], object]) -> float:
    """The median time of a call after a warm-up, or for a long one the better of two."""
    first = timeit(call, number=1)
    if first > _LONG and (second := timeit(call, number=1)) > _LONG:
        return min(first, second)
    return timing.repeated(call, timing.Cost(0.0)).seconds


def installed(solvers: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(filter(twr_reference.available, solvers))


def peer_seconds(task: Task, solvers: tuple[str, ...]) -> float:
    """The least solver-only time of these peers. One that gives up early gets that time."""
    channel = twr.Channel(*task.links)

    def once(solver: str) -> float:
        took = twr_reference.solve(channel, solver=solver, **task.settings).solver_seconds
        return took or math.inf  # It raised an error, and has no time.

    def typical(solver: str) -> float:
        first = once(solver)
        if first > _QUICK_PEER:
            return first
        return statistics.median([first, once(solver), once(solver)])

    least = min(map(typical, solvers))
    return least if least < math.inf else math.nan
