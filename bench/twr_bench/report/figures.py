"""The report's figures. Each function gives None where the run has no data for it."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from twr.plotting import literal, look, new_figure
from twr_bench.document import Picture
from twr_bench.report.verdict import PAPER_EXPONENT
from twr_bench.results import stats
from twr_bench.results.analysis import KEY, Analysis, Grid
from twr_bench.results.schema import SNR_SWEEP, Entrant

# These keep their colour and marker from one report to the next.
_LOOKS = ("newton", "algorithm4", "clarabel", "ecos", "scs", "ipopt", "cvxopt")
_ERROR_FLOOR = 1e-16
_MEMORY_FLOOR = 2**16
_SPREAD = "Lines join the medians of the instances, and bands span their range."


def _look(a: Analysis, solver: Entrant) -> dict[str, Any]:
    if solver.name in _LOOKS:
        return look(_LOOKS.index(solver.name))
    taken = {_LOOKS.index(s.name) for s in a.solvers if s.name in _LOOKS}
    free = (i for i in itertools.chain([7], range(7), itertools.count(8)) if i not in taken)
    others = [s for s in a.solvers if s.name not in _LOOKS]
    return look(dict(zip(others, free, strict=False))[solver]) | {"linestyle": "-."}


class _Plot:
    """One pair of axes with a series for each solver, and the legend beside it."""

    def __init__(self, a: Analysis, x_label: str, y_label: str) -> None:
        self.figure: Figure = new_figure(7.6, 4.4)
        self.axes: Axes = self.figure.subplots()
        self.axes.set(xlabel=x_label, ylabel=y_label)
        self._a = a
        self._legend: list[tuple[Any, str]] = []

    def line(self, solver: Entrant, x: Any, y: Any, note: str = "", **style: Any) -> None:
        (line,) = self.axes.plot(x, y, **_look(self._a, solver) | style)
        label = self._a.label(solver) + note
        self.name(line, literal(label if len(label) <= 36 else "…" + label[-35:]))

    def band(self, solver: Entrant, x: Any, values: Any, middle: Any, note: str = "") -> None:
        """A line, and the range of each row of `values`. Failures and gaps are left blank."""
        shown = np.isfinite(middle) & (middle > 0)
        if not shown.any():
            return
        self.line(solver, x, np.where(shown, middle, np.nan), note)
        known = np.where(np.isfinite(values) & (values > 0), values, np.nan)
        low, high = np.fmin.reduce(known, axis=-1), np.fmax.reduce(known, axis=-1)
        colour = _look(self._a, solver)["color"]
        self.axes.fill_between(x, low, high, where=shown, color=colour, alpha=0.16, linewidth=0)

    def name(self, artist: Any, label: str) -> None:
        self._legend.append((artist, label))

    def picture(self, name: str, caption: str) -> Picture | None:
        if not self._legend:
            return None
        artists, labels = zip(*self._legend, strict=True)
        legend = self.axes.legend(
            artists, ["x"] * len(labels), loc="upper left", bbox_to_anchor=(1, 1)
        )
        # Set afterwards, because `legend` hides a label that starts with an underscore.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
        return Picture(name, self.figure, caption)


def _against_size(
    a: Analysis,
    y_label: str,
    grid: Callable[[Entrant], Grid | None],
    note: Callable[[Entrant], str] = lambda _: "",
) -> _Plot:
    """Against N on log axes; against the instance if the run has a single size."""
    single = len(a.sizes) == 1
    plot = _Plot(a, f"Instance (N = {a.sizes[0]:,})" if single else "Subcarriers N", y_label)
    for solver in a.solvers if a.sizes else ():
        if (data := grid(solver)) is None:
            continue
        if single:
            plot.band(solver, sorted(set(a.scaling["instance"])), data.values.T, data.values[0])
        else:
            plot.band(solver, *data, note(solver))
    if plot.axes.lines:
        plot.axes.set(xscale="linear" if single else "log", yscale="log")
    if single:
        plot.axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return plot


def _spread(a: Analysis) -> str:
    return _SPREAD if len(a.sizes) > 1 else "A gap is an instance without an answer."


def time(a: Analysis) -> Picture | None:
    fits = {solver: a.fit(solver) for solver in a.solvers}
    notes = {s: f" (slope {fit.exponent:z.2f})" if fit else "" for s, fit in fits.items()}
    plot = _against_size(a, "Time of a solve (s)", a.times, notes.__getitem__)
    caption = "The whole call for twr's methods and users' solvers; solver time alone for the rest."
    if len(a.sizes) > 1 and plot.axes.lines:
        _guides(a, plot)
        caption += " Slopes are the fitted exponents. The guide lines show slopes, not predictions."
    return plot.picture("time", f"{caption} {_spread(a)}")


def _guides(a: Analysis, plot: _Plot) -> None:
    """N passes below the fastest solver, and N^3.5 above the steepest one's last point."""
    sizes = np.array(a.sizes, float)
    medians = np.array([a.times(solver).medians for solver in a.solvers])
    medians[np.isinf(medians)] = np.nan
    low, high = plot.axes.get_ylim()
    linear = sizes * np.nanmin(medians / sizes) / 3
    exponents = [fit.exponent if (fit := a.fit(solver)) else 0.0 for solver in a.solvers]
    steepest = medians[np.argmax(np.where(np.isnan(medians).all(axis=1), -np.inf, exponents))]
    steep = sizes**PAPER_EXPONENT * np.nanmin(steepest / sizes**PAPER_EXPONENT) * 3
    for values, power, dashes in ((linear, "", (5, 3)), (steep, PAPER_EXPONENT, (1, 2))):
        (line,) = plot.axes.plot(sizes, values, color="#666666", linewidth=1.1, dashes=dashes)
        plot.name(line, rf"$\propto N^{{{power}}}$")
    plot.axes.set_ylim(low / 3, high)


