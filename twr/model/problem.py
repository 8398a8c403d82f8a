"""A problem as data, after validation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from twr.model.channel import Channel
from twr.model.objectives import Numbers, Objective, Ray
from twr.model.validation import Array, Budgets

if TYPE_CHECKING:
    from twr.strategies.definition import Strategy

POWERS = ("p1", "p2", "pr")
"""The names of the three nodes' powers."""


class Problem(NamedTuple):
    """One problem, or a batch of B. A limit that is not set is None.

    In a batch `power` has shape (B, 3), `total` and a ray's `rho` have shape (B,), and the channel
    has shape (B, N) or serves every problem.
    """

    channel: Channel
    strategy: Strategy
    objective: Objective
    power: Budgets | Array | None = None
    """A budget for each node."""
    total: Numbers | None = None
    """A budget for the three together."""
    shares: tuple[float, ...] | None = None
    """Each phase's fixed share of the time."""
    mask: Array | None = None
    """The most that each node may radiate on each subcarrier, with shape (3, N)."""
    size: int | None = None
    """B, for a batch."""

    @property
    def rho(self) -> float:
        """The ratio of a problem whose objective is a ray."""
        return cast(Ray, self.objective).rho

    @property
    def budgets(self) -> Budgets:
        """`power` for one problem, with infinity where there is no budget."""
        return cast(Budgets, (math.inf,) * 3 if self.power is None else self.power)

    @property
    def timing(self) -> tuple[float, ...] | None:
        """The shares that the user or the strategy fixes."""
        return self.shares or self.strategy.shares

    def __repr__(self) -> str:
        return f"Problem({self.channel!r}, {self.strategy.name!r}, {self.objective!r})"

    def pick(self, index: Any) -> Problem:
        """One problem of a batch, or a smaller batch if `index` is a slice or an array."""
        one = isinstance(index, int | np.integer)
        channel, strategy, objective, power, total, shares, mask, size = self
        if len(channel.shape) == 2:
            channel = channel._pick(index)
        if isinstance(objective, Ray):
            rho = cast(Array, objective.rho)[index]
            objective = Ray(float(rho)) if one else Ray.each(rho)
        if power is not None:
            rows = np.asarray(power)[index]
            power = cast(Budgets, tuple(rows.tolist())) if one else rows
        if total is not None:
            total = float(total[index]) if one else total[index]
        size = None if one else len(np.broadcast_to(0, cast(int, size))[index])
        return Problem(channel, strategy, objective, power, total, shares, mask, size)
