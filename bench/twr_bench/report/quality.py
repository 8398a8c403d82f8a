"""Figures of how good the answers are. Each gives None where the run has no data for it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from twr_bench.document import Picture
from twr_bench.report import words
from twr_bench.report.canvas import SPREAD, Canvas, against_size, log_x, spread
from twr_bench.results import analysis, curves, stats
from twr_bench.results.analysis import Analysis, Grid
from twr_bench.results.schema import SNR_SWEEP, USER, Entrant


def _target(a: Analysis) -> str:
    return "optimum" if a.convex else "best value"


def _share_label(a: Analysis) -> str:
    return f"Share of the {_target(a)} (%)"


def _error_label(a: Analysis) -> str:
    return f"Shortfall against the {_target(a)} (relative)"


def _floor(a: Analysis) -> float:
    """Errors far below the accuracy that was asked for would only squeeze the others together."""
    return a.tol / 1000


def _floored(a: Analysis) -> str:
    return f"A shortfall below {words.level(_floor(a))} is drawn at that level."


def _mark_tol(a: Analysis, canvas: Canvas) -> None:
    if canvas.axes.lines:
        line = canvas.axes.axhline(a.tol, color="#999999", linewidth=0.9, zorder=1)
        canvas.name(line, f"the bar, {words.level(a.tol)}")


def _plain_y(axes: Axes) -> None:
    """Per cent as they are, never as an offset from 100."""
    axes.ticklabel_format(axis="y", useOffset=False)
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, 99.9), min(high, 100 + (100 - min(low, 99.9)) / 20))


def share(a: Analysis) -> Picture | None:
    if not any(map(a.inexact, a.solvers)):
        return None

    def percent(solver: Entrant) -> Grid:
        sizes, values, _ = a.grid(solver, "share")
        answered = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            means = np.where(answered, values, 0).sum(axis=1) / answered.sum(axis=1)
        return Grid(sizes, 100 * values, 100 * means)

    canvas = against_size(a, _share_label(a), percent, y_scale="linear")
    _plain_y(canvas.axes)
    caption = "Lines join the means of the answers, and bands reach from the worst to the best."
    return canvas.picture("share", f"100% is best. {caption if len(a.sizes) > 1 else spread(a)}")


def against_time(a: Analysis) -> Picture | None:
    if not a.sizes:
        return None
    n, linear = a.focus(), any(map(a.inexact, a.solvers))
    rows = a.scaling[(a.scaling["n"] == n) & a.scaling["answered"]]
    canvas = Canvas(a, ("Time of a solve (s)", _share_label(a) if linear else _error_label(a)))
    for solver in a.solvers:
        if len(own := a.of(solver, rows)):
            y = 100 * own["share"] if linear else own["shortfall"].clip(lower=_floor(a))
            canvas.line(solver, own["solver_seconds"], y, linestyle="none")
    if rows.empty:
        return None
    log_x(canvas.axes)
    caption = f"Accuracy against time at N = {n:,}, with a point for each instance."
    if linear:
        _plain_y(canvas.axes)
        return canvas.picture("accuracy-time", f"{caption} Higher and further left is better.")
    canvas.axes.set_yscale("log")
    _mark_tol(a, canvas)
    caption += f" Lower and further left is better. {_floored(a)}"
    return canvas.picture("accuracy-time", caption)


def convergence(a: Analysis) -> Picture | None:
    """One instance, since curves of different lengths have no honest mean."""
    rows = a.rows[a.rows["curve"] != ""]
    theirs = rows[rows["solver"].isin([s.name for s in a.solvers if s.kind == USER])]
    if theirs.empty:
        return None
    distance = np.abs(np.log(theirs["n"] / (a.focus() if a.sizes else 1)))
    nearest = theirs[(distance == distance.min())].drop_duplicates("snr_db")
    first = nearest.iloc[len(nearest) // 2]
    rows = rows[(rows[analysis.KEY] == first[analysis.KEY]).all(axis=1)]
    canvas = Canvas(a, ("Step", _share_label(a)), ("Time (s)", _error_label(a)))
    for solver in a.solvers:
        for row in a.of(solver, rows).itertuples():
            steps, seconds, values = np.array(curves.read(row.curve)).T
            reached = np.fmax(analysis.share(values, row.optimum, a.manifest.minimised), 0)
            shortfall = np.maximum(1 - reached, _floor(a))
            for panel, points in enumerate([(steps, 100 * reached), (seconds, shortfall)]):
                canvas.axes = canvas.panels[panel]
                canvas.line(solver, *points)
    _plain_y(canvas.panels[0])
    canvas.panels[1].set_yscale("log")
    for axes in canvas.panels:
        log_x(axes)
    where = f"{first['family']}, {first['snr_db']} dB" if first["snr_db"] else first["family"]
    caption = (
        f"Convergence on one instance (N = {first['n']:,}, {where}). A user's "
        "solver takes a step with each allocation that it yields. The steps of twr's methods are "
        f"spread evenly over their measured time. {_floored(a)}"
    )
    return canvas.picture("convergence", caption)


def against_snr(a: Analysis) -> Picture | None:
    if a.levels() is None:
        return None
    n = a.focus()
    rows = a.scaling[a.scaling["n"] == n]
    rows = rows.assign(level=rows["snr_db"].astype(float))

    def means(own: Any, column: str) -> Any:
        """A mean over only some of the instances would not compare with the others."""
        values = own[column].where(own["answered"] | (column == "optimum"))
        return values.groupby(own["level"]).agg(lambda x: x.mean(skipna=False))

    canvas = Canvas(a, ("SNR (dB)", a.manifest.quantity), ("SNR (dB)", _share_label(a)))
    optimum = means(rows.drop_duplicates(analysis.KEY), "optimum")
    (line,) = canvas.axes.plot(optimum, color="#CCCCCC", linewidth=5, zorder=1)
    canvas.name(line, _target(a))
    for solver in a.solvers:
        if (own := a.of(solver, rows))["answered"].any():
            for panel, y in enumerate((means(own, "rate"), 100 * means(own, "share"))):
                canvas.axes = canvas.panels[panel]
                canvas.line(solver, y.index, y)
    if optimum.max() > 100 * optimum.min() > 0:
        canvas.panels[0].set_yscale("log")
    _plain_y(canvas.panels[1])
    caption = (
        f"Means over the instances at N = {n:,}, which have the same fades at every SNR. A solver "
        "has no point where it left an instance unanswered."
    )
    return canvas.picture("rate-snr", caption)


def error(a: Analysis) -> Picture | None:
    """Heuristics would lie on top of each other here, so they are in the figure of shares."""

    def floored(solver: Entrant) -> Grid | None:
        return None if a.inexact(solver) else a.grid(solver, "shortfall").clipped(_floor(a))

    canvas = against_size(a, _error_label(a), floored)
    _mark_tol(a, canvas)
    caption = f"The error of the solvers that come close to the {_target(a)}. {_floored(a)}"
    return canvas.picture("error", f"{caption} {spread(a)}")


def error_against_snr(a: Analysis) -> Picture | None:
    rows = a.accuracy[a.accuracy["family"] == SNR_SWEEP]
    canvas = Canvas(a, ("SNR (dB)", _error_label(a)))
    for solver in a.solvers:
        if len(own := a.of(solver, rows)):
            own = own.assign(level=own["snr_db"].astype(float))
            table = own.pivot_table("shortfall", "level", ["n", "instance"])
            errors = np.maximum(table.to_numpy(float), _floor(a))
            canvas.band(solver, table.index, errors, stats.median(errors))
            canvas.axes.set_yscale("log")
    _mark_tol(a, canvas)
    caption = f"Rayleigh channels. No answer counts as a shortfall of 1. {_floored(a)} {SPREAD}"
    return canvas.picture("error-snr", caption)
