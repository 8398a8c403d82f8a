"""From solved chunks to tidy tables."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from twr.model.objectives import direction
from twr.model.validation import Array, check_amount, check_number
from twr.sweeps.grid import Grid
from twr.sweeps.sites import Site
from twr.sweeps.solves import Solves

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 2**24

# A rate that meets a target is known only to the solvers' tolerance, and is no outage.
_TOLERANCE = 1e-9
_COUNTED = ("inaccurate", "infeasible", "clipped")


class Wanted(NamedTuple):
    """What to make of the solves."""

    confidence: float = 0.95
    outage: float | None = None
    """The rate below which a fade is in outage."""
    per_fade: bool = False
    """Whether to keep every solve."""

    def check(self, solves: int) -> None:
        """Refuse, before any work is done, a table that could not be made."""
        if not 0 < check_number("confidence", self.confidence) < 1:
            raise ValueError(f"confidence must be above 0 and below 1, got {self.confidence}")
        if self.outage is not None:
            check_amount("outage", self.outage)
        if self.per_fade and solves > MAX_ROWS:
            raise ValueError(
                f"a table or a distribution of single fades has at most {MAX_ROWS} rows; "
                f"this one needs {solves}"
            )


class _Moments:
    """The running mean and spread of each cell. NaN stands for a fade that does not count."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._count, self._mean, self._squares = np.zeros((3, *shape))

    def add(self, chunk: Array) -> None:
        count = np.sum(~np.isnan(chunk), axis=0)
        mean = np.nansum(chunk, axis=0) / np.maximum(count, 1)
        shift, share = mean - self._mean, count / np.maximum(self._count + count, 1)
        self._squares += np.nansum((chunk - mean) ** 2, axis=0) + shift**2 * self._count * share
        self._mean += shift * share
        self._count += count

    def interval(self, confidence: float) -> tuple[Array, Array, Array]:
        """The mean, and the ends of Student's t interval. None of these quantities is negative."""
        from scipy.special import stdtrit

        count = self._count.ravel()
        mean = np.where(count > 0, self._mean.ravel(), np.nan)
        freedom = np.where(count > 1, count - 1, np.nan)
        half = stdtrit(freedom, (1 + confidence) / 2) * np.sqrt(
            self._squares.ravel() / freedom / count
        )
        return mean, np.maximum(mean - half, 0), mean + half


class Totals:
    """Running statistics of each cell, so that memory does not grow with the number of fades."""

    def __init__(self, grid: Grid, wanted: Wanted) -> None:
        self._grid, self._wanted = grid, wanted
        self._fades = 0
        means = ("value", "t") if grid.objective is None else ("value", "t", "r12", "r21")
        self._moments = {name: _Moments(grid.shape) for name in means}
        self._gap = np.full(grid.shape, np.nan)
        self.counts = {x: np.zeros(grid.shape, int) for x in (*_COUNTED, "unserved", "outage")}

    def add(self, chunk: Solves) -> None:
        """Pool in a chunk. The order of the chunks decides the last digits."""
        minimises = self._grid.form.minimises
        # A fade that is not served delivers nothing. No power can be put on it.
        value = np.where(chunk.served, chunk.value, np.nan if minimises else 0.0)
        for name, moments in self._moments.items():
            moments.add(value if name == "value" else getattr(chunk, name))
        self._gap = np.fmax(self._gap, np.fmax.reduce(chunk.gap(minimises)))
        events = {name: chunk.status == name for name in _COUNTED} | {"unserved": ~chunk.served}
        if self._wanted.outage is not None:
            events["outage"] = _in_outage(self._grid, chunk, self._wanted.outage)
        for name, happened in events.items():
            self.counts[name] += happened.sum(axis=0)
        self._fades += len(value)

    def table(self) -> pd.DataFrame:
        """A row for each cell: the means and the outage, with their intervals."""
        import pandas as pd

        grid, confidence = self._grid, self._wanted.confidence
        columns = _cells(grid, 1) | {"fades": self._fades}
        found = {name: moments.interval(confidence) for name, moments in self._moments.items()}
        t = found.pop("t")[0]
        if grid.objective is None:
            mean, low, high = found.pop("value")
            for name, share in zip(("r12", "r21"), direction(columns["rho"]), strict=True):
                found[name] = share * mean, share * low, share * high
        if self._wanted.outage is not None:
            found["outage"] = proportion(self.counts["outage"].ravel(), self._fades, confidence)
        for name, ends in found.items():
            columns |= zip((name, f"{name}_low", f"{name}_high"), ends, strict=True)
        floors, own = any(grid.form.floors), any(curve.own for curve in grid.curves)
        shown = {"inaccurate": True, "infeasible": floors, "unserved": floors or own}
        shown["clipped"] = own
        counts = {name: self.counts[name].ravel() for name, used in shown.items() if used}
        return pd.DataFrame(columns | {"t": t, "max_gap": self._gap.ravel()} | counts)


def proportion(events: Any, trials: Any, confidence: float) -> tuple[Array, Array, Array]:
    """The share of the trials, and Clopper and Pearson's interval, which holds for any rarity."""
    from scipy.special import betaincinv

    tail, others = (1 - confidence) / 2, trials - events
    low = np.where(events > 0, betaincinv(np.maximum(events, 1), others + 1, tail), 0.0)
    high = np.where(others > 0, betaincinv(events + 1, np.maximum(others, 1), 1 - tail), 1.0)
    return events / trials, low, high


def _in_outage(grid: Grid, solves: Solves, rate: float) -> Any:
    """R12 counts, but for the ray that has none. A fade that is not served is always in outage."""
    carried = solves.value if grid.objective is None else solves.r12
    return ~solves.served | (carried < rate * (1 - _TOLERANCE))


def per_fade_table(grid: Grid, solved: Solves, outage: float | None = None) -> pd.DataFrame:
    """A row for each solve."""
    import pandas as pd

    count = len(solved.value)
    flat = Solves._make(field.ravel() for field in solved)
    columns = {"fade": np.arange(count).repeat(math.prod(grid.shape))} | _cells(grid, count)
    if grid.objective is not None:
        columns["value"] = flat.value
    columns |= {"r12": flat.r12, "r21": flat.r21, "t": flat.t}
    columns["upper_bound" if grid.objective is None else "bound"] = flat.bound
    columns |= {"gap": flat.gap(grid.form.minimises), "status": flat.status}
    if outage is not None:
        columns["outage"] = _in_outage(grid, flat, outage)
    return pd.DataFrame(columns)


def _cells(grid: Grid, repeats: int) -> dict[str, Any]:
    site, ratio, curve = np.tile(np.indices(grid.shape).reshape(3, -1), repeats)
    axes: dict[str, tuple[Any, Any]] = {
        name: (values, site)
        for name, values in zip(Site._fields, zip(*grid.sites, strict=True), strict=True)
    }
    axes |= {"rho": (grid.rho, ratio), "strategy": ([x.name for x in grid.curves], curve)}
    return {name: np.array(x)[pick] for name, (x, pick) in axes.items() if x[0] is not None}
