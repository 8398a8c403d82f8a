"""The figures of a sweep: its means, its outage, and the distribution over the fades."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from twr.model.objectives import Objective
from twr.model.validation import Array
from twr.picture import in_unit
from twr.plotting import MARKERS, PALETTE, literal, new_figure, styled
from twr.regions.drawing import RATE_UNIT, legend_below, mark_inaccurate, style_of
from twr.strategies import NAMES
from twr.sweeps.axes import conditions, place, swept_axes
from twr.units import PowerUnit

_MAX_PANELS = 9
_MAX_MARKERS = 25
_MAX_STEPS = 2000
_LIMIT: dict[str, Any] = {"marker": "$↧$", "markersize": 9, "markeredgewidth": 0.3}
_NOTE: dict[str, Any] = {"color": "#555555", "linestyle": "none"}


class View(NamedTuple):
    """What a table does not say about itself."""

    objective: Objective | None = None
    """None for rays."""
    outage: float | None = None
    unit: PowerUnit = PowerUnit()
    captioned: bool = False
    """Whether the user states the conditions, so that a single panel need not."""


def sweep_figure(table: pd.DataFrame, title: str, view: View = View()) -> Figure:  # noqa: B008
    """The mean objective against the axis with the most values. For rho, the mean regions."""
    along = _longest(table)
    if along == ["rho"]:
        return _panels(table, title, view, along, _draw_regions)
    return _panels(table, title, view, along, lambda ax, rows: _draw_means(ax, rows, along, view))


def outage_figure(table: pd.DataFrame, title: str, view: View) -> Figure:
    """The outage, on a log axis, against the axis with the most values."""
    along = _longest(table)
    return _panels(table, title, view, along, lambda ax, rows: _draw_outage(ax, rows, along, view))


def distribution_figure(solves: pd.DataFrame, title: str, view: View) -> Figure:
    """The distribution over the fades, from a table that has a row for each solve."""
    return _panels(solves, title, view, [], lambda ax, rows: _draw_distribution(ax, rows, view))


def _longest(table: pd.DataFrame) -> list[str]:
    axes = [axis for axis in swept_axes(table) if axis.steps > 1]
    return max(axes, key=lambda axis: axis.steps).columns if axes else []


def _panels(
    table: pd.DataFrame,
    title: str,
    view: View,
    along: list[str],
    draw: Callable[[Axes, pd.DataFrame], None],
) -> Figure:
    """A panel for each combination of the columns that are not drawn `along` an axis."""
    fixed = [name for axis in swept_axes(table) for name in axis.columns if name not in along]
    panels = [rows for _, rows in table.groupby(fixed)] if fixed else [table]
    if len(panels) > _MAX_PANELS:
        title += f"\n{_MAX_PANELS} of {len(panels)} panels; the table has them all"
        panels = [panels[round(i)] for i in np.linspace(0, len(panels) - 1, _MAX_PANELS)]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    lines = math.ceil(len(panels) / columns)
    steady = [name for name in along if "snr" not in name and table[name].nunique() == 1]
    steady = [name for name in steady if name == "total" or {"p1", "p2", "pr"} <= set(steady)]
    with styled():
        figure = new_figure(max(6.4, 4.2 * columns), 1.4 + 3.4 * lines)
        for index, rows in enumerate(panels, 1):
            ax = figure.add_subplot(lines, columns, index)
            draw(ax, rows)
            held = conditions(rows.iloc[0], fixed + steady, view.unit)
            if len(panels) > 1:
                ax.set_title(held, fontsize="medium")
            else:
                words = [literal(title)] + [held] * (not view.captioned)
                ax.set_title("\n".join(filter(None, words)), fontsize="medium", wrap=True)
        if title and len(panels) > 1:
            figure.suptitle(literal(title.strip()), fontsize="medium", wrap=True)
        labels = {label for ax in figure.axes for label in ax.get_legend_handles_labels()[1]}
        fit = len(labels) == 4 and sum(map(len, labels)) < 45
        legend_below(figure, 4 if fit else 2 if len(labels) == 4 else 3)
    return figure


def _curves(table: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """Each strategy's rows with its style. Markers tell the curves apart in black and white."""
    names = list(table.strategy.unique())
    taken = {to_hex(style_of(name)["color"]) for name in names if name in NAMES}
    spare = sorted(PALETTE, key=lambda colour: to_hex(colour) in taken)
    others = [name for name in names if name not in NAMES]
    curves = []
    for index, name in enumerate(names):
        if name in NAMES:
            style = style_of(name)
        else:
            # A legend leaves out a label that starts with an underscore.
            label = " " * name.startswith("_") + literal(name)
            style = {"label": label, "color": spare[others.index(name) % len(spare)]}
            style["linestyle"] = "--"
        style["marker"] = MARKERS[index % len(MARKERS)]
        curves.append((style, table[table.strategy == name]))
    return curves


