"""The best rates that a set of rate limits allows, for one problem or a batch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twr.model.objectives import Numbers
from twr.model.problem import Problem
from twr.model.validation import Array


class Rates(NamedTuple):
    """In bits per channel use."""

    r12: Numbers
    r21: Numbers
    weighted: Numbers
    """What the objective makes of the two."""
    met: Numbers
    """The share of the objective's floors that the limits allow, at most 1."""


def loads(problem: Problem, r12: Numbers, r21: Numbers) -> Array:
    """What these rates ask of each of the strategy's limits, along the last axis."""
    of12, of21 = problem.strategy.coefficients
    asked: Array = np.multiply.outer(r12, of12) + np.multiply.outer(r21, of21)
    return asked


def best_rates(problem: Problem, limits: ArrayLike) -> Rates:
    """Meet the floors as far as possible, and fill the rest with each flow in turn.

    A limit holds R12, R21 or their sum, so the most valuable flow never has to give way.
    """
    form, room = problem.objective.form, np.asarray(limits, dtype=float)
    floored = any(form.floors) or form.minimises
    met = np.minimum(_fits(room, loads(problem, *form.floors)), 1.0) if floored else 1.0
    r12, r21, weighted = met * form.floors[0], met * form.floors[1], met * form.floor_worth
    for k, flow in enumerate(form.flows):
        left = np.maximum(room - loads(problem, r12, r21), 0.0) if k or floored else room
        amount = _fits(left, loads(problem, flow.r12, flow.r21))
        r12, r21 = r12 + amount * flow.r12, r21 + amount * flow.r21
        weighted = weighted + amount * flow.worth
    return Rates(r12, r21, weighted, met)


def _fits(room: Array, load: Array) -> Numbers:
    """How many times `load` fits into `room`."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(load > 0, room / load, np.inf).min(axis=-1)
