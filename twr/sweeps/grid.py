"""What is solved on each fade. A worker needs only this module's `solve_chunk`."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from twr import strategies
from twr.batch import solve_posed
from twr.model.channel import Channel
from twr.model.objectives import Form, Objective, Ray
from twr.model.problem import Problem
from twr.model.validation import require
from twr.posing import pose_batch
from twr.solvers import Request, find
from twr.strategies.definition import Strategy
from twr.sweeps.own import Own
from twr.sweeps.sites import Paths, Site, axis
from twr.sweeps.solves import Solves

MAX_CELLS = 100_000

Choice: TypeAlias = str | Strategy | Callable[..., object]
"""A strategy, "my_file.py:solve" with an optional "@strategy", or a user's function."""


class Curve(NamedTuple):
    """The optimum of a strategy, or what a user's algorithm achieves on its problem."""

    name: str
    strategy: Strategy
    own: Own | None = None


class Grid(NamedTuple):
    """The cells of a sweep: every site with every rho and every curve."""

    sites: tuple[Site, ...]
    rho: tuple[float | None, ...]
    """Just None if there is an `objective`."""
    curves: tuple[Curve, ...]
    paths: Paths
    objective: Objective | None
    """None for rays."""
    shares: ArrayLike | None
    mask: ArrayLike | None

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.sites), len(self.rho), len(self.curves)

    @property
    def form(self) -> Form:
        """The objective as data. All rays agree in what a sweep asks of it."""
        return (self.objective or Ray()).form

    def pose(self, channel: Channel, site: Site, rho: float | None, strategy: Strategy) -> Problem:
        """One cell's problems, on gains that are scaled to the site already."""
        power = site.budgets(channel.n, self.form.minimises or self.form.circuit is not None)
        limits = site.total, self.shares, self.mask
        return pose_batch(channel, power, rho, strategy, self.objective, *limits)

    def check(self, n: int) -> None:
        """Refuse, before any work is done, a problem that one of the curves cannot take."""
        flat = Channel(*np.ones((2, 1 if self.mask is None else n)))
        for curve in self.curves:
            problems = self.pose(flat, self.sites[0], self.rho[0], curve.strategy)
            find(Request(problems))
            if curve.own:
                curve.own.plugin.check(problems.pick(0))


def make_grid(
    levels: Sequence[Site],
    positions: Sequence[float | None],
    rho: ArrayLike | None,
    strategy: Choice | Iterable[Choice],
    paths: Paths,
    objective: Objective | None = None,
    shares: ArrayLike | None = None,
    mask: ArrayLike | None = None,
) -> Grid:
    """Validate the remaining axes of a sweep, and put them all together."""
    if objective is not None:
        pose_batch(Channel([1], [1]), 1, rho, objective=objective)  # It refuses rho beside it.
    if isinstance(objective, Ray):
        rho, objective = objective.rho, None
    ratios: list[float | None] = [None]
    if objective is None:
        given = axis("rho", 1.0 if rho is None else rho)
        require("rho", given, given >= 0, "between 0 and infinity")
        ratios = list(given.tolist())
    curves = _curves(strategy)
    if (cells := len(levels) * len(positions) * len(ratios) * len(curves)) > MAX_CELLS:
        raise ValueError(
            f"a sweep has at most {MAX_CELLS} combinations of SNR or power, position, rho and "
            f"strategy, got {cells}"
        )
    sites = tuple(level._replace(position=place) for level in levels for place in positions)
    return Grid(sites, tuple(ratios), curves, paths, objective, shares, mask)


def _curves(strategy: Any) -> tuple[Curve, ...]:
    several = isinstance(strategy, Iterable) and not isinstance(strategy, str)
    choices = list(strategy) if several else [strategy]
    if not choices:
        raise ValueError("strategy is empty")
    listed = [strategies.get(choice) for choice in choices if not _is_own(choice)]
    paper = strategies.get(strategies.PAPER[0])
    usual = paper if paper in listed or not listed else listed[0]
    curves = [_curve(choice, usual, listed) for choice in choices]
    named: dict[str, Curve] = {}
    for curve in curves:
        if named.setdefault(curve.name, curve) != curve:
            raise ValueError(f"two different strategies are both named {curve.name!r}")
    return tuple(curves)


def _is_own(choice: object) -> bool:
    return ":" in choice if isinstance(choice, str) else callable(choice)


def _curve(choice: Any, usual: Strategy, listed: Sequence[Strategy]) -> Curve:
    if not _is_own(choice):
        found = strategies.get(choice)
        return Curve(found.name, found)
    if not isinstance(choice, str):
        own = Own.given(choice)
        return Curve(own.name, usual, own)
    place, _, last = choice.rpartition(":")
    function, at, wanted = last.partition("@")
    if at:
        usual = next((x for x in listed if x.name == wanted), None) or strategies.get(wanted)
    return Curve(choice, usual, Own.named(f"{place}:{function}"))


def solve_chunk(grid: Grid, fades: Channel) -> Solves:
    """Solve every cell on a batch of B fades at 0 dB. The arrays have shape (B, *grid.shape)."""
    cells = []
    for site in grid.sites:
        channel = grid.paths.gains(fades, site)
        for rho in grid.rho:
            optima: dict[Strategy, tuple[Problem, Solves]] = {}
            for _, strategy, own in grid.curves:
                if strategy not in optima:
                    problems = grid.pose(channel, site, rho, strategy)
                    optima[strategy] = problems, _optimum(problems)
                problems, optimum = optima[strategy]
                cells.append(own.solve_all(problems, optimum) if own else optimum)
    fields = zip(*cells, strict=True)
    return Solves(*(np.stack(field, axis=-1).reshape(-1, *grid.shape) for field in fields))


def _optimum(problems: Problem) -> Solves:
    batch = solve_posed(problems)
    served = np.isfinite(batch.value)
    r12, r21 = (np.where(served, rate, 0.0) for rate in (batch.r12, batch.r21))
    t = np.where(served, batch.t, math.nan)
    return Solves(batch.value, batch.bound, r12, r21, t, batch.status)
