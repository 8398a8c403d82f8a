"""The problem in the units that every general solver gets, and the way back.

Each node's powers are in units of what it would typically spend on a subcarrier. Under a budget P
that is P/N, so equal power is 1 on every subcarrier and the budget reads Σx ≤ N. Rates are in nats.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twr.model.answer import Multipliers
from twr.model.channel import ENDS, LINKS
from twr.model.objectives import Pair, direction
from twr.model.problem import Problem
from twr.model.rates import best_rates, loads
from twr.model.validation import Array
from twr.strategies import definition
from twr_reference.clock import Elapsed

# The mean SNRs, from -120 to 180 dB, among which an objective that prices power finds its scale.
_LEVELS = 4.0 ** np.arange(-20, 31)


class Limit(NamedTuple):
    """A ray's constraint in one of two phases: share·R ≤ C(τ, Σ gain·x)."""

    share: float
    gains: dict[int, Array]
    """Node (0 and 1 for the terminals, 2 for the relay) → SNR at equal power."""
    broadcast: bool
    """Whether τ is 1 − t rather than t."""

    @property
    def snr(self) -> Array:
        """What is received at equal power."""
        return np.asarray(sum(self.gains.values()))

    @property
    def equal_power_capacity(self) -> float:
        """C at equal power and t = ½."""
        return float(np.log1p(2 * self.snr).sum()) / 2


class Point(NamedTuple):
    """Where a solver stopped, in scaled units."""

    rate: float
    """The objective, with its rates in nats."""
    t: float | Array
    """The first of two phases' share of the time, or each phase's."""
    x: Array
    """A row of N powers for each of the strategy's senders."""
    duals: tuple[Array, Array] | None = None
    """The multipliers of the limits in `Scaled.rows`, and the cost of each node's unit of power."""


class Run(NamedTuple):
    """One call of a solver."""

    point: Point | None
    converged: bool
    message: str
    elapsed: Elapsed
    iterations: int | None = None
    infeasible: bool = False
    """Whether the solver says that the target rates cannot be met."""


class Scaled:
    """A problem in scaled units. `shares` and `limits` are those of a ray with two phases."""

    def __init__(self, posed: Problem) -> None:
        self.posed, self.channel, self.strategy = posed, posed.channel, posed.strategy
        self.n = posed.channel.n
        self.unit = _typical_powers(posed)
        self.up1, self.up2, self.down1, self.down2 = map(self.gain, LINKS)
        self.rows = _rows_in_use(posed)
        """The places, among the strategy's limits, of those that a model must state."""

    def gain(self, link: str) -> Array:
        """A link's SNR at one unit of power."""
        return np.asarray(self.channel.link(link) * self.unit[ENDS[link][0]])

    def gains(self, term: definition.Term) -> dict[int, Array]:
        """The SNR that one unit of each node's power adds to a term, over all its links."""
        gains: dict[int, Array] = {}
        for link in term.links:
            node = ENDS[link][0]
            gains[node] = gains.get(node, 0.0) + self.gain(link)
        return gains

    @property
    def shares(self) -> Pair:
        """R12 and R21 for each unit of the objective."""
        return direction(self.posed.rho)

    @cached_property
    def limits(self) -> list[Limit]:
        """The limits in `rows`."""
        asked, limits = loads(self.posed, *self.shares), []
        for row in self.rows:
            (term,) = self.strategy.limits[row].terms
            limits.append(Limit(float(asked[row]), self.gains(term), term.phase == 1))
        return limits

    def equal_power_capacities(self) -> Array:
        """The right-hand side of each of the strategy's limits at one unit of every power."""
        return _capacities(self.posed, self.unit) * math.log(2)

    def equal_power_rate(self) -> float:
        """What equal powers and t = ½ achieve when each hop codes across subcarriers."""
        return min(limit.equal_power_capacity / limit.share for limit in self.limits)

    def rate_unit(self, typical: float) -> float:
        """A unit of rate in which `typical` is at least N, as tolerances are absolute."""
        return min(typical / self.n, 1.0) or 1.0

    def multipliers(self, of_limits: Array, of_budgets: Array) -> Multipliers:
        """A solver's dual variables as weights and prices in bits per unit of power."""
        weights = np.zeros(len(self.strategy.limits))
        weights[self.rows] = np.maximum(of_limits, 0)
        prices = np.zeros(3)
        np.divide(np.maximum(of_budgets, 0), self.unit, out=prices, where=self.unit > 0)
        silencing = np.zeros(3)
        for weight, limit in zip(weights, self.strategy.limits, strict=True):
            for link in (link for term in limit.terms for link in term.links):
                silencing[ENDS[link][0]] += 2 * weight * self.channel.link(link).max()
        # Scaling hides a node without a budget from the solver. Any price that silences it is free.
        # And a price that the solver rounded to zero would prove nothing, unless there is a mask.
        unpowered = np.equal(self.posed.budgets, 0) | (self.posed.total == 0)
        unpriced = (prices == 0) & (unpowered | (self.posed.mask is None))
        prices[unpriced] = silencing[unpriced]
        return Multipliers(weights, prices / math.log(2)).of(self.posed)


