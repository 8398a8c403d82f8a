"""Which of a table's columns were swept, and how figures name them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from twr.model.validation import Array
from twr.units import PowerUnit

LEVEL = ("snr_db", "snr2_db", "p1", "p2", "pr", "total")
"""The columns that step together."""

_MAX_TICKS = 10
_BUDGETS = {"p1": "$P_1$", "p2": "$P_2$", "pr": "$P_R$", "total": "total power"}


class Swept(NamedTuple):
    """One axis of a sweep."""

    columns: list[str]
    steps: int


def swept_axes(table: pd.DataFrame) -> list[Swept]:
    """The level, the position and rho, as far as the table has them."""
    groups = ([x for x in names if x in table] for names in (LEVEL, ["position"], ["rho"]))
    return [Swept(names, len(table[names].drop_duplicates())) for names in groups if names]


def place(ax: Axes, table: pd.DataFrame, columns: list[str], unit: PowerUnit) -> tuple[Array, bool]:
    """Label the x axis. Give each row's place on it, and whether the places make a curve."""
    if "snr_db" in columns:
        return _snr_axis(ax, table)
    if columns == ["position"]:
        ax.set(xlabel="Relay position (0 at terminal 1, 1 at terminal 2)", xlim=(0, 1))
        return table.position.to_numpy(), True
    if columns == ["rho"]:
        ax.set_xlabel("$ρ = R_{21} / R_{12}$")
        values = table.rho.to_numpy()
    else:
        name = max(columns, key=lambda column: table[column].nunique())
        words = "power of each node" if _alike(table) and name != "total" else _BUDGETS[name]
        ax.set_xlabel(words[0].upper() + words[1:] + (f" ({unit.name})" if unit.name else ""))
        values = unit.express(table[name].to_numpy())
    if not np.isfinite(values).all():
        return _ticks(ax, values[:, None]), False
    decibels = unit.decibels and columns != ["rho"]
    steps = np.diff(np.unique(values))
    if not decibels and values.min() > 0 and steps[-1] > 5 * steps[0]:
        ax.set_xscale("log")
    return values, True


def _snr_axis(ax: Axes, table: pd.DataFrame) -> tuple[Array, bool]:
    levels = table[["snr_db", "snr2_db"]].to_numpy()
    pairs = np.unique(levels, axis=0)
    counts = [np.unique(column).size for column in pairs.T]
    if max(counts) < len(pairs):  # Neither terminal's SNR tells the pairs apart.
        ax.set_xlabel("Mean SNR (dB): terminal 1, and below it terminal 2")
        return _ticks(ax, levels), False
    own = int(counts[1] > counts[0])
    label = "Mean SNR over the whole distance (dB)" if "position" in table else "Mean SNR (dB)"
    if (pairs[:, 0] != pairs[:, 1]).any():
        label = f"Mean SNR of terminal {1 + own} (dB)"
        if counts[1 - own] == 1:
            label += f"; terminal {2 - own} at {pairs[0, 1 - own]:g} dB"
    ax.set_xlabel(label)
    return levels[:, own], True


def _ticks(ax: Axes, rows: Array) -> Array:
    """Space the distinct rows evenly, and write their numbers below."""
    distinct, index = np.unique(rows, axis=0, return_inverse=True)
    ticks = range(0, len(distinct), -(-len(distinct) // _MAX_TICKS))
    ax.set_xticks(ticks, ["\n".join(map(_number, distinct[k])) for k in ticks])
    return index.ravel().astype(float)


def conditions(row: Any, columns: Sequence[str], unit: PowerUnit) -> str:
    """The values of these columns in words."""
    words = []
    if "snr_db" in columns:
        where = " over the whole distance" * ("position" in row)
        words.append(f"SNR {snr_label(row.snr_db, row.snr2_db)}{where}")
    budgets = {_BUDGETS[name]: row[name] for name in _BUDGETS if name in columns}
    if "p1" in columns and _alike(row):
        budgets = {"$P$": row.p1} | dict(list(budgets.items())[3:])
    words += [f"{name} = {unit.text(value, 4)}" for name, value in budgets.items()]
    if "position" in columns:
        words.append(f"relay at {row.position:g}")
    if "rho" in columns:
        words.append(f"ρ = {_number(row.rho)}")
    return ", ".join(words)


def snr_label(first: float, second: float) -> str:
    """The two terminals' SNR in words."""
    return f"{first:g} dB" if first == second else f"({first:g}, {second:g}) dB"


def _alike(rows: Any) -> bool:
    return "p1" in rows and bool(np.all((rows.p1 == rows.p2) & (rows.p1 == rows.pr)))


def _number(value: float) -> str:
    return f"{value:g}".replace("inf", "∞")
