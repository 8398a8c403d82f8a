"""What `twr sweep` prints about its results."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from twr.cli.framework import printable

if TYPE_CHECKING:
    import pandas as pd

    from twr.sweeps.drawing import View
    from twr.sweeps.plan import Plan

_SHOWN_ROWS = 60


def title_of(name: str, plan: Plan) -> str:
    """The channel and the size of the sweep."""
    title = f"{name}, N = {plan.n}, {plan.fades} fade{'s' * (plan.fades > 1)}"
    exponent = plan.grid.paths.exponent
    return title if exponent is None else f"{title}, path-loss exponent {exponent:g}"


def summary(means: pd.DataFrame, view: View, confidence: float) -> str:
    """The first rows of the table, and what became of the fades that were not served."""
    shown = means.head(_SHOWN_ROWS).copy()
    for name in {"value", "r12", "r21"} & set(shown):
        pairs = zip(shown[name], shown[f"{name}_high"] - shown[name], strict=True)
        shown[name] = [_with_error(mean, half) for mean, half in pairs]
    if "outage" in shown:
        rows = shown[["outage", "outage_low", "outage_high"]].to_numpy()
        shown["outage"] = ["{:.3g} ({:.2g} to {:.2g})".format(*row) for row in rows]
    for name in {"p1", "p2", "pr", "total"} & set(shown):
        shown[name] = [view.unit.text(budget, 4) for budget in shown[name]]
    shown["strategy"] = shown.strategy.map(printable)
    hidden = ["fades", "max_gap", *(x for x in shown if x.endswith(("_low", "_high")))]
    if "snr_db" in means and means.snr_db.equals(means.snr2_db):
        hidden.append("snr2_db")
    if "p1" in means and means.p1.equals(means.p2) and means.p1.equals(means.pr):
        shown, hidden = shown.rename(columns={"p1": "power"}), [*hidden, "p2", "pr"]
    table = shown.drop(columns=hidden)
    lines = [
        f"Mean rates in bits per channel use, with {100 * confidence:g}% intervals{_value(view)}",
        table.to_string(index=False, float_format="{:.4g}".format, col_space=8),
    ]
    if len(means) > len(shown):
        lines.append(f"... and {len(means) - len(shown)} more rows")
    if "unserved" in means and means.unserved.any():
        minimises = view.objective is not None and view.objective.form.minimises
        fate = ", and is left out of the mean power" * minimises
        lines.append(f"An unserved fade counts with rates of 0 and as an outage{fate}.")
    if "clipped" in means and means.clipped.any():
        lines.append("A clipped allocation broke a limit, and was cut back before it was scored.")
    return "\n".join(lines)


def _with_error(mean: float, half: float) -> str:
    if math.isnan(mean):
        return "none"
    return f"{mean:.5g}" + f" ± {half:.2g}" * (not math.isnan(half))


def _value(view: View) -> str:
    if view.objective is None:
        return ""
    form, watts = view.objective.form, bool(view.unit.name)
    unit = " in W" if form.minimises else " for each W" if form.circuit else ""
    return f"; value is the {view.objective.label.lower()}{unit * watts}"
