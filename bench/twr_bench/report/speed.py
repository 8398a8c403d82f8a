"""Figures of time and memory. Each function gives None where the run has no data for it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.ticker import NullLocator, PercentFormatter

from twr.model.validation import Array
from twr.plotting import literal
from twr_bench.document import Picture
from twr_bench.report import words
from twr_bench.report.canvas import Canvas, against_size, log_x, spread
from twr_bench.results import growth, stats
from twr_bench.results.analysis import KEY, Analysis, Grid
from twr_bench.results.growth import Growth
from twr_bench.results.schema import Entrant
from twr_bench.results.stats import Fit

_MEMORY_FLOOR = 2**16


def _slope(fit: Fit | None) -> str:
    return f": $N^{{{fit.exponent:z.2f}}}$" if fit else ""


def _by_size(
    a: Analysis,
    y_label: str,
    column: str,
    slope: Callable[[Entrant], str],
    more: Callable[[Canvas, Entrant], None],
) -> Canvas:
    """A column against N, on the channels that each solver's exponents are fitted to."""
    only = {solver: a.only_family(solver) for solver in a.solvers}
    return against_size(
        a,
        y_label,
        lambda s: a.grid(s, column, only[s]),
        lambda s: (f", {only[s]} only" if only[s] else "") + slope(s),
        more,
    )


def _settled(a: Analysis) -> dict[Entrant, Growth]:
    """A legend has no room for an interval, so it states settled exponents only."""
    return {solver: g for solver, g in growth.growths(a).items() if not growth.doubt(g.time)}


def time(a: Analysis) -> Picture | None:
    fits = _settled(a)
    beyond = {solver: growth.extrapolated_times(a, solver) for solver in a.solvers}

    def note(solver: Entrant) -> str:
        whole = growth.from_whole_solves(a, solver)  # The slope of the points that are drawn.
        return _slope(whole.time if whole and not growth.doubt(whole.time) else None)

    def extrapolate(canvas: Canvas, solver: Entrant) -> None:
        slope = _slope(fits[solver].time) if solver in fits else ""
        canvas.apart(solver, beyond[solver], f", extrapolated{slope}")

    canvas = _by_size(a, "Time of a solve (s)", "solver_seconds", note, extrapolate)
    caption = "The whole call for twr's methods and users' solvers; solver time alone for the rest."
    if len(a.sizes) > 1 and canvas.axes.lines:
        _guides(canvas, steep=len(a.dense) > 0 or any(g.time.exponent > 2 for g in fits.values()))
        caption += " The legend gives the growth where it is settled. Grey lines only show slopes."
    if any(data.sizes.size for data in beyond.values()):
        caption += " Extrapolated points are counted iterations times the measured time of one."
    return canvas.picture("time", f"{caption} {spread(a)}")


def _guides(canvas: Canvas, steep: bool) -> None:
    """N passes below every curve, and N^3.5 to the left of the slowest point."""
    axes = canvas.axes
    sizes, times = np.vstack([np.asarray(line.get_xydata()) for line in axes.lines]).T
    low, high = axes.get_ylim()
    ends = np.array([sizes.min(), sizes.max()])
    guides: list[tuple[Array, str, tuple[int, ...]]] = [
        (ends * np.nanmin(times / sizes) / 3, "", (5, 3))
    ]
    if steep:
        top = np.nanargmax(times)
        values = 10 * times[top] * (ends / sizes[top]) ** growth.PAPER_EXPONENT
        guides.append((values, f"{growth.PAPER_EXPONENT}", (8, 2, 1, 2)))
    for values, power, dashes in guides:
        (line,) = axes.plot(ends, values, color="#999999", linewidth=0.9, dashes=dashes, zorder=1)
        canvas.name(line, rf"slope of $N^{{{power}}}$")
    axes.set_ylim(low / 3, high)


