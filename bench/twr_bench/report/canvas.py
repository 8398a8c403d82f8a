"""What the report's figures share: a look for each solver, axes of N, and the legend."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from twr.plotting import MARKERS, PALETTE, literal, new_figure
from twr_bench.document import Picture
from twr_bench.results import stats
from twr_bench.results.analysis import Analysis, Grid
from twr_bench.results.schema import Entrant

SPREAD = "Lines join the medians of the instances, and bands span their range."

# These keep their colour and marker from one report to the next.
_LOOKS = (
    *("newton", "algorithm4", "clarabel", "ecos", "scs", "ipopt", "cvxopt"),
    *("short-step", "interior", "standard-dual"),
)
_COLOURS = (*PALETTE[:7], "#882255", "#332288", "#999933", PALETTE[7])
_MARKERS = (*MARKERS[:7], "p", "<", ">", "*")
_DASHES = ((8, 2.5), (5, 1.5), (3, 1.2, 1, 1.2), (1.5, 1.2), (3, 2.5))
_FEW_SOLVERS = 6
_MOST_TICKS = 8
_LONGEST_LABEL = 15  # Beyond 2 to this power, sizes in digits would run into each other.


def look(a: Analysis, solver: Entrant) -> dict[str, Any]:
    """Markers are hollow and shrink down the legend, and dashes differ, so no curve hides one."""
    taken = {s: _LOOKS.index(s.name) for s in a.solvers if s.name in _LOOKS}
    free = (i for i in itertools.count() if i not in taken.values())
    index = (taken | {s: next(free) for s in a.solvers if s not in taken})[solver]
    rank = a.solvers.index(solver)
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markerfacecolor": "none",
        "markersize": 9 - 4 * rank / max(len(a.solvers) - 1, 1),
        "linestyle": (0, _DASHES[rank % len(_DASHES)]) if rank else "-",
        "linewidth": 1.4,
    }


class Canvas:
    """Panels side by side with a series for each solver, and one legend beside them."""

    def __init__(self, a: Analysis, *labels: tuple[str, str]) -> None:
        """`labels` has those of x and y for each panel."""
        height = 4.8 if len(a.solvers) <= _FEW_SOLVERS else 7.2
        self.figure: Figure = new_figure(*((8.6, height) if len(labels) == 1 else (10.2, 4.0)))
        self.panels: list[Axes] = list(self.figure.subplots(1, len(labels), squeeze=False)[0])
        for axes, (x_label, y_label) in zip(self.panels, labels, strict=True):
            axes.set(xlabel=x_label, ylabel=y_label)
        self.axes = self.panels[0]
        """The panel that is drawn on."""
        self._a = a
        self._legend: dict[object, tuple[Any, str]] = {}

    def line(self, solver: Entrant, x: Any, y: Any, note: str = "", **style: Any) -> None:
        (line,) = self.axes.plot(x, y, **look(self._a, solver) | style)
        label = self._a.label(solver)
        label = literal(label if len(label) <= 30 else "…" + label[-29:]) + note
        self._legend.setdefault((solver, note), (line, label))

    def band(self, solver: Entrant, x: Any, values: Any, middle: Any, note: str = "") -> None:
        """A line, and the range of each row of `values`. Failures and gaps are left blank."""
        shown = np.isfinite(middle) & (middle > 0)
        if not shown.any():
            return
        self.line(solver, x, np.where(shown, middle, np.nan), note)
        known = np.where(np.isfinite(values) & (values > 0), values, np.nan)
        low, high = np.fmin.reduce(known, axis=-1), np.fmax.reduce(known, axis=-1)
        colour = look(self._a, solver)["color"]
        self.axes.fill_between(x, low, high, where=shown, color=colour, alpha=0.13, linewidth=0)

    def apart(self, solver: Entrant, data: Grid, note: str) -> None:
        """Points that no whole solve gave: filled, on a dotted line, and named in the legend."""
        if np.isfinite(data.medians).any():
            style = {"linestyle": (0, (1, 2.5)), "markerfacecolor": look(self._a, solver)["color"]}
            self.line(solver, data.sizes, data.medians, note, **style)

    def name(self, artist: Any, label: str) -> None:
        self._legend[label] = artist, label

    def picture(self, name: str, caption: str) -> Picture | None:
        if not self._legend:
            return None
        artists, labels = zip(*self._legend.values(), strict=True)
        legend = self.panels[-1].legend(
            artists, ["x"] * len(labels), loc="upper left", bbox_to_anchor=(1, 1), handlelength=3
        )
        # Set afterwards, because `legend` hides a label that starts with an underscore.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
        return Picture(name, self.figure, caption)


def log_x(axes: Axes) -> None:
    """A log axis whose labels cannot overprint, however short its range."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high < 100 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def size_axis(axes: Axes, sizes: Sequence[int]) -> None:
    """Label the sizes themselves if they are few, and powers of two otherwise."""
    axes.set_xscale("log")
    low, high = np.log2(axes.get_xlim())
    if len(sizes) > _MOST_TICKS:
        sizes = [2**k for k in range(2, 25, 1 if high - low < _MOST_TICKS else 2)]
    room = 12 if all(n & (n - 1) == 0 for n in sizes) else 8
    ticks: list[int] = []
    for n in sizes:
        if low <= np.log2(n) <= high and (
            not ticks or np.log2(n / ticks[-1]) > (high - low) / room
        ):
            ticks.append(n)
    powers = high > _LONGEST_LABEL and all(n & (n - 1) == 0 for n in ticks)
    labels = [f"$2^{{{np.log2(n):.0f}}}$" if powers and n > 1024 else f"{n:,}" for n in ticks]
    axes.set_xticks(ticks, labels)
    axes.xaxis.set_minor_locator(NullLocator())


def against_size(
    a: Analysis,
    y_label: str,
    grid: Callable[[Entrant], Grid | None],
    note: Callable[[Entrant], str] = lambda _: "",
    more: Callable[[Canvas, Entrant], None] = lambda *_: None,
    y_scale: str = "log",
) -> Canvas:
    """Against N. If the run has a single size, against the SNR or else the instance."""
    single, levels = len(a.sizes) == 1, a.levels()
    x_label = "Subcarriers N"
    if single:
        x_label = f"{'Instance' if levels is None else 'SNR (dB)'}, at N = {a.sizes[0]:,}"
    canvas = Canvas(a, (x_label, y_label))
    for solver in a.solvers if a.sizes else ():
        if (data := grid(solver)) is None:
            continue
        if single and levels is not None:
            x = np.unique(levels)
            values = np.where(levels == x[:, None], data.values, np.nan)
            canvas.band(solver, x, values, stats.median(values))
        elif single:
            canvas.band(solver, np.arange(data.values.shape[1]), data.values.T, data.values[0])
        else:
            canvas.band(solver, *data, note(solver))
            more(canvas, solver)
    if canvas.axes.lines:
        canvas.axes.set_yscale(y_scale)
        if not single:
            size_axis(canvas.axes, sorted({*a.sizes, *a.dense["n"]}))
        elif levels is None:
            canvas.axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return canvas


def spread(a: Analysis) -> str:
    by_instance = len(a.sizes) == 1 and a.levels() is None
    return "A gap is an instance without an answer." if by_instance else SPREAD
