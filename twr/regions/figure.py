"""The figure of `twr region`."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twr.plotting import literal, new_figure, styled
from twr.regions.boundary import Region
from twr.regions.drawing import legend_below, styles_of


def region_figure(regions: Sequence[Region], title: str) -> Figure:
    """The regions, and beside them t along each boundary."""
    with styled():
        figure = new_figure(9.6, 4.8)
        rates, shares = figure.subplots(1, 2)
        for found, style in zip(regions, styles_of(x._strategy for x in regions), strict=True):
            # A region with a dead direction lies on an axis, which must not hide it.
            found.plot(rates, clip_on=False, zorder=3, **style)
            _draw_shares(shares, found, style)
        rates.set(xlim=(0, None), ylim=(0, None))
        shares.set(xlabel="$R_{21}$ / ($R_{12}$ + $R_{21}$)", xlim=(0, 1), ylim=(0, 1))
        shares.set(ylabel="$t$, the terminals' share of time")
        figure.suptitle(literal(title))
        legend_below(figure, 6)
    return figure


def _draw_shares(ax: Axes, found: Region, style: dict[str, Any]) -> None:
    live = found.r12 + found.r21 > 0  # At a rate of zero, any t is as good as another.
    # Unlike rho, this share has both ends of the boundary in view.
    share = 1 - 1 / (1 + found.rho[live])
    marker = "o" if share.size == 1 else ""
    ax.plot(share, found.t[live], marker=marker, clip_on=False, **style)
