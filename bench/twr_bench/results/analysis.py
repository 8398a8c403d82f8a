"""A saved run as a table, with the quantities that reports and comparisons draw from it."""

import math
import re
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from twr.model.validation import Array
from twr_bench.results import stats
from twr_bench.results.schema import (
    ACCURACY,
    DEFAULT_METHOD,
    OPTIMAL,
    OURS,
    SCALING,
    USER,
    Entrant,
    Key,
    Row,
)
from twr_bench.results.store import Run

Frame: TypeAlias = Any  # A pandas DataFrame.

KEY = list(Key._fields)
NOT_CONVEX = ("af",)
"""Strategies whose bound is not tight, so that answers are held against the best one found."""

FALSE_CLAIM = 1e-6
"""The share by which a claimed rate may exceed the achieved one."""

_QUIET_SHARE = 0.9


class Grid(NamedTuple):
    """One solver's measurements in the scaling suite. A failure is infinite."""

    sizes: Array
    values: Array
    """A row for each size and a column for each instance."""
    medians: Array

    def at(self, n: int) -> float:
        """The median at one size."""
        return float(self.medians[self.sizes == n][0])

    def clipped(self, floor: float, unit: float = 1.0) -> "Grid":
        """In another unit and no lower than `floor`, for a log axis."""
        return Grid(self.sizes, *(np.maximum(x, floor) / unit for x in self[1:]))


class Analysis:
    """The rows of a run, with `answered`, `shortfall`, `false_optimal` and `overclaimed` added."""

    def __init__(self, run: Run) -> None:
        self.run, self.manifest = run, run.manifest
        self.convex = run.manifest.strategy not in NOT_CONVEX
        present = {row.solver for row in run.rows}
        self.solvers = [solver for solver in run.manifest.solvers if solver.name in present]
        self.rows: Frame = self._derive(pd.DataFrame(run.rows, columns=Row._fields))
        self.scaling: Frame = self.rows[self.rows["suite"] == SCALING]
        self.accuracy: Frame = self.rows[self.rows["suite"] == ACCURACY]
        # The instances that every solver has a row for, even if only a skipped one.
        entrants = self.rows.groupby(KEY)["solver"].transform("size")
        self.shared: Frame = self.rows[entrants == len(self.solvers)]
        self.sizes: list[int] = sorted(set(self.scaling["n"]))
        self._fits: dict[tuple[Entrant, str], stats.Fit | None] = {}

    def _derive(self, rows: Frame) -> Frame:
        rows["answered"] = rows["rate"].notna()
        rows["best"] = np.fmax(rows.groupby(KEY)["rate"].transform("max"), rows["attained"])
        # Only a rate that somebody achieved proves that another is not optimal.
        behind = (1 - rows["rate"] / rows["best"]).where(rows["best"] > 0, 0.0)
        shortfall = rows["error"] if self.convex else behind
        rows["shortfall"] = shortfall.clip(lower=0).where(rows["answered"], 1.0)
        tolerance = rows["solver"].map({solver.name: solver.tol for solver in self.solvers})
        rows["false_optimal"] = (rows["status"] == OPTIMAL) & (behind > tolerance)
        rows["overclaimed"] = rows["claimed"] > rows["rate"] * (1 + FALSE_CLAIM)
        return rows

    @property
    def baseline(self) -> Entrant:
        """The solver whose speed-ups are stated: ours if there is one, else the first."""
        return min(self.solvers, key=lambda s: (s.name != DEFAULT_METHOD, s.kind != OURS))

    def disturbance(self) -> str:
        """Why the times cannot be trusted, or nothing. A user's solver may wait by design."""
        built_in = self.rows["solver"].isin([s.name for s in self.solvers if s.kind != USER])
        share = self.rows["cpu_share"][built_in].mean()
        if not share < _QUIET_SHARE:
            return ""
        return f"the solvers had the processor for only {share:.0%} of the measured time"

    def label(self, solver: Entrant) -> str:
        """The name without its folders, unless they tell it from another."""
        short = [re.split(r"[/\\]", s.name)[-1] for s in (solver, *self.solvers)]
        return short[0] if short.count(short[0]) == 2 else solver.name

    def of(self, solver: Entrant, rows: Frame | None = None) -> Frame:
        rows = self.rows if rows is None else rows
        return rows[rows["solver"] == solver.name]

    def grid(self, solver: Entrant, column: str) -> Grid:
        rows = self.of(solver, self.scaling)
        rows = rows.assign(value=rows[column].where(rows["answered"], np.inf))
        table = rows.pivot_table("value", "n", "instance", aggfunc="first")
        table = table.reindex(index=self.sizes, columns=sorted(set(self.scaling["instance"])))
        values = table.to_numpy(float)
        return Grid(np.array(self.sizes, float), values, stats.median(values))

    def times(self, solver: Entrant) -> Grid:
        """Solver-only time for a peer, and the whole call for the others."""
        return self.grid(solver, "solver_seconds")

    def fit(self, solver: Entrant, column: str = "solver_seconds") -> stats.Fit | None:
        if self.sizes and (solver, column) not in self._fits:
            sizes, values, _ = self.grid(solver, column)
            rise = 0 if column == "passes" else stats.RISE  # Passes have no fixed cost.
            self._fits[solver, column] = stats.fit_exponent(sizes, values, rise)
        return self._fits.get((solver, column))

    def speed_up(self, solver: Entrant, over: Entrant) -> Grid:
        """Ratios of the times: 0 where `solver` failed, and infinite where only `over` did."""
        (sizes, *own), (_, *other) = self.times(solver), self.times(over)
        with np.errstate(invalid="ignore"):
            ratios = [np.where(np.isinf(a), 0.0, b / a) for a, b in zip(own, other, strict=True)]
        return Grid(sizes, *ratios)

    def mean_seconds(self, solver: Entrant) -> float:
        """The geometric mean on the shared instances. No answer costs the whole time limit."""
        rows = self.of(solver, self.shared)
        limits = rows["suite"].map(self.manifest.time_limits)
        charged = np.asarray(rows["solver_seconds"].where(rows["answered"], limits), float)
        return stats.geometric_mean(charged) if charged.size else math.nan
