"""What can be optimised. Each objective describes itself as a `Form`, which is all that the
checks and the general solver know of it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from twr.model.validation import check_amount, check_rho, non_negative

Pair: TypeAlias = tuple[float, float]
Numbers: TypeAlias = Any
"""One number, or an array with one for each problem of a batch."""

_LARGEST, _LEAST_WEIGHT = 1e301, 1e-300
"""Beyond these, an objective's value or its prices could leave the range of doubles."""


class Flow(NamedTuple):
    """A mix of the two directions that the optimiser may send any amount of."""

    r12: Numbers
    r21: Numbers
    worth: float
    """What one unit of it adds to the objective's rate."""


class Form(NamedTuple):
    """The rates are `floors` plus some amount of each flow, and the value is one of:

    - their worth, the weighted rate;
    - that rate divided by the power plus `circuit`, if there is a circuit power;
    - the power, to be minimised, if there is no flow.
    """

    flows: tuple[Flow, ...]
    """The most valuable comes first."""
    floors: Pair = (0.0, 0.0)
    floor_worth: float = 0.0
    circuit: float | None = None

    @property
    def minimises(self) -> bool:
        """Whether a lower value is better."""
        return not self.flows

    @property
    def worst(self) -> float:
        """The value of a problem whose floors cannot be met."""
        return math.inf if self.minimises else -math.inf

    def value(self, rate: Numbers, spent: Numbers) -> Numbers:
        """The objective, given the weighted rate and the power of all nodes together."""
        if self.minimises:
            return spent
        return rate if self.circuit is None else rate / (spent + self.circuit)


class Objective:
    """The base of all objectives."""

    __slots__ = ()

    name: ClassVar[str]
    """What commands and files call it."""
    label: ClassVar[str]
    """What a figure's axis calls its value."""

    @property
    def form(self) -> Form:
        """The objective as data."""
        raise NotImplementedError


@dataclass(frozen=True, init=False)
class Ray(Objective):
    """Maximise R12 while R21 = rho·R12, or R21 alone if rho is infinite, as the paper does."""

    rho: float
    name = "ray"
    label = "Rate"

    def __init__(self, rho: float = 1.0) -> None:
        self.__dict__["rho"] = check_rho(rho)

    @classmethod
    def each(cls, rho: Numbers) -> "Ray":
        """A ray for each problem of a batch, from ratios that are known to be valid."""
        rays = cls()
        rays.__dict__["rho"] = rho
        return rays

    @property
    def form(self) -> Form:
        return Form((Flow(*direction(self.rho), 1.0),))


@dataclass(frozen=True)
class SumRate(Objective):
    """Maximise weights[0]·R12 + weights[1]·R21, with (R12, R21) `at_least` the given rates."""

    weights: Pair = (1.0, 1.0)
    at_least: Pair = (0.0, 0.0)
    name = "sum-rate"
    label = "Sum rate"

    def __post_init__(self) -> None:
        self.__dict__.update(
            weights=_weights(self.weights), at_least=_pair("at_least", self.at_least)
        )

    @cached_property
    def form(self) -> Form:
        (w12, w21), (r12, r21) = self.weights, self.at_least
        return Form(_flows(self.weights), self.at_least, w12 * r12 + w21 * r21)


@dataclass(frozen=True)
class LeastPower(Objective):
    """Minimise the power of all three nodes together that carries the rates `r12` and `r21`."""

    r12: float = 0.0
    r21: float = 0.0
    name = "least-power"
    label = "Total power"

    def __post_init__(self) -> None:
        self.__dict__.update(r12=_amount("r12", self.r12), r21=_amount("r21", self.r21))

    @property
    def form(self) -> Form:
        return Form((), (self.r12, self.r21), self.r12 + self.r21)


@dataclass(frozen=True)
class Efficiency(Objective):
    """Maximise (weights[0]·R12 + weights[1]·R21) / (the power of all nodes + `circuit`)."""

    circuit: float
    weights: Pair = (1.0, 1.0)
    name = "efficiency"
    label = "Energy efficiency"

    def __post_init__(self) -> None:
        self.__dict__.update(
            circuit=_amount("circuit", self.circuit), weights=_weights(self.weights)
        )
        if self.circuit == 0:
            raise ValueError(
                "circuit must be above 0: without a circuit power, the efficiency keeps rising "
                "as the power falls to nothing, and no allocation is best"
            )

    @cached_property
    def form(self) -> Form:
        return Form(_flows(self.weights), circuit=self.circuit)


OBJECTIVES: dict[str, type[Objective]] = {
    kind.name: kind for kind in (Ray, SumRate, LeastPower, Efficiency)
}


def direction(rho: Numbers) -> tuple[Numbers, Numbers]:
    """(R12, R21) for each unit of a ray's objective, which is R12, or R21 if rho is infinite."""
    if isinstance(rho, np.ndarray):
        return np.where(rho == math.inf, 0.0, 1.0), np.where(rho == math.inf, 1.0, rho)
    return (0.0, 1.0) if rho == math.inf else (1.0, rho)


def _flows(weights: Pair) -> tuple[Flow, ...]:
    first, second = Flow(1.0, 0.0, weights[0]), Flow(0.0, 1.0, weights[1])
    if first.worth < second.worth:
        first, second = second, first
    return (first, second) if second.worth > 0 else (first,)


def _amount(name: str, value: object) -> float:
    number = check_amount(name, value)
    if number > _LARGEST:
        raise ValueError(f"{name} must be at most {_LARGEST:g}, got {number}")
    return number


def _pair(name: str, value: Any) -> Pair:
    # Two plain numbers skip NumPy, which would cost a tenth of a small solve.
    if type(value) is not tuple or len(value) != 2:
        value = non_negative(name, value)
        if value.shape != (2,):
            raise ValueError(
                f"{name} must be two numbers, for R12 and R21, got shape {value.shape}"
            )
    return _amount(f"{name}[0]", value[0]), _amount(f"{name}[1]", value[1])


def _weights(value: object) -> Pair:
    weights = _pair("weights", value)
    if not any(weights):
        raise ValueError("weights must not both be 0")
    for k, weight in enumerate(weights):
        if 0 < weight < _LEAST_WEIGHT:
            raise ValueError(f"weights[{k}] must be 0 or at least {_LEAST_WEIGHT:g}, got {weight}")
    return weights
