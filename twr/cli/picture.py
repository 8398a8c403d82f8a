"""The figure of `twr solve --plot`: gains above, powers below."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from twr.model.channel import Channel
from twr.model.solution import Solution
from twr.model.validation import Array, Budgets
from twr.plotting import PALETTE, new_figure, styled

_MOST_STEPS = 4096


def draw_allocation(channel: Channel, power: Budgets, solution: Solution) -> Figure:
    """Each link's gain and each node's power across the subcarriers."""
    with styled():
        figure = new_figure(8.0, 6.4)
        gains, *nodes = figure.subplots(4, sharex=True, height_ratios=(2.6, 1, 1, 1))
        _draw_gains(gains, channel)
        powers = {"Terminal 1": solution.p1, "Terminal 2": solution.p2, "Relay": solution.pr}
        for axes, name, budget, colour in zip(nodes, powers, power, PALETTE, strict=False):
            values, edges = _steps(powers[name])
            axes.fill_between(edges, [*values, values[-1]], step="post", color=colour, linewidth=0)
            axes.axhline(budget / channel.n, color="black", linewidth=0.8, linestyle=":")
            axes.set(ylabel=f"{name}\npower", ylim=(0, None))
        nodes[0].set_title("Powers, in the unit of the budgets (dotted: equal shares)", loc="left")
        binned = f" (means of {_bin(channel.n)})" if _bin(channel.n) > 1 else ""
        nodes[-1].set(xlabel=f"Subcarrier{binned}", xlim=(-0.5, channel.n - 0.5))
        nodes[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        figure.align_ylabels()
        figure.suptitle(
            f"{solution.strategy}: R12 = {solution.r12:.5g}, R21 = {solution.r21:.5g} bits per "
            f"channel use, t = {solution.t:.3g} ({solution.status})"
        )
    return figure


def _draw_gains(axes: Axes, channel: Channel) -> None:
    links = {"up1 = down1": channel.up1, "up2 = down2": channel.up2}
    if not channel.reciprocal:
        links = {name: getattr(channel, name) for name in ("up1", "up2", "down1", "down2")}
    for index, (name, gains) in enumerate(links.items()):
        values, edges = _steps(gains)
        levels = 10 * np.log10(np.where(values > 0, values, np.nan))
        (line,) = axes.step(edges, [*levels, levels[-1]], where="post", label=name)
        line.set(color=PALETTE[index % 2], linestyle="--" if index > 1 else "-", linewidth=1.2)
    axes.set_ylabel("Gain over noise (dB)")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0)


def _bin(n: int) -> int:
    return -(-n // _MOST_STEPS)


def _steps(values: Array) -> tuple[Array, Array]:
    """Heights and edges. Far more subcarriers than pixels are averaged in groups."""
    edges = np.append(np.arange(0, values.size, _bin(values.size)), values.size)
    return np.add.reduceat(values, edges[:-1]) / np.diff(edges), edges - 0.5
