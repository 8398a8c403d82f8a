"""The style of every figure. Nothing here touches pyplot or needs a display.

with styled():
    figure = new_figure()
    figure.subplots().plot(x, y, **look(0))
save_figure(figure, "figure.pdf")
"""

import os
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from twr.files.atomic import atomic_write

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
"""Okabe and Ito's colour-blind-safe colours, with grey for their faint yellow."""

MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<")

# No date goes into a file, so the same data gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}
FIGURE_SUFFIXES = tuple(_METADATA)

_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "font.size": 10,
    "grid.color": "#E3E3E3",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # Publishers refuse the default Type 3 fonts.
    "savefig.dpi": 150,
    "svg.hashsalt": "twr",
    "text.usetex": False,
}


def styled() -> AbstractContextManager[None]:
    """Apply the style to whatever is drawn inside the block."""
    return matplotlib.rc_context(_STYLE)


def new_figure(width: float = 6.4, height: float = 4.2) -> Figure:
    """An empty figure of this size in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def look(index: int) -> dict[str, Any]:
    """The colour and marker of the series with this index, as arguments of `Axes.plot`."""
    return {"color": PALETTE[index % len(PALETTE)], "marker": MARKERS[index % len(MARKERS)]}


def literal(text: str) -> str:
    """Users' text for a label or title, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write `figure` atomically, in the format that the suffix of `path` names."""
    suffix = Path(path).suffix.lower()
    if suffix not in FIGURE_SUFFIXES:
        raise ValueError(f"{path}: a figure's name must end in {', '.join(FIGURE_SUFFIXES)}")
    with styled(), atomic_write(path) as stream:
        figure.savefig(stream, format=suffix[1:], metadata=_METADATA[suffix])
