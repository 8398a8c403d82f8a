"""Figures of one solution, with SNRs above powers, and of a batch."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from twr.model.answer import Status
from twr.model.batch import BatchSolution
from twr.model.channel import ENDS
from twr.model.objectives import Objective, Ray
from twr.model.results import Results
from twr.model.solution import Solution
from twr.model.validation import Array
from twr.plotting import PALETTE, literal, new_figure, styled
from twr.units import PowerUnit, power_unit, quoted_budgets

_SIZE = (8.0, 6.8)
_MOST_STEPS = 4096
_DECIBEL_RANGE = 30
_IDLE = 1e-7  # Below this share of the largest power, a node has only rounding errors to show.
_NODES = ("Terminal 1", "Terminal 2", "Relay")
_PAIRS = (("up1", "down1"), ("up2", "down2"), ("direct12", "direct21"))
_PAIR_COLOURS = (*PALETTE[:2], PALETTE[3])


def plot(results: Results, figure: Figure | None, unit: str | None) -> Figure:
    """Draw a solution or a batch on `figure`, or else on one of pyplot's."""
    shown = power_unit(unit)
    if figure is not None and not isinstance(figure, Figure):
        raise ValueError(f"figure must be a matplotlib Figure, got {type(figure).__name__}")
    with styled():
        if figure is None:
            from matplotlib import pyplot

            single = isinstance(results, Solution)
            figure = pyplot.figure(figsize=_SIZE, layout="constrained") if single else pyplot.gcf()
        if isinstance(results, Solution):
            draw_allocation(results, shown, figure)
        elif isinstance(results, BatchSolution):
            _draw_distribution(figure.gca(), results, shown)
    return figure


def draw_allocation(solution: Solution, unit: PowerUnit, figure: Figure | None = None) -> Figure:
    """Each link's SNR and each node's powers across the subcarriers."""
    n = solution.channel.n
    senders = [node for node, rows in enumerate(solution._problem.strategy.rows_of) if rows]
    with styled():
        figure = new_figure(*_SIZE) if figure is None else figure
        heights = (2.2, *[1] * len(senders))
        top, *panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
        _draw_snrs(top, solution)
        for axes, node in zip(panels, senders, strict=True):
            _draw_powers(axes, solution, node, unit)
        binned = f" (means of {_bin(n)})" if _bin(n) > 1 else ""
        panels[-1].set(xlabel=f"Subcarrier{binned}", xlim=(-0.5, n - 0.5))
        panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        figure.align_ylabels()
        figure.suptitle(_title(solution, unit), fontsize=11)
    return figure


def _title(solution: Solution, unit: PowerUnit) -> str:
    strategy, objective = solution._problem.strategy, solution.objective
    text = f"{literal(strategy.look.label)} ({solution.status})"
    if not isinstance(objective, Ray) and solution.status is not Status.INFEASIBLE:
        value, name = in_unit(objective, solution.value, unit)
        text += f", {objective.label.lower()} {value:.5g} {name}".rstrip()
    text += f"\nR12 = {solution.r12:.5g}, R21 = {solution.r21:.5g} bits per channel use"
    return text + (f", t = {solution.t:.3g}" if strategy.has_t else "")


def in_unit(objective: Objective, value: Any, unit: PowerUnit) -> tuple[Any, str]:
    """The objective's value as it is shown, and the name of its unit."""
    if objective.form.minimises:
        return unit.express(value), unit.name
    per = "" if objective.form.circuit is None else f" per {'W' if unit.name else 'unit of power'}"
    return value, f"bits per channel use{per}"


