"""From solved chunks to tidy tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from twr.model.objectives import direction
from twr.regions.points import Points
from twr.sweeps.grid import Grid

if TYPE_CHECKING:
    import pandas as pd


class Totals:
    """Running statistics of each cell, so that memory does not grow with the number of fades."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._fades = 0
        self._mean, self._squares, self._t, self._gap = np.zeros((4, *grid.shape))
        self.inaccurate = np.zeros(grid.shape, int)

    def add(self, chunk: Points) -> None:
        """Pool in a chunk. The order of the chunks decides the last digits."""
        count, mean = len(chunk.rate), chunk.rate.mean(axis=0)
        shift, share = mean - self._mean, count / (self._fades + count)
        self._squares += ((chunk.rate - mean) ** 2).sum(axis=0) + shift**2 * self._fades * share
        self._mean += shift * share
        self._t += chunk.t.sum(axis=0)
        self._gap = np.maximum(self._gap, chunk.gap.max(axis=0))
        self.inaccurate += (chunk.status == "inaccurate").sum(axis=0)
        self._fades += count

    def table(self, confidence: float) -> pd.DataFrame:
        """A row for each cell: the mean rates with Student's t intervals."""
        import pandas as pd
        from scipy.special import stdtrit

        count, mean = self._fades, self._mean.ravel()
        half = np.full_like(mean, np.nan)
        if count > 1:
            quantile = stdtrit(count - 1, (1 + confidence) / 2)
            half = quantile * np.sqrt(self._squares.ravel() / (count - 1) / count)
        columns = _cells(self._grid, 1)
        columns["fades"] = count
        for name, share in zip(("r12", "r21"), direction(columns["rho"]), strict=True):
            columns[name] = share * mean
            columns[f"{name}_low"] = share * np.maximum(mean - half, 0)
            columns[f"{name}_high"] = share * (mean + half)
        proof = {"max_gap": self._gap.ravel(), "inaccurate": self.inaccurate.ravel()}
        return pd.DataFrame(columns | {"t": self._t.ravel() / count} | proof)


def per_fade_table(grid: Grid, solved: Points) -> pd.DataFrame:
    """A row for each solve."""
    import pandas as pd

    count = len(solved.rate)
    points = Points._make(field.ravel() for field in solved)
    cells = _cells(grid, count)
    columns = {"fade": np.arange(count).repeat(solved.rate[0].size)} | cells
    r12, r21 = points.rates(cells["rho"])
    proof = {"upper_bound": points.upper_bound, "gap": points.gap, "status": points.status}
    return pd.DataFrame(columns | {"r12": r12, "r21": r21, "t": points.t} | proof)


def _cells(grid: Grid, repeats: int) -> dict[str, Any]:
    level, ratio, name = np.tile(np.indices(grid.shape).reshape(3, -1), repeats)
    picks = zip(grid._fields, grid, (level, level, ratio, name), strict=True)
    return {field: np.array(values)[pick] for field, values, pick in picks}