def _capacities(posed: Problem, levels: Array) -> Array:
    """The limits in bits if each node spreads its level evenly, over phases of equal length."""
    strategy, count = posed.strategy, len(posed.strategy.phases)
    each = [levels[node] / len(strategy.rows_of[node]) for _, node in strategy.senders]
    powers = np.repeat(np.array(each)[:, None], posed.channel.n, axis=1)
    return strategy.capacities(posed.channel, np.array(posed.timing or [1 / count] * count), powers)


def _typical_powers(posed: Problem) -> Array:
    """Roughly what each node spends on a subcarrier at the optimum."""
    n, form = posed.channel.n, posed.objective.form
    most = np.array(posed.budgets) / n
    if posed.total is not None:
        most = np.minimum(most, posed.total / n / sum(map(bool, posed.strategy.rows_of)))
    if posed.mask is not None:
        most = np.minimum(most, posed.mask.mean(axis=1))
    most = np.where([bool(rows) for rows in posed.strategy.rows_of], most, 0.0)
    if not form.minimises and form.circuit is None:
        return most
    # Power has a price, so the optimum may be far below the limits. Try equal powers at each level.
    heard = [posed.channel.link(link).mean() for links in posed.strategy.heard for link in links]
    levels = np.minimum(_LEVELS[:, None] / (max(heard) or 1.0), most)
    rates = best_rates(posed, np.array([_capacities(posed, level) for level in levels]))
    spent = n * levels.sum(axis=1)
    merit = rates.met if form.minimises else form.value(rates.weighted, spent)
    return np.array(levels[np.argmax(merit) if np.ptp(merit) > 0 else _LEVELS.searchsorted(1)])


def _rows_in_use(posed: Problem) -> list[int]:
    """Leave out the limits of an idle direction, and a sum limit that the others then imply."""
    form, limits = posed.objective.form, posed.strategy.limits
    used = np.sum([form.floors, *(flow[:2] for flow in form.flows)], axis=0) > 0
    rows = [i for i, x in enumerate(limits) if not x.absent and used @ (x.r12, x.r21) > 0]
    if used.all():
        return rows
    own = [i for i in rows if not (limits[i].r12 and limits[i].r21)]
    return [i for i in rows if i in own or not any(_below(limits[k], limits[i]) for k in own)]


def _below(small: definition.Limit, large: definition.Limit) -> bool:
    """Whether each term of `small` is part of a different term of `large`."""
    left = list(large.terms)
    for phase, links in small.terms:
        holders = [term for term in left if term.phase == phase and set(links) <= set(term.links)]
        if not holders:
            return False
        left.remove(holders[0])
    return True
