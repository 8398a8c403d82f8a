"""What a solver returns."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twr.model.objectives import direction
from twr.model.validation import Array

CONSTRAINTS = ("up1", "up2", "sum", "down2", "down1")
"""The rate constraints, in the order of the weights w1 to w5."""

_BINDING_SLACK = 1e-6


class Status(StrEnum):
    """How much is proven about a solution."""

    OPTIMAL = "optimal"
    """The certified gap is within the tolerance."""
    LOCAL = "local"
    """A local optimum of a non-convex problem. The bound holds but is not tight."""
    INACCURATE = "inaccurate"
    """Feasible, with a true bound, but the gap exceeds the tolerance."""


class InaccurateWarning(RuntimeWarning):
    """A solver could not close the gap to the tolerance."""


class Multipliers(NamedTuple):
    """A certificate: `twr.bound` turns it into an upper bound."""

    weights: Array
    """w1 to w5, for the rate constraints up1, up2, sum, down2 and down1."""
    prices: Array
    """α1 to α3, for the budgets P1, P2 and PR, in bits per unit of power."""


class Answer(NamedTuple):
    """A method's raw result. Rates are in bits per channel use."""

    rate: float
    """The objective that `t` and `powers` achieve: R12, or R21 when rho is infinite."""
    upper_bound: float
    t: float
    powers: Array
    """p1, p2 and pr, shape (3, N)."""
    limits: ArrayLike
    """The right-hand sides of `CONSTRAINTS` at this allocation; infinite where there is none."""
    weights: ArrayLike
    prices: ArrayLike
    passes: int
    local: bool = False
    """Whether this is a converged local optimum of a non-convex problem."""


class Solution:
    """A feasible allocation with its certificate. Rates are in bits per channel use."""

    __slots__ = ("_answer", "_method", "_rho", "_strategy", "_tol")

    def __init__(self, answer: Answer, rho: float, strategy: str, method: str, tol: float) -> None:
        self._answer = answer
        self._rho = rho
        self._strategy = strategy
        self._method = method
        self._tol = tol

    @property
    def rate(self) -> float:
        """The objective: `r12`, or `r21` when rho is infinite."""
        return self._answer.rate

    @property
    def r12(self) -> float:
        """The rate from terminal 1 to terminal 2 that `t` and the powers achieve."""
        return self.rate * direction(self._rho)[0]

    @property
    def r21(self) -> float:
        """The rate from terminal 2 to terminal 1."""
        return self.rate * direction(self._rho)[1]

    @property
    def t(self) -> float:
        """The share of time in which the terminals transmit."""
        return self._answer.t

    @property
    def p1(self) -> Array:
        """Terminal 1's power on each subcarrier, averaged over both phases."""
        return self._answer.powers[0, :]

    @property
    def p2(self) -> Array:
        """Terminal 2's power on each subcarrier."""
        return self._answer.powers[1, :]

    @property
    def pr(self) -> Array:
        """The relay's power on each subcarrier."""
        return self._answer.powers[2, :]

    @property
    def upper_bound(self) -> float:
        """A proven bound on `rate` over all feasible allocations."""
        return self._answer.upper_bound

    @property
    def gap(self) -> float:
        """(upper_bound − rate) / upper_bound, and 0 where the bound is 0."""
        rate, bound = self._answer[:2]
        return 0.0 if bound <= rate else 1 - rate / bound

    @property
    def status(self) -> Status:
        """`optimal` exactly when `gap` is within the tolerance."""
        if self.gap <= self._tol:
            return Status.OPTIMAL
        return Status.LOCAL if self._answer.local else Status.INACCURATE

    @property
    def multipliers(self) -> Multipliers:
        """The numbers that prove `upper_bound`."""
        answer = self._answer
        return Multipliers(np.array(answer.weights, float), np.array(answer.prices, float))

    @property
    def binding(self) -> tuple[str, ...]:
        """The rate constraints that the allocation meets with a relative slack below 1e-6."""
        d12, d21 = direction(self._rho)
        shares = (d12, d21, d12 + d21, d12, d21)
        limits = np.asarray(self._answer.limits)
        return tuple(
            name
            for name, share, limit in zip(CONSTRAINTS, shares, limits, strict=True)
            if share > 0 and limit <= share * self.rate * (1 + _BINDING_SLACK)
        )

    @property
    def passes(self) -> int:
        """How many times the method went over the subcarriers."""
        return self._answer.passes

    @property
    def rho(self) -> float:
        """The rate ratio R21 / R12 that was asked for."""
        return self._rho

    @property
    def strategy(self) -> str:
        """The relay strategy."""
        return self._strategy

    @property
    def method(self) -> str:
        """The algorithm that found the solution."""
        return self._method

    def __repr__(self) -> str:
        return (
            f"Solution(status='{self.status}', strategy={self.strategy!r}, r12={self.r12:.10g}, "
            f"r21={self.r21:.10g}, t={self.t:.6g}, gap={self.gap:.1e})"
        )

    def __str__(self) -> str:
        return "\n".join(
            [
                f"{self.strategy} on {self.p1.size} subcarriers: {self.status}",
                f"  r12          {self.r12:.10g} bits per channel use",
                f"  r21          {self.r21:.10g} bits per channel use",
                f"  t            {self.t:.10g}",
                f"  upper bound  {self.upper_bound:.10g} (gap {self.gap:.1e})",
                f"  binding      {', '.join(self.binding) or 'none'}",
                f"  method       {self.method}, {self.passes} passes",
            ]
        )
