"""The problem in the units that every general solver gets, and the way back.

Powers are in units of P/N, so equal power is 1 on every subcarrier and each budget reads Σx ≤ N.
Rates are in nats.
"""

import math
from typing import NamedTuple

import numpy as np

from twr.model.answer import Multipliers
from twr.model.channel import Channel
from twr.model.objectives import direction
from twr.model.validation import Array, Budgets
from twr_reference.clock import Elapsed

UP1, UP2, SUM, DOWN2, DOWN1 = range(5)


class Limit(NamedTuple):
    """One rate constraint: share·R ≤ C(τ, Σ gain·x), summed over the nodes that it hears."""

    row: int
    """Its place among the weights w1 to w5."""
    share: float
    gains: dict[int, Array]
    """Node (0 and 1 for the terminals, 2 for the relay) → SNR at equal power."""

    @property
    def broadcast(self) -> bool:
        """Whether τ is 1 − t rather than t."""
        return self.row >= DOWN2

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
    t: float
    x: Array
    """The three nodes' powers, shape (3, N)."""
    duals: tuple[Array, Array] | None = None
    """The multipliers of `Scaled.limits` and of the three budgets."""


class Run(NamedTuple):
    """One call of a solver."""

    point: Point | None
    converged: bool
    message: str
    elapsed: Elapsed
    iterations: int | None = None


class Scaled:
    """A problem in scaled units."""

    def __init__(self, channel: Channel, power: Budgets, rho: float, strategy: str) -> None:
        self.channel = channel
        self.strategy = strategy
        self.n = channel.n
        self.unit = np.array(power) / self.n
        self.shares = d12, d21 = direction(rho)
        self.up1, self.up2 = channel.up1 * self.unit[0], channel.up2 * self.unit[1]
        self.down1, self.down2 = channel.down1 * self.unit[2], channel.down2 * self.unit[2]
        # With one direction idle, the other terminal's own limit implies the sum limit.
        has_sum = strategy != "cutset" and d12 > 0 and d21 > 0
        limits = (
            Limit(UP1, d12, {0: self.up1}),
            Limit(UP2, d21, {1: self.up2}),
            Limit(SUM, d12 + d21 if has_sum else 0.0, {0: self.up1, 1: self.up2}),
            Limit(DOWN2, d12, {2: self.down2}),
            Limit(DOWN1, d21, {2: self.down1}),
        )
        self.limits = [limit for limit in limits if limit.share > 0]

    def equal_power_rate(self) -> float:
        """What equal powers and t = ½ achieve when each hop codes across subcarriers."""
        return min(limit.equal_power_capacity / limit.share for limit in self.limits)

    def rate_unit(self, typical: float) -> float:
        """A unit of rate in which `typical` is at least N, as tolerances are absolute."""
        return min(typical / self.n, 1.0) or 1.0

    def multipliers(self, of_limits: Array, of_budgets: Array) -> Multipliers:
        """A solver's dual variables as weights and prices in bits per unit of power."""
        weights = np.zeros(5)
        weights[[limit.row for limit in self.limits]] = np.maximum(of_limits, 0)
        # Scaling hides a node without a budget from the solver. Any price that silences it is free.
        channel = self.channel
        strongest = [channel.up1.max(), channel.up2.max(), np.max([channel.down1, channel.down2])]
        prices = 2 * weights.sum() * np.array(strongest)
        np.divide(np.maximum(of_budgets, 0), self.unit, out=prices, where=self.unit > 0)
        return Multipliers(weights, prices / math.log(2))
