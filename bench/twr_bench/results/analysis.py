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
    DEFAULT_TOL,
    DENSE,
    OPTIMAL,
    OURS,
    SCALING,
    TIMED,
    UNTRIED,
    USER,
    Entrant,
    Key,
    Row,
)
from twr_bench.results.store import Run

Frame: TypeAlias = Any  # A pandas DataFrame.

KEY = list(Key._fields)

FALSE_CLAIM = 1e-6
"""The share by which a claimed rate may exceed the achieved one."""

VISIBLE = 1e-3
"""Above this shortfall, a time is not stated without it."""

HEADLINE_N = 1024

_QUIET_SHARE = 0.9
_COLUMN = ["family", "snr_db", "instance"]  # What tells the columns of a `Grid` apart.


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


def share(value: Any, optimum: Any, minimised: bool) -> Any:
    """How much of the optimum a value reaches: 1 at best, whichever way is better."""
    value, optimum = np.asarray(value, float), np.asarray(optimum, float)
    top, bottom = (optimum, value) if minimised else (value, optimum)
    with np.errstate(all="ignore"):
        return np.where((bottom == 0) & ~np.isnan(top), 1.0, top / bottom)


class Analysis:
    """The solves of a run, with derived columns: see `_derive`. Untried rows are left out."""

    def __init__(self, run: Run) -> None:
        self.run, self.manifest = run, run.manifest
        self.convex = run.manifest.convex
        self.tol = run.manifest.tol or DEFAULT_TOL
        saved = pd.DataFrame(run.rows, columns=Row._fields)
        self.untried: Frame = saved[saved["status"] == UNTRIED]
        tried = saved[saved["status"] != UNTRIED]
        self.dense: Frame = tried[tried["suite"] == DENSE]
        solves = tried[tried["suite"] != DENSE]
        self.solvers = [s for s in run.manifest.solvers if s.name in set(solves["solver"])]
        self.rows: Frame = self._derive(solves.copy())
        self.scaling: Frame = self.rows[self.rows["suite"] == SCALING]
        self.accuracy: Frame = self.rows[self.rows["suite"] == ACCURACY]
        # The instances that every solver has a row for, even if only a skipped one.
        entrants = self.rows.groupby(KEY)["solver"].transform("size")
        self.shared: Frame = self.rows[entrants == len(self.solvers)]
        self.sizes: list[int] = sorted(set(self.scaling["n"]))
        self.families: list[str] = list(dict.fromkeys(self.scaling["family"]))
        self._grids: dict[tuple[str, ...], Grid] = {}

    def _derive(self, rows: Frame) -> Frame:
        minimised = self.manifest.minimised
        rows["answered"] = rows["rate"].notna()
        found = rows.groupby(KEY)["rate"].transform("min" if minimised else "max")
        better, worse = (np.fmin, np.fmax) if minimised else (np.fmax, np.fmin)
        # An answer that just misses a target rate can seem to beat the bound.
        rows["best"] = worse(better(found, rows["attained"]), rows["bound"])
        rows["optimum"] = rows["bound" if self.convex else "best"]
        # Only a value that somebody achieved proves that another is not optimal.
        behind = pd.Series(1 - share(rows["rate"], rows["best"], minimised), rows.index)
        shortfall = rows["error"] if self.convex else behind
        rows["shortfall"] = shortfall.clip(lower=0).where(rows["answered"], 1.0)
        rows["share"] = 1 - rows["shortfall"]
        rows["solved"] = rows["shortfall"] <= self.tol
        tolerance = rows["solver"].map({solver.name: solver.tol for solver in self.solvers})
        rows["false_optimal"] = (rows["status"] == OPTIMAL) & (behind > tolerance)
        excess = (rows["claimed"] - rows["rate"]) * (-1 if minimised else 1)
        rows["overclaimed"] = excess > rows["rate"] * max(FALSE_CLAIM, self.tol)
        rows["steps"] = rows["passes"].fillna(rows["iterations"])
        rows["step_seconds"] = rows["solver_seconds"] / rows["steps"].where(rows["steps"] > 0)
        rows["seconds_to_tol"] = rows["solver_seconds"].where(rows["solved"], np.inf)
        return rows

    @property
    def baseline(self) -> Entrant:
        """The solver whose speed-ups are stated: ours if there is one, else the first."""
        return min(self.solvers, key=lambda s: (s.name != DEFAULT_METHOD, s.kind != OURS))

    def disturbance(self) -> str:
        """Why the times cannot be trusted, or nothing.

        A user's solver may wait by design, so it is the witness only if there is no other.
        """
        built_in = self.rows["solver"].isin([s.name for s in self.solvers if s.kind != USER])
        share = self.rows["cpu_share"][built_in | ~built_in.any()].mean()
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

    def grid(self, solver: Entrant, column: str, family: str = "") -> Grid:
        """A column of the scaling suite, for one family of channels or for all."""
        if (key := (solver.name, column, family)) not in self._grids:
            rows = self._family(family)
            rows = rows.assign(value=rows[column].where(rows["answered"], np.inf))
            self._grids[key] = self._spread(solver, rows, self.sizes)
        return self._grids[key]

    def _family(self, family: str) -> Frame:
        return self.scaling[self.scaling["family"] == family] if family else self.scaling

    def kinds(self, family: str = "") -> stats.Kinds:
        """For each column of a grid, a number that stands for its family and SNR."""
        columns = self._family(family).drop_duplicates(_COLUMN)
        return np.asarray(columns.groupby(["family", "snr_db"]).ngroup(), int)

    def only_family(self, solver: Entrant) -> str:
        """The one family of channels that the solver copes with, if it mostly fails on the rest.

        That is, another has no median at half or more of the sizes that this one is fitted on.
        """
        grids = {family: self.grid(solver, "solver_seconds", family) for family in self.families}
        for family, (sizes, values, _) in grids.items():
            fitted = stats.fitted_sizes(sizes, values)
            others = [grid.medians[fitted] for name, grid in grids.items() if name != family]
            if others and fitted.any() and all(np.isinf(x).mean() >= 0.5 for x in others):
                return family
        return ""

    def levels(self) -> Array | None:
        """The SNR of each column of a grid, if the run covers a range of them."""
        if self.scaling["snr_db"].nunique() < 2:
            return None
        return np.array(self.scaling.drop_duplicates(_COLUMN)["snr_db"], float)

    def single(self, solver: Entrant, column: str) -> Grid:
        """A column of the dense suite, whose rows are single iterations."""
        rows = self.dense.assign(value=self.dense[column].where(self.dense["status"] == TIMED))
        return self._spread(solver, rows, sorted(set(rows["n"])))

    def _spread(self, solver: Entrant, rows: Frame, sizes: list[int]) -> Grid:
        places = rows.groupby(_COLUMN, sort=False).ngroup().to_numpy(int)
        values = np.full((len(sizes), places.max(initial=0) + 1), np.nan)
        own = (rows["solver"] == solver.name).to_numpy(bool)
        values[np.searchsorted(sizes, rows["n"][own]), places[own]] = rows["value"][own]
        return Grid(np.array(sizes, float), values, stats.median(values))

    def times(self, solver: Entrant) -> Grid:
        """Solver-only time for a peer, and the whole call for the others."""
        return self.grid(solver, "solver_seconds")

    def held_to_tol(self, solver: Entrant) -> bool:
        """Whether the solver's times are compared only where it reached the run's accuracy."""
        return bool(self.manifest.tol) and self.convex and solver.kind != USER

    def comparable(self, *solvers: Entrant) -> bool:
        """Whether ratios of their times mean something. Load distorts those of wall times."""
        by_wall = not self.manifest.tol or any(solver.kind == USER for solver in solvers)
        return not (by_wall and self.disturbance())

    def fair_times(self, solver: Entrant) -> Grid:
        """`times`, in which a miss of the accuracy is a failure if the solver is held to it."""
        return self.grid(solver, "seconds_to_tol" if self.held_to_tol(solver) else "solver_seconds")

    def speed_up(self, solver: Entrant, over: Entrant) -> Grid:
        """How many times faster `solver` is: 0 where it failed, infinite where only `over` did."""
        (sizes, *own), (_, *other) = self.fair_times(solver), self.fair_times(over)
        with np.errstate(invalid="ignore"):
            ratios = [np.where(np.isinf(a), 0.0, b / a) for a, b in zip(own, other, strict=True)]
        return Grid(sizes, *ratios)

    def inexact(self, solver: Entrant) -> bool:
        """Whether its answers are typically short by enough to see on a linear axis."""
        own = self.of(solver)
        return bool(own["shortfall"][own["answered"]].median() > VISIBLE)

    def focus(self) -> int:
        """The size nearest to 1024 among those at which the most solvers answered."""
        answering = self.scaling[self.scaling["answered"]].groupby("n")["solver"].nunique()
        return min(self.sizes, key=lambda n: (-answering.get(n, 0), abs(math.log(n / HEADLINE_N))))

    def mean_seconds(self, solver: Entrant) -> float:
        """The geometric mean on the shared instances. No answer costs the whole time limit."""
        rows = self.of(solver, self.shared)
        limits = rows["suite"].map(self.manifest.time_limits)
        charged = np.asarray(rows["solver_seconds"].where(rows["answered"], limits), float)
        return stats.geometric_mean(charged) if charged.size else math.nan
