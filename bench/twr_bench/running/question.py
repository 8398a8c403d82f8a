"""What a run asks on every channel. Powers and rates are per subcarrier, so it suits every N."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twr.model.channel import Channel
from twr.model.objectives import Efficiency, LeastPower, Objective, Ray, SumRate
from twr.model.problem import Problem
from twr.posing import pose
from twr.strategies import NAMES, get
from twr.strategies.definition import Strategy

_MOST_LISTED = 12
_UNITS = {LeastPower: "a budget of N gives the SNR", Efficiency: "bits per unit of energy"}


class Question(NamedTuple):
    """The arguments of `twr.solve` for one subcarrier. A power of 1 gives the stated SNR."""

    strategy: str | Strategy = "df"
    objective: Objective = Ray()
    power: float | None = None
    """Each node's budget. By default 1, unless there is a total or the power is minimised."""
    total: float | None = None
    shares: Sequence[float] | None = None
    mask: ArrayLike | None = None
    """One with a value for each subcarrier is stretched over the band, whatever N is."""

    @property
    def plain(self) -> bool:
        """Whether this is a ray under the default budgets, as in the paper."""
        return isinstance(self.objective, Ray) and all(limit is None for limit in self[2:])

    @property
    def quantity(self) -> str:
        """What the objective's value is, with its unit."""
        unit = _UNITS.get(type(self.objective), "bits per channel use")
        return f"{self.objective.label} ({unit})"

    def on(self, channel: Channel) -> Problem:
        n, objective, power = channel.n, self.objective, self.power
        if isinstance(objective, SumRate):
            r12, r21 = objective.at_least
            objective = replace(objective, at_least=(n * r12, n * r21))
        elif isinstance(objective, LeastPower):
            objective = LeastPower(n * objective.r12, n * objective.r21)
        elif isinstance(objective, Efficiency):
            objective = replace(objective, circuit=n * objective.circuit)
        if power is None and self.total is None and not objective.form.minimises:
            power = 1.0
        budget, total = (None if limit is None else n * limit for limit in (power, self.total))
        mask = None if self.mask is None else np.atleast_1d(self.mask)
        if mask is not None:
            mask = mask[..., np.arange(n) * mask.shape[-1] // n]
        return pose(channel, budget, None, self.strategy, objective, total, self.shares, mask)

    @property
    def protocol(self) -> str:
        """A user's protocol in full, to follow the description of a suite."""
        return "" if isinstance(self.strategy, str) else f"; {self.strategy!r}"

    def __str__(self) -> str:
        """Two runs are comparable only if this is the same."""
        given = asdict(self.objective) | dict(zip(self._fields[2:], self[2:], strict=True))  # type: ignore[call-overload]
        terms = [f"{name} = {_number(value)}" for name, value in given.items() if value is not None]
        if self.plain:
            return terms[0] + self.protocol
        stated = f"{self.objective.name} with {', '.join(terms)}"
        return f"{stated} (powers and rates per subcarrier){self.protocol}"


def _number(value: Any) -> str:
    numbers = np.ravel(value).astype(float)
    if numbers.size > _MOST_LISTED:
        return f"{numbers.size} values ({hashlib.sha256(numbers.tobytes()).hexdigest()[:12]})"
    listed = ", ".join(f"{number:.12g}" for number in numbers)
    return listed if numbers.size == 1 else f"({listed})"


def arguments(problem: Problem) -> dict[str, Any]:
    """The problem as keywords for `twr.solve`, without those that the paper's problem lacks."""
    given = {name: value for name, value in problem._asdict().items() if value is not None}
    if problem.strategy.name in NAMES and get(problem.strategy.name) is problem.strategy:
        given["strategy"] = problem.strategy.name
    if isinstance(problem.objective, Ray):
        given["rho"] = given.pop("objective").rho
    return given
