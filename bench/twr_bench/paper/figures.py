"""The paper's figures, and those for the claims that it does not draw, each from one table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from twr.model.objectives import direction
from twr.plotting import PALETTE, look, new_figure
from twr.regions.drawing import RATE_UNIT, STYLES, draw_boundary, legend_below, style_of
from twr.sweeps.axes import snr_label
from twr_bench.paper.analysis import by_fade, half_width, multiplexing_gain, slopes
from twr_bench.paper.study import N, column
from twr_bench.paper.verdicts import percent
from twr_bench.paper.work_claims import LABELS, means

_GUIDE: dict[str, Any] = {"color": PALETTE[7], "linewidth": 0.9}
_MEAN_RATE = f"Mean $R_{{12}}$ = $R_{{21}}$ ({RATE_UNIT})"

# Where curves coincide, DF is a broad pale line and the others are drawn on top of it.
_ON_TOP: dict[str, dict[str, Any]] = {
    "df": {"linewidth": 4, "alpha": 0.5, "zorder": 1.8},
    "cutset": {"zorder": 2.2},
    "df-subcarrier": {"marker": "+", "markersize": 7},
    "df-equal": {"marker": "o", "fillstyle": "none"},
    "af": {"marker": "^", "fillstyle": "none"},
    "af-equal": {"marker": "x"},
    "lattice": {"marker": "s", "fillstyle": "none"},
}


def _line(strategy: str, markers: bool = True) -> dict[str, Any]:
    return style_of(strategy) | _ON_TOP[strategy] | ({} if markers else {"marker": ""})


def _percent_axis(ax: Axes, label: str, lowest: float) -> None:
    ax.set(yscale="log", ylabel=label, ylim=(lowest, 2))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: percent(y)))


def _boundary(ax: Axes, strategy: str, rho: Any, rate: Any, **line: Any) -> None:
    d12, d21 = direction(np.asarray(rho))
    none = np.zeros(len(rho), bool)
    draw_boundary(ax, strategy, d12 * np.asarray(rate), d21 * np.asarray(rate), none, **line)


def _mean(ax: Axes, table: pd.DataFrame, values: pd.Series, **line: Any) -> None:
    """The mean against SNR, in its 95% interval."""
    samples = by_fade(table, values)
    mean, half = samples.mean(), half_width(samples)
    ax.plot(mean.index, mean, **line)
    ax.fill_between(mean.index, mean - half, mean + half, color=line["color"], alpha=0.2, lw=0)


def _snr_axis(ax: Axes, table: pd.DataFrame) -> None:
    """Label the axis, and cross out on it each SNR with an inaccurate solve of any strategy."""
    ax.set(xlabel="Mean SNR (dB)")
    levels = table.snr_db[table.inaccurate > 0].unique()
    if levels.size:
        place: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(levels, 0 * levels, "rx", label="Inaccurate solves at this SNR", **place)


def example(table: pd.DataFrame) -> Figure:
    figure = new_figure(5.2, 4.8)
    ax = figure.subplots()
    for strategy, r12, r21, both in table[["strategy", "r12", "r21", "sum"]].to_numpy():
        x = np.array([r12, r12, min(r12, both - r21), 0])
        y = np.array([0, min(r21, both - r12), r21, r21])
        draw_boundary(ax, strategy, x, y, np.zeros(4, bool))
    ax.set_aspect("equal")
    legend_below(figure)
    return figure


def multiplexing(table: pd.DataFrame) -> Figure:
    figure = new_figure(6.0, 5.4)
    ax = figure.subplots()
    corners = np.array([0, 1, np.inf])
    for strategy, label in (("df", "Limit of both DFs"), ("cutset", "Limit of AF and cut-set")):
        _boundary(ax, strategy, corners, multiplexing_gain(strategy, corners) / N, label=label)
    hollow = {"linestyle": "", "markerfacecolor": "none", "clip_on": False}
    for strategy, marker, size in (
        *(("df", "o", 10), ("df-subcarrier", "+", 7)),
        *(("cutset", "s", 10), ("af", "^", 5)),
    ):
        mean = slopes(table, column(strategy)).mean() / N
        _boundary(ax, strategy, mean.index, mean, marker=marker, markersize=size, **hollow)
    ax.set(xlabel="Multiplexing gain $r_{12}$ / N", ylabel="Multiplexing gain $r_{21}$ / N")
    ax.set_aspect("equal")
    legend_below(figure)
    return figure


def regions(table: pd.DataFrame) -> Figure:
    panels = table.groupby(["snr_db", "snr2_db"], sort=False)
    lines = -(-len(panels) // 2)
    figure = new_figure(8.4, 0.5 + 3.9 * lines)
    for index, ((first, second), panel) in enumerate(panels, 1):
        ax = figure.add_subplot(lines, 2, index, title=snr_label(first, second))
        for strategy, rows in panel.groupby("strategy", sort=False):
            r12, r21, missed = rows[["r12", "r21", "inaccurate"]].to_numpy().T
            draw_boundary(ax, strategy, r12, r21, missed > 0, **_line(strategy, markers=False))
    figure.set_layout_engine("constrained", hspace=0.06, wspace=0.04)
    legend_below(figure, 5)
    return figure


def time_share(table: pd.DataFrame) -> Figure:
    figure = new_figure(8.8, 4.2)
    one, many = figure.subplots(1, 2)
    first = table[table.fade == 0]
    for strategy in ("cutset", "df"):
        one.plot(first.rho, first[strategy], **_line(strategy))
    excess, color = by_fade(table, table.df - table.cutset, "rho"), PALETTE[3]
    many.plot(excess.columns, excess.median(), color=color, label="Median over fades")
    low, high = excess.quantile([0.05, 0.95]).to_numpy()
    many.fill_between(excess.columns, low, high, color=color, alpha=0.25, lw=0, label="5% to 95%")
    for ax in (one, many):
        ax.set(xscale="log", xlabel="ρ = $R_{21}$ / $R_{12}$")
        ax.set_xticks([0.01, 0.2, 1, 5, 100], ["0.01", "0.2", "1", "5", "100"])
        ax.axvspan(0.2, 5, color=PALETTE[7], alpha=0.12, lw=0, label="The paper's range")
    one.set(title="First fade", ylabel="Optimal time share $t$")
    many.set(title=f"{len(excess)} fades", ylabel="DF's $t$ less the cut-set's")
    legend_below(figure, 5)
    return figure


def solvers(table: pd.DataFrame) -> Figure:
    rows = table[(table.fade == 0) & (table.snr_db == 20)].sort_values("rho")
    figure = new_figure(5.2, 4.8)
    ax = figure.subplots()
    _boundary(ax, "df", rows.rho, rows.algorithm4, label="Algorithm 4")
    rings = {"linestyle": "", "marker": "o", "markersize": 7, "fillstyle": "none", "clip_on": False}
    _boundary(ax, "df", rows.rho, rows.cvxpy, label="CVXPY", color=PALETTE[1], **rings)
    ax.set_aspect("equal")
    legend_below(figure)
    return figure


def rates(table: pd.DataFrame) -> Figure:
    figure = new_figure(9.2, 4.8)
    whole, relative = figure.subplots(1, 2)
    mean = table.groupby("snr_db").mean()
    for strategy in STYLES:
        whole.plot(mean[column(strategy)], **_line(strategy))
        relative.plot(100 * mean[column(strategy)] / mean.cutset, **_line(strategy))
    _snr_axis(whole, table)
    _snr_axis(relative, table)
    whole.set(ylabel=_MEAN_RATE, ylim=(0, None))
    relative.set(ylabel="Mean rate as a share of the cut-set bound (%)", ylim=(0, None))
    legend_below(figure)
    return figure


def crossing(table: pd.DataFrame) -> Figure:
    figure = new_figure(6.4, 4.4)
    ax, near = figure.subplots(), table[table.snr_db.between(15, 30)]
    for strategy, rival in (("af", "optimised AF"), ("af-equal", "AF at equal power")):
        line = _line(strategy) | {"label": f"Against {rival}"}
        _mean(ax, near, near.df - near[column(strategy)], **line)
    _snr_axis(ax, near)
    ax.axhline(0, **_GUIDE)
    ax.axvline(24, **_GUIDE)
    ax.annotate(" The paper: 24 dB", (24, 0.95), xycoords=("data", "axes fraction"), fontsize=9)
    ax.set(ylabel=f"DF's mean lead ({RATE_UNIT})", xticks=range(16, 31, 2))
    legend_below(figure)
    return figure


def low_snr(table: pd.DataFrame) -> Figure:
    figure = new_figure(6.4, 4.4)
    ax = figure.subplots()
    curves: Sequence[tuple[str, dict[str, Any]]] = (
        *((column(name), _line(name)) for name in ("af", "df-subcarrier", "df")),
        ("df_worst", STYLES["df"] | {"label": "DF, worst ray", "linestyle": ":", "marker": "."}),
    )
    for name, style in curves:
        ax.plot(table.groupby("snr_db")[name].mean(), **style)
    _snr_axis(ax, table)
    _percent_axis(ax, "Mean shortfall from the cut-set bound", 1e-9)  # The solves' tolerance.
    legend_below(figure, 4)
    return figure


def gap_order(table: pd.DataFrame) -> Figure:
    figure = new_figure(6.4, 4.4)
    ax = figure.subplots()
    gaps = by_fade(table, table.gap.where(table.gap > table.resolution))
    mean = table.groupby("snr_db").gap.mean()
    ax.plot(gaps.T, color=PALETTE[7], linewidth=0.6, alpha=0.35)
    ax.lines[0].set_label("Each fade, where resolved")
    ax.plot(mean, color=PALETTE[0], marker="o", label="Mean")
    start = 3 * table.gap.max()
    square = start * 10 ** (2 * (mean.index - mean.index.max()) / 10)
    ax.plot(mean.index, square, color=PALETTE[1], linestyle="--", label="The slope of $x^2$")
    _snr_axis(ax, table)
    ax.set(yscale="log", ylabel=f"DF's gap ({RATE_UNIT})", xticks=mean.index)
    legend_below(figure)
    return figure


def work(table: pd.DataFrame) -> Figure:
    figure = new_figure(8.8, 4.2)
    counted, timed = figure.subplots(1, 2)
    passes, seconds = (means(table, value).loc[N] for value in ("passes", "seconds"))
    digits = -np.log10(passes.index.to_numpy())
    for index, (method, label) in enumerate(LABELS.items()):
        line = look(index) | {"label": label, "linestyle": "--" if index else "-"}
        counted.plot(digits, passes[method], **line)
        timed.plot(digits, 1e3 * seconds[method], **line)
    cube = 2 * passes.max(axis=None) * (digits / digits[-1]) ** 3
    counted.plot(digits, cube, linestyle=":", label="The slope of ln³(1/ε)", color=PALETTE[7])
    for ax, label in ((counted, "Mean passes"), (timed, "Mean processor time (ms)")):
        ax.set(
            xscale="log", yscale="log", xlabel="Certified digits, $\\log_{10}(1/ε)$", ylabel=label
        )
        ax.set_xticks(digits, [f"{k:.0f}" for k in digits])
        ax.set_xticks([], minor=True)
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:,g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
    legend_below(figure)
    return figure


def lattice(table: pd.DataFrame, shortfalls: pd.DataFrame) -> Figure:
    figure = new_figure(9.2, 4.8)
    whole, short = figure.subplots(1, 2)
    mean = table.groupby("snr_db").mean()
    whole.plot(mean.bound, **_line("cutset"))
    for strategy in ("df", "af", "lattice"):
        # A line for lattice relaying would hide the bound.
        line = _line(strategy) | ({"linestyle": ""} if strategy == "lattice" else {})
        whole.plot(mean[strategy], **line)
        short.plot(shortfalls[strategy], **line)
    better = {"color": PALETTE[2], "marker": ".", "linewidth": 1, "zorder": 2.5}
    short.plot(shortfalls.better, label="The better of DF and lattice", **better)
    _snr_axis(whole, table)
    _snr_axis(short, table)
    whole.set(ylabel=_MEAN_RATE, ylim=(0, None))
    _percent_axis(short, "Shortfall from the cut-set bound (lower is better)", 5e-6)
    legend_below(figure, 5)
    return figure


def equal_power(table: pd.DataFrame) -> Figure:
    figure = new_figure(6.4, 4.4)
    ax = figure.subplots()
    _mean(ax, table, table.df - table.df_equal, marker=".", **STYLES["df-equal"])
    _snr_axis(ax, table)
    legend_below(figure)
    ax.set(ylabel=f"Mean loss against DF ({RATE_UNIT})", ylim=(0, None))
    return figure
