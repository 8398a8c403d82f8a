"""Amplify-and-forward with each budget spread evenly: a formula, with nothing to search."""

import math

from twr.model.answer import Answer
from twr.model.objectives import direction
from twr.solvers import Request
from twr.solvers.ranges import check_range, checked_rate
from twr.strategies.formulas import equal_powers, in_bits


def solve(request: Request) -> Answer:
    """Score equal powers, and put all the weight on the direction that limits the rate."""
    problem = request.problem
    check_range(problem)
    powers = equal_powers(problem.budgets, problem.channel.n)
    rate, limits = checked_rate(problem, (0.5, 0.5), powers)
    d12, d21 = direction(problem.rho)
    weights = [1.0, 0, 0, 0, 0] if d12 > 0 and limits[0] == rate else [0, 1 / d21, 0, 0, 0]
    return Answer(
        rate, in_bits(rate * math.log(2), 1), (0.5, 0.5), powers, limits, weights, (0, 0, 0), 1
    )
