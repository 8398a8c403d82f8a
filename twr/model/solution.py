"""What `twr.solve` returns."""

from __future__ import annotations

import numpy as np

from twr.model.answer import Multipliers, Status, Trace, relative_gap, status_of
from twr.model.objectives import Objective, Ray
from twr.model.rates import best_rates, loads
from twr.model.results import Results

_BINDING_SLACK = 1e-6


class Solution(Results):
    """An allocation with its certificate. Rates are in bits per channel use."""

    __slots__ = ()

    @property
    def objective(self) -> Objective:
        """What was optimised."""
        return self._problem.objective

    @property
    def value(self) -> float:
        """The objective that the allocation achieves; infinitely bad if it misses a target rate."""
        return float(self._answer.value)

    @property
    def bound(self) -> float:
        """No allocation has a better `value`. For `LeastPower` this is a lower bound."""
        return float(self._answer.bound)

    @property
    def gap(self) -> float:
        """How far `value` is from `bound`, relative to the larger; NaN if infeasible."""
        return float(relative_gap(self.value, self.bound, self.objective.form.minimises))

    @property
    def status(self) -> Status:
        """`optimal` exactly when `gap` is within the tolerance."""
        answer = self._answer
        value, bound = float(answer.value), float(answer.bound)
        status: Status = status_of(value, bound, answer.local, self.objective, self._tol)
        return status

    @property
    def rate(self) -> float:
        """The rate that the objective counts. For a ray it is `r12`, or `r21` at infinite rho."""
        return float(self._rates().weighted)

    @property
    def upper_bound(self) -> float:
        """The optimum is at most this: `bound`, or for `LeastPower` the `value`."""
        return self.value if self.objective.form.minimises else self.bound

    @property
    def r12(self) -> float:
        """The rate from terminal 1 to terminal 2 that the allocation achieves."""
        return float(self._rates().r12)

    @property
    def r21(self) -> float:
        """The rate from terminal 2 to terminal 1."""
        return float(self._rates().r21)

    @property
    def rho(self) -> float:
        """The ratio R21 / R12 that a ray asked for, or that another objective arrived at."""
        return float(self._ratio())

    @property
    def t(self) -> float:
        """The share of time in which the relay listens and the terminals transmit."""
        return float(self._listening())

    @property
    def multipliers(self) -> Multipliers:
        """The numbers that prove `bound`."""
        weights, prices = (
            np.array(self._answer.weights, float),
            np.array(self._answer.prices, float),
        )
        return Multipliers(weights, prices).of(self._problem)

    @property
    def binding(self) -> tuple[str, ...]:
        """The rate limits that the allocation meets with a relative slack below 1e-6."""
        problem, limits = self._problem, np.asarray(self._answer.limits)
        rates = best_rates(problem, limits)
        form = problem.objective.form
        wanted = loads(problem, *form.floors) > 0
        for flow in form.flows:
            wanted |= loads(problem, flow.r12, flow.r21) > 0
        tight = limits <= loads(problem, rates.r12, rates.r21) * (1 + _BINDING_SLACK)
        return tuple(problem.strategy.limits[i].name for i in np.flatnonzero(wanted & tight))

    @property
    def passes(self) -> int:
        """How many times the method went over the subcarriers."""
        return int(self._answer.passes)

    @property
    def trace(self) -> Trace | None:
        """Each iteration's value and bound, and the reason for stopping, if `trace=True`."""
        return self._answer.trace

    def __repr__(self) -> str:
        value = "" if isinstance(self.objective, Ray) else f"value={self.value:.10g}, "
        return (
            f"Solution(status='{self.status}', strategy={self.strategy!r}, {value}"
            f"r12={self.r12:.10g}, r21={self.r21:.10g}, t={self.t:.6g}, gap={self.gap:.1e})"
        )

    def __str__(self) -> str:
        lines = {}
        if not isinstance(self.objective, Ray):
            lines[self.objective.name.replace("-", " ")] = f"{self.value:.10g}"
        lines["r12"] = f"{self.r12:.10g} bits per channel use"
        lines["r21"] = f"{self.r21:.10g} bits per channel use"
        if self._problem.strategy.has_t:
            lines["t"] = f"{self.t:.10g}"
        else:
            lines["shares"] = ", ".join(f"{share:.6g}" for share in self.shares)
        side = "lower" if self.objective.form.minimises else "upper"
        lines[f"{side} bound"] = f"{self.bound:.10g} (gap {self.gap:.1e})"
        lines["binding"] = ", ".join(self.binding) or "none"
        lines["method"] = f"{self.method}, {self.passes} passes"
        head = f"{self.strategy} on {self.channel.n} subcarriers: {self.status}"
        return "\n".join([head, *(f"  {name:<12} {text}" for name, text in lines.items())])
