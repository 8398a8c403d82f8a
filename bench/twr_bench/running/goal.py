"""What a run asks on every channel. Powers and rates are per subcarrier, so it suits every N."""

from dataclasses import asdict, replace
from typing import Any, NamedTuple

from twr.model.channel import Channel
from twr.model.objectives import Efficiency, LeastPower, Objective, Ray, SumRate
from twr.model.problem import Problem
from twr.posing import pose
from twr.strategies import NAMES, get

_UNITS = {LeastPower: "in the budgets' unit", Efficiency: "bits per unit of energy"}


class Goal(NamedTuple):
    """The arguments of `twr.solve` for one subcarrier. A power of 1 gives the stated SNR."""

    strategy: str = "df"
    objective: Objective = Ray()
    power: float | None = None
    """Each node's budget. By default 1, unless there is a total or the power is minimised."""
    total: float | None = None
    shares: tuple[float, ...] | None = None
    mask: float | None = None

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
        return pose(channel, budget, None, self.strategy, objective, total, self.shares, self.mask)

    def __str__(self) -> str:
        """Two runs are comparable only if this is the same."""
        given = asdict(self.objective) | dict(zip(self._fields[2:], self[2:], strict=True))  # type: ignore[call-overload]
        terms = [f"{name} = {_number(value)}" for name, value in given.items() if value is not None]
        if self.plain:
            return terms[0]
        return f"{self.objective.name} with {', '.join(terms)} (powers and rates per subcarrier)"


def _number(value: Any) -> str:
    return f"({', '.join(map(_number, value))})" if isinstance(value, tuple) else f"{value:.12g}"


def arguments(problem: Problem) -> dict[str, Any]:
    """The problem as keywords for `twr.solve`, without those that the paper's problem lacks."""
    given = {name: value for name, value in problem._asdict().items() if value is not None}
    if problem.strategy.name in NAMES and get(problem.strategy.name) is problem.strategy:
        given["strategy"] = problem.strategy.name
    if isinstance(problem.objective, Ray):
        given["rho"] = given.pop("objective").rho
    return given