def _draw_snrs(axes: Axes, solution: Solution) -> None:
    """The SNRs that the commands print the means of. Links that coincide share a line."""
    problem, channel = solution._problem, solution.channel
    budgets = quoted_budgets(problem.power, problem.total, channel.n)
    pairs = _PAIRS[: 2 if channel.direct12 is None else 3]
    for pair, colour in zip(pairs, _PAIR_COLOURS, strict=False):
        snrs = {x: channel.link(x) * (budgets[ENDS[x][0]] / channel.n) for x in pair}
        if np.array_equal(snrs[pair[0]], snrs[pair[1]]):
            snrs = {" = ".join(pair): snrs[pair[0]]}
        for (name, snr), style in zip(snrs.items(), ("-", "--"), strict=False):
            label = (
                f"{name}, mean {_decibels(snr.mean()):z.2f} dB" if snr.any() else f"{name}: none"
            )
            values, edges = _steps(snr)
            line: Any = {"color": colour, "linestyle": style, "linewidth": 1.2}
            axes.step(edges, _decibels(values), where="post", label=label, **line)
    budgeted = problem.power is not None or problem.total is not None
    axes.set_ylabel(f"SNR at {'equal' if budgeted else 'unit'} power (dB)")
    axes.legend(ncols=len(pairs), loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _decibels(values: Any) -> Any:
    return 10 * np.log10(np.where(values > 0, values, np.nan))


def _draw_powers(axes: Axes, solution: Solution, node: int, unit: PowerUnit) -> None:
    """A node's powers, averaged over all time. Its phases are stacked, or in dB overlaid."""
    problem, shares = solution._problem, solution.shares
    rows = problem.strategy.rows_of[node]
    phases = [problem.strategy.senders[row][0] for row in rows]
    heights, edges = _steps(solution._answer.powers[rows])
    guides = {}
    if problem.power is not None:
        guides["equal power", ":"] = np.full(edges.size, problem.budgets[node] / problem.channel.n)
    if problem.mask is not None and (time := shares[phases].sum()) > 0:
        guides["mask × share", "--"] = _steps(problem.mask[node])[0] * time
    most, overall = heights.sum(axis=0).max(), solution._answer.powers.max()
    if most < _IDLE * overall:
        most = overall
    # A limit far above the powers would flatten them.
    guides = {key: guide for key, guide in guides.items() if guide.min() <= 4 * most}
    top = max([most, *(guide[guide <= 4 * most].max() for guide in guides.values())])
    top = unit.express(top or unit.watts)
    floor = top - _DECIBEL_RANGE if unit.decibels else 0.0
    below = np.zeros(edges.size)
    for place, (phase, height) in enumerate(zip(phases, heights, strict=True)):
        low, high = (np.maximum(unit.express(x), floor) for x in (below, below + height))
        label = f"phase {phase + 1}, share {shares[phase]:.3f}"
        colour = _shade(PALETTE[node], place / len(rows))
        if unit.decibels and place:
            axes.step(edges, high, where="post", color=colour, linewidth=1.4, label=label)
        else:
            axes.fill_between(edges, low, high, step="post", color=colour, lw=0, label=label)
        below = below if unit.decibels else below + height
    for (label, style), guide in guides.items():
        line: Any = {"color": "black", "linewidth": 0.8, "linestyle": style}
        axes.step(edges, unit.express(guide), where="post", label=label, **line)
    name = f" ({unit.name})" if unit.name else ""
    axes.set(ylabel=f"{_NODES[node]}\npower{name}", ylim=(floor, top + (top - floor) / 20))
    axes.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _shade(colour: str, paleness: float) -> tuple[float, ...]:
    return tuple(part + (1 - part) * paleness for part in to_rgb(colour))


def _bin(n: int) -> int:
    return -(-n // _MOST_STEPS)


def _steps(values: Array) -> tuple[Array, Array]:
    """Heights along the last axis, with the last repeated, and the edges at which they start.

    Far more subcarriers than pixels are averaged in groups.
    """
    n = values.shape[-1]
    edges = np.append(np.arange(0, n, _bin(n)), n)
    means = np.add.reduceat(values, edges[:-1], axis=-1) / np.diff(edges)
    return np.append(means, means[..., -1:], axis=-1), edges.astype(np.float64) - 0.5


def _draw_distribution(axes: Axes, batch: BatchSolution, unit: PowerUnit) -> None:
    """The share of the problems whose value is at most x. An infeasible one is infinitely bad."""
    objective, look = batch._problem.objective, batch._problem.strategy.look
    values, name = in_unit(objective, np.sort(batch.value), unit)
    kept = np.flatnonzero(np.isfinite(values))
    kept = np.union1d(kept[:: _bin(kept.size) or 1], kept[-1:])
    x, y = np.append(values[kept[:1]], values[kept]), np.append(kept[:1], kept + 1) / len(batch)
    missed = np.count_nonzero(np.isinf(batch.value))
    label = literal(look.label) + (f" ({missed} miss their targets)" if missed else "")
    axes.step(x, y, where="post", color=look.color, linestyle=look.linestyle, label=label)
    xlabel = objective.label + (f" ({name})" if name else "")
    axes.set(xlabel=xlabel, ylabel="Share of problems at or below", ylim=(0, 1.02))
    axes.legend(loc="lower right")
