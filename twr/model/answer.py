"""What a solver hands back, and what that proves."""

import math
from enum import StrEnum
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from twr.model.objectives import Numbers, Objective, Ray
from twr.model.problem import Problem
from twr.model.validation import Array


class Status(StrEnum):
    """How much is proven about a solution."""

    OPTIMAL = "optimal"
    """The certified gap is within the tolerance."""
    LOCAL = "local"
    """A local optimum of a non-convex problem. The bound holds but is not tight."""
    INACCURATE = "inaccurate"
    """The bound is true and the limits on power are kept, but the gap exceeds the tolerance."""
    INFEASIBLE = "infeasible"
    """The multipliers prove that no allocation carries the rates that were asked for."""


class InaccurateWarning(RuntimeWarning):
    """A solver could not close the gap to the tolerance."""


class _Pair(NamedTuple):
    weights: Array
    """One for each of the strategy's rate limits, in their order."""
    prices: Array
    """What a unit of power costs terminal 1, terminal 2 and the relay, in weighted bits."""


class Multipliers(_Pair):
    """A certificate, the pair (weights, prices), which `twr.bound` turns into a bound.

    One that comes from a solution remembers the strategy, objective and limits that it is for.
    """

    problem: Problem | None = None

    def of(self, problem: Problem | None) -> Self:
        """The same numbers as the certificate of `problem`."""
        known = type(self)(*self)
        known.problem = problem
        return known

    def _replace(self, **changes: Any) -> Self:
        return super()._replace(**changes).of(self.problem)


class Trace(NamedTuple):
    """A method's progress, with an entry of `value` and of `bound` for each iteration."""

    value: Array
    bound: Array
    stop: str
    """Why the method stopped."""


class Answer(NamedTuple):
    """A method's raw result. For a batch, each field but `trace` has a first axis of length B."""

    value: Numbers
    """The objective that `shares` and `powers` achieve, or `Form.worst` if they miss a floor."""
    bound: Numbers
    shares: ArrayLike
    """Each phase's share of the time."""
    powers: Array
    """A row of N for each of `Strategy.senders`: p1, p2 and pr if there are two phases."""
    limits: ArrayLike
    """The right-hand side of each rate limit at this allocation, in bits per channel use."""
    weights: ArrayLike
    prices: ArrayLike
    passes: Numbers
    local: Numbers = False
    """Whether this is a converged local optimum of a non-convex problem."""
    trace: Trace | None = None

    def pick(self, index: Any) -> "Answer":
        """The part of a batch's answer that `index` selects."""
        return Answer._make((*(np.asarray(field)[index] for field in self[:-1]), None))


def new_answers(problem: Problem, per_subcarrier: bool = False) -> Answer:
    """Room for the answers to a batch, with weights for each subcarrier if so asked."""
    size, n, strategy = problem.size or 1, problem.channel.n, problem.strategy
    limits = len(strategy.limits)
    return Answer(
        value=np.empty(size),
        bound=np.empty(size),
        shares=np.empty((size, len(strategy.phases))),
        powers=np.empty((size, len(strategy.senders), n)),
        limits=np.empty((size, limits)),
        weights=np.empty((size, limits, n) if per_subcarrier else (size, limits)),
        prices=np.empty((size, 3)),
        passes=np.empty(size, np.int64),
        local=np.zeros(size, bool),
    )


def status_of(
    value: Numbers, bound: Numbers, local: Numbers, objective: Objective, tol: float
) -> Any:
    """The `Status` that a value and a bound prove, or for arrays an array of its values.

    No solver can declare itself optimal.
    """
    minimises = type(objective) is not Ray and objective.form.minimises
    optimal = relative_gap(value, bound, minimises) <= tol
    if optimal is True:  # The usual single answer need not pay for the rest.
        return Status.OPTIMAL
    status = _either(local & (abs(value) < math.inf), Status.LOCAL, Status.INACCURATE)
    status = _either(bound == objective.form.worst, Status.INFEASIBLE, status)
    return _either(optimal, Status.OPTIMAL, status)


def _either(condition: Numbers, chosen: Status, otherwise: Any) -> Any:
    if isinstance(condition, np.ndarray):
        return np.where(condition, chosen, otherwise)
    return chosen if condition else otherwise


def relative_gap(value: Numbers, bound: Numbers, minimises: bool = False) -> Numbers:
    """1 − the lower end / the upper end of the interval that holds the optimum, and at least 0.

    It is NaN where the bound proves that nothing is feasible. It takes numbers or arrays, and has
    no branch on them, so that one number does not pay for a call into NumPy.
    """
    low, high = (bound, value) if minimises else (value, bound)
    return (high > low) * (1 - low / (high + (high == 0))) + 0.0
