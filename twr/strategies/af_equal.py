"""Amplify-and-forward with each budget spread evenly, which leaves nothing to choose."""

from dataclasses import replace

import numpy as np

from twr.model.problem import Problem
from twr.model.validation import Array
from twr.strategies import af
from twr.strategies.definition import Look, Method
from twr.strategies.formulas import equal_powers


def _surplus(problem: Problem, weights: Array, prices: Array) -> float:
    """The weighted limits at the only allocation there is."""
    powers = equal_powers(problem.budgets, problem.channel.n)
    limits = problem.strategy.capacities(problem.channel, np.array(problem.timing), powers)
    return float(weights[weights > 0] @ limits[weights > 0])


STRATEGY = replace(
    af.STRATEGY,
    name="af-equal",
    look=Look("AF, equal power", "#E69F00", (0, (6, 2))),
    methods=(Method("newton", "equal_power"),),
    surplus=_surplus,
    convex=True,
    equal_power=True,
)
