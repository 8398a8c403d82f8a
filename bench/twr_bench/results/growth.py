"""How a solver's time grows with N, and the rules that turn an exponent into a finding.

The rules are part of the experiment. They are fixed before a run, and none follows a result.
"""

from typing import NamedTuple

import numpy as np

from twr_bench.results import stats
from twr_bench.results.analysis import Analysis, Grid
from twr_bench.results.schema import Entrant
from twr_bench.results.stats import Fit

PAPER_EXPONENT = 3.5
MARGIN = 0.2
"""How far an exponent may be from a claimed one. Caches alone bend a linear cost by a little."""
NARROWEST = 4
"""A fit over a smaller ratio of sizes settles nothing."""

LINEAR, NEARLY_LINEAR, BETWEEN = "linear", "nearly linear", "between N and N^3.5"
AS_THE_PAPER, STEEPER, UNSETTLED = "as N^3.5", "steeper than N^3.5", "not settled"


class Growth(NamedTuple):
    """Time = iterations × the cost of one, so that the last two exponents add up to the first."""

    time: Fit
    iterations: Fit | None = None
    cost: Fit | None = None
    extrapolated: bool = False
    """Whether the cost was timed in single iterations, beyond the sizes of whole solves."""
    family: str = ""
    """The family of channels that it was fitted to, if not all."""


def doubt(fit: Fit) -> str:
    """Why the exponent is not settled, or nothing if it is."""
    if fit.largest < NARROWEST * fit.smallest:
        return "too narrow a range of N"
    if fit.exponent < 1 - 2 * MARGIN:  # Nothing reads N gains in less than O(N).
        return "fixed costs hide the growth"
    if max(fit.high - fit.exponent, fit.exponent - fit.low) > MARGIN:
        return "too wide an interval"
    return ""


def finding(fit: Fit) -> str:
    """Where the exponent stands between the paper's two claims."""
    if doubt(fit):
        return UNSETTLED
    if fit.low <= 1 + MARGIN:
        return LINEAR if fit.high <= 1 + MARGIN else NEARLY_LINEAR
    if abs(fit.exponent - PAPER_EXPONENT) <= MARGIN:
        return AS_THE_PAPER
    return BETWEEN if fit.exponent < PAPER_EXPONENT else STEEPER


def growths(a: Analysis) -> dict[Entrant, Growth]:
    """For each solver that has one."""
    found = {s: _from_single_iterations(a, s) or from_whole_solves(a, s) for s in a.solvers}
    return {solver: growth for solver, growth in found.items() if growth}


def from_whole_solves(a: Analysis, solver: Entrant, family: str = "") -> Growth | None:
    """All three fits on the same sizes, for one family of channels or for all that it solves."""
    if not a.sizes:
        return None
    family = family or a.only_family(solver)
    kinds = a.kinds(family)
    sizes, times, _ = a.grid(solver, "solver_seconds", family)
    chosen = stats.fitted_sizes(sizes, times)
    if (time := stats.power_law(sizes[chosen], times[chosen], kinds)) is None:
        return None
    parts = (a.grid(solver, column, family).values[chosen] for column in ("steps", "step_seconds"))
    iterations, cost = (stats.power_law(sizes[chosen], part, kinds) for part in parts)
    return Growth(time, iterations, cost, family=family)


def _from_single_iterations(a: Analysis, solver: Entrant) -> Growth | None:
    """Where the iterations were not counted at the large sizes, the whole solves supply them."""
    cost = stats.power_law(*a.single(solver, "solver_seconds")[:2])
    if cost is None:
        return None
    iterations = stats.power_law(*a.single(solver, "iterations")[:2])
    if iterations is None and a.sizes:
        iterations = stats.fit_exponent(*a.grid(solver, "steps")[:2], rise=0, kinds=a.kinds())
    return iterations and Growth(stats.product(iterations, cost), iterations, cost, True)


def extrapolated_times(a: Analysis, solver: Entrant) -> Grid:
    """Counted iterations times the measured time of one, at sizes that no whole solve reached."""
    sizes, counts, _ = a.single(solver, "iterations")
    times = counts * a.single(solver, "solver_seconds").values
    whole = a.of(solver, a.scaling)
    beyond = (sizes > max(whole["n"][whole["answered"]], default=0)) & np.isfinite(times).any(1)
    return Grid(sizes[beyond], times[beyond], stats.median(times[beyond]))
