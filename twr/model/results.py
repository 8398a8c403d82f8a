"""What one solution and a batch of them have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

import numpy as np

from twr.model.answer import Answer
from twr.model.channel import Channel
from twr.model.objectives import Numbers, Ray, direction
from twr.model.problem import Problem
from twr.model.rates import Rates, best_rates
from twr.model.validation import Array

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.figure import Figure
    from numpy.typing import NDArray
    from pandas import DataFrame

    from twr.checks.derivatives import Derivatives


class Results:
    """An answer with its problem. For a batch, every array has a first axis of length B."""

    __slots__ = ("_answer", "_method", "_problem", "_tol")

    def __init__(self, problem: Problem, answer: Answer, method: str, tol: float) -> None:
        self._problem = problem
        self._answer = answer
        self._method = method
        self._tol = tol

    @property
    def channel(self) -> Channel:
        """The channel that was solved."""
        return self._problem.channel

    @property
    def strategy(self) -> str:
        """The name of the relay strategy."""
        return self._problem.strategy.name

    @property
    def method(self) -> str:
        """The algorithm that found the allocation."""
        return self._method

    @property
    def shares(self) -> Array:
        """Each phase's share of the time, with shape (phases,)."""
        return np.array(self._answer.shares, float)

    @property
    def powers(self) -> Array:
        """Each node's power in each phase, averaged over all time, with shape (phases, 3, N)."""
        return self._problem.strategy.by_phase(self._answer.powers)

    @property
    def p1(self) -> Array:
        """Terminal 1's power on each subcarrier, averaged over all time."""
        return self._node(0)

    @property
    def p2(self) -> Array:
        """Terminal 2's power on each subcarrier."""
        return self._node(1)

    @property
    def pr(self) -> Array:
        """The relay's power on each subcarrier."""
        return self._node(2)

    @property
    def spent(self) -> Array:
        """The power that terminal 1, terminal 2 and the relay spend, with shape (3,)."""
        return np.stack([self._node(node).sum(axis=-1) for node in range(3)], axis=-1)

    @property
    def derivatives(self) -> Derivatives:
        """The derivatives of the optimum in every gain and budget, read from the multipliers."""
        from twr.checks.derivatives import derivatives

        return derivatives(self._problem, self._answer)

    @property
    def spare(self) -> NDArray[np.bool_]:
        """Whether each node has a budget that does not bind, with shape (3,).

        More power for such a node would not help. `thrifty=True` finds how little it needs.
        """
        from twr.checks.derivatives import spare

        return spare(self._problem, self._answer, self.spent)

    def to_frame(self) -> DataFrame:
        """A table with a row for each subcarrier, or for a batch with a row for each problem."""
        from twr.frames import to_frame

        return to_frame(self)

    def plot(self, figure: Figure | None = None, *, unit: str | None = None) -> Figure:
        """Draw the SNRs and powers, or for a batch the distribution of `value`.

        Args:
            figure: where to draw. By default a solution opens a new figure of pyplot's, and a
                batch draws on the current one, so that several batches can share it.
            unit: if the powers are in watts, the unit to show them in, such as "mW" or "dBm".
        """
        from twr.picture import plot

        return plot(self._filled(), figure, unit)

    def save(self, path: str | PathLike[str]) -> None:
        """Write everything, channels included, to an .npz file for `twr.load_solution`."""
        from twr.files.solutions import save_solution

        save_solution(self._filled(), path)

    def _filled(self) -> Self:
        if self._problem.size == 0:
            raise ValueError("the batch is empty")
        return self

    def _node(self, node: int) -> Array:
        rows, powers = self._problem.strategy.rows_of[node], self._answer.powers
        return powers[..., rows[0], :] if len(rows) == 1 else powers[..., rows, :].sum(axis=-2)

    def _rates(self) -> Rates:
        objective, value = self._problem.objective, self._answer.value
        if isinstance(objective, Ray):
            d12, d21 = direction(objective.rho)
            return Rates(value * d12, value * d21, value, 1.0)
        return best_rates(self._problem, self._answer.limits)

    def _ratio(self) -> Numbers:
        if isinstance(self._problem.objective, Ray):
            return self._problem.objective.rho
        rates = self._rates()
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.divide(rates.r21, rates.r12)

    def _listening(self) -> Numbers:
        return self.shares[..., self._problem.strategy.listening].sum(axis=-1)