def _along(
    ax: Axes, table: pd.DataFrame, columns: list[str], view: View
) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """`_curves` in the order of the x axis, with the place on it as the column x."""
    if not columns:  # Nothing was swept, so the strategies stand side by side.
        curves = _curves(table)
        ax.set(xticks=[], xlim=(-1, len(curves)))
        return [(x | {"linestyle": "none"}, rows.assign(x=i)) for i, (x, rows) in enumerate(curves)]
    places, joined = place(ax, table, columns, view.unit)
    steps = np.unique(places).size
    line = {"markevery": -(-steps // _MAX_MARKERS)} if joined else {"linestyle": "none"}
    placed = table.assign(x=places)
    return [(style | line, rows.sort_values("x")) for style, rows in _curves(placed)]


def _quantity(table: pd.DataFrame, view: View) -> tuple[str, str, Callable[[Any], Array]]:
    """The column of the objective, its name with the unit, and how to express it in that unit."""
    objective = view.objective
    if objective is None:
        rate = _rate(table)
        return rate, f"$R_{{{rate[1:]}}}$ ({RATE_UNIT})", np.asarray
    unit = in_unit(objective, 1.0, view.unit)[1]
    weighted = getattr(objective, "weights", (1, 1)) != (1, 1)
    name = "weighted " * weighted + objective.label.lower()
    name += ("\n" if len(name + unit) > 40 else " ") + f"({unit})" if unit else ""
    return "value", name, lambda x: in_unit(objective, np.asarray(x), view.unit)[0]


def _rate(table: pd.DataFrame) -> str:
    return "r21" if "rho" in table and (table.rho == math.inf).all() else "r12"


def _draw_means(ax: Axes, table: pd.DataFrame, along: list[str], view: View) -> None:
    column, name, express = _quantity(table, view)
    minimises = view.objective is not None and view.objective.form.minimises
    for style, rows in _along(ax, table, along, view):
        x = rows.x.to_numpy()
        y, low, high = (express(rows[column + end]) for end in ("", "_low", "_high"))
        ax.plot(x, y, **style)
        if style["linestyle"] == "none":
            ax.vlines(x, low, high, color=style["color"])
        else:
            ax.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
        if "unserved" in rows and (some := rows.unserved.to_numpy() > 0).any():
            hollow = {"color": style["color"], "marker": style["marker"], "markerfacecolor": "w"}
            ax.plot(x[some], y[some], linestyle="none", **hollow)
        bad = rows.inaccurate.to_numpy() > 0
        mark_inaccurate(ax, x[bad], y[bad])
    if "unserved" in table and table.unserved.any():
        fate = "left out" if minimises else "counted as 0"
        _note(ax, f"Unserved fades {fate}", marker="o", markerfacecolor="w")
    ax.set_ylabel(f"Mean {name}")
    means = table[column].dropna()
    if minimises and not view.unit.decibels and 0 < 30 * means.min() < means.max():
        ax.set_yscale("log")
        ax.set_ylim(bottom=float(express(means.min())) / 2)
    elif along != ["position"] and not (minimises and view.unit.decibels):
        ax.set_ylim(bottom=0)


def _draw_outage(ax: Axes, table: pd.DataFrame, along: list[str], view: View) -> None:
    ax.set_yscale("log")
    for style, rows in _along(ax, table, along, view):
        seen, none = rows[rows.outage > 0], rows[rows.outage == 0]
        ax.plot(rows.x, rows.outage.where(rows.outage > 0), **style)
        ax.vlines(seen.x, seen.outage_low, seen.outage_high, color=style["color"], linewidth=0.8)
        if len(none):
            # A log axis has no 0, and only the first such limit beside the curve says anything.
            near = np.convolve(rows.outage > 0, [1, 0, 1])[1:-1] > 0
            none = rows[(rows.outage == 0) & near] if len(seen) else none
            ax.plot(none.x, none.outage_high, color=style["color"], linestyle="none", **_LIMIT)
        bad = seen[seen.inaccurate > 0]
        mark_inaccurate(ax, bad.x.to_numpy(), bad.outage.to_numpy())
    if (table.outage == 0).any():
        _note(ax, "No outage seen: upper limit", **_LIMIT)
    least = table.outage.where(table.outage > 0, table.outage_high).min()
    ax.set_ylim(10 ** math.floor(math.log10(least) - 0.2), 1.3)
    ax.set_ylabel(f"Outage probability, Pr($R_{{{_rate(table)[1:]}}}$ < {view.outage:.4g})")


def _draw_distribution(ax: Axes, table: pd.DataFrame, view: View) -> None:
    """With a rate for outage this is the distribution of R12, and otherwise of the objective."""
    shown = view if view.outage is None else view._replace(objective=None)
    column, name, express = _quantity(table, shown)
    for style, rows in _curves(table):
        # An unserved fade has a rate of 0, or an infinite power, which leaves the curve below 1.
        values = express(np.sort(np.maximum(rows[column].to_numpy(), 0)))
        ranks = _steps(int(np.sum(values < math.inf)))
        x, y = values[ranks], (ranks + 1) / len(values)
        style |= {"marker": "", "drawstyle": "steps-post"}
        ax.plot(np.append(x[:1], x), np.append(0 * y[:1], y), **style)
    if view.outage is not None:
        ax.axvline(view.outage, color="#555555", linewidth=0.8, label="Rate for outage")
        ax.set(yscale="log", ylim=(0.7 * table.strategy.nunique() / len(table), 1.3))
    else:
        ax.set_ylim(0, 1.02)
    ax.set(xlabel=name[0].upper() + name[1:].replace("\n", " "), ylabel="Cumulative distribution")


def _steps(count: int) -> Any:
    """The ranks to draw: evenly spaced, and every one of the lowest."""
    if count <= _MAX_STEPS:
        return np.arange(count)
    spaced: Sequence[Array] = [f(1, count, _MAX_STEPS // 2) for f in (np.linspace, np.geomspace)]
    return np.unique(np.concatenate(spaced).round().astype(int)) - 1


def _draw_regions(ax: Axes, table: pd.DataFrame) -> None:
    for style, unsorted in _curves(table):
        rows = unsorted.sort_values("rho", kind="stable")
        r12, r21, bad = rows.r12.to_numpy(), rows.r21.to_numpy(), rows.inaccurate.to_numpy() > 0
        ax.plot(r12, r21, markevery=-(-len(rows) // _MAX_MARKERS), **style)
        mark_inaccurate(ax, r12[bad], r21[bad])
        # Both rates scale together, so each interval lies along its ray.
        ends = rows[["r12_low", "r12_high"]].T, rows[["r21_low", "r21_high"]].T
        ax.plot(*ends, color=style["color"], alpha=0.4, linewidth=3)
    ax.set(xlabel=f"$R_{{12}}$ ({RATE_UNIT})", ylabel=f"$R_{{21}}$ ({RATE_UNIT})")
    ax.set(xlim=(0, None), ylim=(0, None))


def _note(ax: Axes, label: str, **marker: Any) -> None:
    """Explain a kind of marker in the legend."""
    ax.plot([], [], label=label, **_NOTE, **marker)
