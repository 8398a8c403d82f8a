"""Each strategy's name and look, the same in every figure."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from twr import strategies
from twr.model.validation import Array
from twr.plotting import PALETTE, literal
from twr.strategies.definition import Strategy

RATE_UNIT = "bits per channel use"


def style_of(strategy: str | Strategy) -> dict[str, Any]:
    """A strategy's label, colour and dashes, as arguments of `Axes.plot`."""
    look = strategies.get(strategy).look
    return look._replace(label=literal(look.label))._asdict()


def styles_of(chosen: Iterable[str | Strategy]) -> list[dict[str, Any]]:
    """The styles in one figure. Users' protocols, which have one look, get different colours."""
    styles: list[dict[str, Any]] = []
    for style in map(style_of, chosen):
        taken = [other["color"] for other in styles if other["linestyle"] == style["linestyle"]]
        if style["color"] in taken:
            style["color"] = next((x for x in PALETTE[::-1] if x not in taken), style["color"])
        styles.append(style)
    return styles


STYLES = {name: style_of(name) for name in strategies.PAPER}


def mark_inaccurate(ax: Axes, x: Array, y: Array) -> None:
    """Cross out these points, with one legend entry for the whole axis."""
    if x.size:
        named = "Inaccurate" in ax.get_legend_handles_labels()[1]
        ax.plot(x, y, "x", color="red", markersize=7, label=None if named else "Inaccurate")


def draw_boundary(
    ax: Axes,
    strategy: str | Strategy,
    r12: Array,
    r21: Array,
    inaccurate: NDArray[np.bool_],
    **line: Any,
) -> None:
    """Draw one boundary, with the origin in view."""
    (drawn,) = ax.plot(r12, r21, **style_of(strategy) | normalize_kwargs(line, Line2D))
    mark_inaccurate(ax, r12[inaccurate], r21[inaccurate])
    # Fixed limits would cut off a larger region that is drawn later.
    for edges in (drawn.sticky_edges.x, drawn.sticky_edges.y):
        if edges is not None:
            edges.append(0)
    ax.update_datalim([(0, 0)])
    ax.set(xlabel=f"$R_{{12}}$ ({RATE_UNIT})", ylabel=f"$R_{{21}}$ ({RATE_UNIT})")


def legend_below(figure: Figure, columns: int = 3) -> None:
    """One legend for all axes, where it covers no curve."""
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    handles, labels = list(entries.values()), list(entries)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, handlelength=3)
