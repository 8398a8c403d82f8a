"""The figure of a sweep."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twr.model.validation import Array
from twr.plotting import literal, new_figure, styled
from twr.regions.drawing import RATE_UNIT, draw_boundary, legend_below, mark_inaccurate, style_of

_MAX_PANELS = 9
_MAX_TICKS = 10


def sweep_figure(table: pd.DataFrame, title: str) -> Figure:
    """Rate against SNR with a panel for each rho, or the mean regions if rho has more values."""
    levels = table.groupby(["snr_db", "snr2_db"])
    ratios = table.groupby("rho")
    against_snr = len(levels) >= len(ratios)
    panels = [rows for _, rows in (ratios if against_snr else levels)]
    if len(panels) > _MAX_PANELS:
        title += f"\n{_MAX_PANELS} of {len(panels)} panels; the table has them all"
        panels = [panels[round(i)] for i in np.linspace(0, len(panels) - 1, _MAX_PANELS)]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    lines = math.ceil(len(panels) / columns)
    with styled():
        figure = new_figure(max(7.2, 4.2 * columns), 1.4 + 3.4 * lines)
        for index, rows in enumerate(panels, 1):
            draw = _draw_rates if against_snr else _draw_regions
            draw(figure.add_subplot(lines, columns, index), rows)
        figure.suptitle(literal(title))
        legend_below(figure)
    return figure


def _draw_rates(ax: Axes, table: pd.DataFrame) -> None:
    rho = table.rho.iloc[0]
    rate = "r21" if rho == math.inf else "r12"
    places, curve = _snr_axis(ax, table)
    placed = table.assign(x=places).sort_values("x", kind="stable")
    for strategy, rows in placed.groupby("strategy", sort=False):
        x, y, low, high = (rows[c].to_numpy() for c in ("x", rate, f"{rate}_low", f"{rate}_high"))
        style = style_of(strategy)
        if curve:
            ax.plot(x, y, marker=".", **style)
            ax.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
        else:
            ax.plot(x, y, "o", color=style["color"], label=style["label"])
            ax.vlines(x, low, high, color=style["color"])
        bad = rows.inaccurate.to_numpy() > 0
        mark_inaccurate(ax, x[bad], y[bad])
    ax.set(ylabel=f"Mean $R_{{{rate[1:]}}}$ ({RATE_UNIT})", ylim=(0, None))
    ax.set(title=f"ρ = {rho:g}".replace("inf", "∞"))


def _snr_axis(ax: Axes, table: pd.DataFrame) -> tuple[Array, bool]:
    """Label the x axis. Give each row's place on it, and whether the places make a curve."""
    levels = table[["snr_db", "snr2_db"]].to_numpy()
    pairs, index = np.unique(levels, axis=0, return_inverse=True)
    counts = [np.unique(column).size for column in pairs.T]
    if max(counts) < len(pairs):  # Neither terminal's SNR tells the pairs apart.
        ticks = range(0, len(pairs), math.ceil(len(pairs) / _MAX_TICKS))
        ax.set_xticks(ticks, ["{:g}\n{:g}".format(*pairs[k]) for k in ticks])
        ax.set_xlabel("Mean SNR (dB): terminal 1, and below it terminal 2")
        return index.ravel().astype(float), False
    own = int(counts[1] > counts[0])
    label = "Mean SNR (dB)"
    if (pairs[:, 0] != pairs[:, 1]).any():
        label = f"Mean SNR of terminal {1 + own} (dB)"
        if counts[1 - own] == 1:
            label += f"; terminal {2 - own} at {pairs[0, 1 - own]:g} dB"
    ax.set_xlabel(label)
    return levels[:, own], len(pairs) > 1


def _draw_regions(ax: Axes, table: pd.DataFrame) -> None:
    for strategy, rows in table.sort_values("rho", kind="stable").groupby("strategy", sort=False):
        r12, r21 = rows.r12.to_numpy(), rows.r21.to_numpy()
        draw_boundary(ax, strategy, r12, r21, rows.inaccurate.to_numpy() > 0, marker=".")
        # Both rates scale together, so each interval lies along its ray.
        ends = rows[["r12_low", "r12_high"]].T, rows[["r21_low", "r21_high"]].T
        ax.plot(*ends, color=style_of(strategy)["color"], alpha=0.4, linewidth=3)
    ax.set(
        title=snr_label(table.snr_db.iloc[0], table.snr2_db.iloc[0]), xlim=(0, None), ylim=(0, None)
    )


def snr_label(first: float, second: float) -> str:
    """The two terminals' SNR in words."""
    return f"{first:g} dB" if first == second else f"({first:g}, {second:g}) dB"