def speed_up(a: Analysis) -> Picture | None:
    base = a.baseline
    y_label = literal(f"Time over that of {a.label(base)[-30:]} (ratio)")
    plot = _against_size(a, y_label, lambda s: None if s == base else a.speed_up(base, s))
    return plot.picture("speed-up", f"How many times faster {a.label(base)} is. {_spread(a)}")


def passes(a: Analysis) -> Picture | None:
    plot = _against_size(a, "Passes over the subcarriers (count)", lambda s: a.grid(s, "passes"))
    if plot.axes.lines:  # From 1, so that the axis does not magnify a change of a few passes.
        plot.axes.set_ylim(1, max(100, 2 * plot.axes.dataLim.ymax))
    caption = f"A pass costs O(N), so a line that does not rise means O(N). {_spread(a)}"
    return plot.picture("passes", caption)


def memory(a: Analysis) -> Picture | None:
    def mebibytes(solver: Entrant) -> Grid:
        return a.grid(solver, "peak_bytes").clipped(_MEMORY_FLOOR, unit=2**20)

    caption = (
        "The rise in resident memory during a call, modelling included. Less than "
        f"{_MEMORY_FLOOR // 1024} KiB is drawn at that level. {_spread(a)}"
    )
    return _against_size(a, "Peak memory of a call (MiB)", mebibytes).picture("memory", caption)


def _error_label(a: Analysis) -> str:
    return f"Shortfall against the {'bound' if a.convex else 'best rate'} (relative)"


def error(a: Analysis) -> Picture | None:
    def floored(solver: Entrant) -> Grid:
        return a.grid(solver, "shortfall").clipped(_ERROR_FLOOR)

    caption = f"The error of each answer. Less than 1e-16 is drawn at that level. {_spread(a)}"
    return _against_size(a, _error_label(a), floored).picture("error", caption)


def error_against_snr(a: Analysis) -> Picture | None:
    rows = a.accuracy[a.accuracy["family"] == SNR_SWEEP]
    plot = _Plot(a, "SNR (dB)", _error_label(a))
    for solver in a.solvers:
        if len(own := a.of(solver, rows)):
            own = own.assign(level=own["snr_db"].astype(float))
            table = own.pivot_table("shortfall", "level", ["n", "instance"])
            errors = np.maximum(table.to_numpy(float), _ERROR_FLOOR)
            plot.band(solver, table.index, errors, stats.median(errors))
            plot.axes.set_yscale("log")
    return plot.picture("error-snr", f"Rayleigh channels. No answer counts as error 1. {_SPREAD}")


def profile(a: Analysis) -> Picture | None:
    seconds = a.shared["solver_seconds"].where(a.shared["shortfall"] <= 1e-6, np.inf)
    table = a.shared.assign(time=seconds).pivot(index=KEY, columns="solver", values="time")
    if len(a.solvers) < 2 or table.empty:
        return None
    ratios = stats.profile(table[[solver.name for solver in a.solvers]].to_numpy(float))
    end = 3 * ratios.max(initial=1.0, where=np.isfinite(ratios))
    plot = _Plot(a, "Time over the best time on the instance (ratio)", "Instances solved (%)")
    for solver, own in zip(a.solvers, ratios.T, strict=True):
        steps = np.unique([1.0, *own[np.isfinite(own)], end])
        solved = np.searchsorted(np.sort(own), steps, side="right") / len(own)
        marked = sorted({int(i) for i in np.linspace(0, len(steps) - 1, 6)})
        plot.line(solver, steps, solved, drawstyle="steps-post", markevery=marked)
    plot.axes.set(xscale="log", ylim=(-0.03, 1.03))
    plot.axes.xaxis.set_minor_locator(NullLocator())
    plot.axes.yaxis.set_major_formatter(PercentFormatter(1, symbol=""))
    caption = (
        f"Performance profile over the {len(table):,} instances that were set for every solver: "
        "the share that it gets within 1e-6 in at most this multiple of the best time. A failure "
        "or a skipped instance is never solved."
    )
    return plot.picture("profile", caption)
