"""Decode-and-forward with coding across subcarriers: the paper's problem."""

import numpy as np

from twr.model.problem import Problem
from twr.model.validation import Array
from twr.strategies.definition import INTERIOR, Look, Method, Strategy
from twr.strategies.phases import most_surplus
from twr.strategies.protocol import declare

PHASES, LIMITS = declare(
    ["1 and 2", "relay"],
    {
        "up1": "R12 <= C(1, up1)",
        "up2": "R21 <= C(1, up2)",
        "sum": "R12 + R21 <= C(1, up1 + up2)",
        "down2": "R12 <= C(2, down2)",
        "down1": "R21 <= C(2, down1)",
    },
)
LIMITS_WITHOUT_SUM = tuple(
    limit._replace(terms=(), absent=True) if limit.name == "sum" else limit for limit in LIMITS
)

METHODS = (
    Method("newton", "newton"),
    INTERIOR,
    Method("algorithm4", "algorithm4"),
    Method("standard-dual", "standard_dual"),
)


def _surplus(problem: Problem, weights: Array, prices: Array) -> float:
    # Weight that both terminals' own limits carry moves to the sum limit. That leaves each rate's
    # weight as it is, can only tighten the bound, and gives a maximum with a closed form.
    common = weights[:2].min()
    return most_surplus(problem, weights + common * _TO_SUM, prices)


_TO_SUM = np.array([-1, -1, 1, 0, 0])

STRATEGY = Strategy("df", Look("DF", "#0072B2"), PHASES, LIMITS, METHODS, surplus=_surplus)