def passes(a: Analysis) -> Picture | None:
    fits = _settled(a)
    canvas = _by_size(
        a,
        "Iterations of a solve (count)",
        "steps",
        lambda s: _slope(fits[s].iterations if s in fits else None),
        lambda canvas, s: canvas.apart(s, a.single(s, "iterations"), ", counted"),
    )
    if canvas.axes.lines:  # From 1, so that the axis does not magnify a change of a few passes.
        canvas.axes.set_ylim(1, max(100, 2 * canvas.axes.dataLim.ymax))
    caption = "For twr's methods an iteration is one pass over the subcarriers, which costs O(N)."
    return canvas.picture("passes", f"{caption} {spread(a)}")


def iteration(a: Analysis) -> Picture | None:
    fits = _settled(a)

    def slope(solver: Entrant, alone: bool) -> str:
        g = fits.get(solver)
        return _slope(g.cost if g and g.extrapolated == alone else None)

    def alone(canvas: Canvas, solver: Entrant) -> None:
        canvas.apart(solver, a.single(solver, "solver_seconds"), f", alone{slope(solver, True)}")

    canvas = _by_size(
        a, "Time of one iteration (s)", "step_seconds", partial(slope, alone=False), alone
    )
    caption = "The time of a solve over its iterations."
    if len(a.dense):
        caption += " Points marked alone are single iterations, timed by themselves."
    return canvas.picture("iteration", f"{caption} {spread(a)}")


def speed_up(a: Analysis) -> Picture | None:
    base = a.baseline
    canvas = against_size(
        a,
        literal(f"How many times faster {a.label(base)[-24:]} is"),
        lambda s: a.speed_up(base, s) if s != base and a.comparable(base, s) else None,
    )
    caption = f"Above 1, {a.label(base)} is the faster; below 1, the other solver is. {spread(a)}"
    return canvas.picture("speed-up", caption)


def memory(a: Analysis) -> Picture | None:
    def mebibytes(solver: Entrant) -> Grid:
        sizes, values, medians = a.grid(solver, "peak_bytes").clipped(_MEMORY_FLOOR, unit=2**20)
        if len(sizes) == 1:
            return Grid(sizes, values, medians)
        # A call that reuses memory which the allocator kept reads too low, and none too high.
        most = values.max(axis=1, initial=0, where=np.isfinite(values))
        return Grid(sizes, most[:, None], np.where(np.isfinite(medians), most, medians))

    caption = (
        "The rise in resident memory during a call, modelling included. Less than "
        f"{_MEMORY_FLOOR // 1024} KiB is drawn at that level. "
    ) + (spread(a) if len(a.sizes) == 1 else "Lines join the largest values of the instances.")
    return against_size(a, "Peak memory of a call (MiB)", mebibytes).picture("memory", caption)


def profile(a: Analysis) -> Picture | None:
    """Only for solvers that aim at the optimum: a heuristic's curve would lie along zero."""
    exact = [solver for solver in a.solvers if not a.inexact(solver)]
    table = a.shared.pivot(index=KEY, columns="solver", values="seconds_to_tol")
    if len(exact) < 2 or table.empty or not a.comparable(*exact):
        return None
    ratios = stats.profile(table[[solver.name for solver in exact]].to_numpy(float))
    end = 3 * ratios.max(initial=1.0, where=np.isfinite(ratios))
    canvas = Canvas(a, ("How many times slower than the fastest solver", "Instances solved (%)"))
    for solver, own in zip(exact, ratios.T, strict=True):
        steps = np.unique([1.0, *own[np.isfinite(own)], end])
        solved = np.searchsorted(np.sort(own), steps, side="right") / len(own)
        marked = sorted({int(i) for i in np.linspace(0, len(steps) - 1, 6)})
        canvas.line(solver, steps, solved, drawstyle="steps-post", markevery=marked)
    log_x(canvas.axes)
    canvas.axes.set_ylim(-0.03, 1.03)
    canvas.axes.xaxis.set_minor_locator(NullLocator())
    canvas.axes.yaxis.set_major_formatter(PercentFormatter(1, symbol=""))
    caption = (
        f"Performance profile over the {len(table):,} instances that were set for every solver: "
        f"the share that it gets within {words.level(a.tol)} in at most this multiple of the best "
        "time. Higher and further left is better."
    )
    return canvas.picture("profile", caption)
