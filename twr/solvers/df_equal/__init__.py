"""Decode-and-forward with each budget spread evenly, and the best time share."""

import numpy as np

from twr.model.answer import Answer
from twr.solvers import Request
from twr.solvers.df_equal.balance import balance
from twr.solvers.ranges import check_range, checked_rate
from twr.solvers.relaying import unit_shares
from twr.strategies.formulas import equal_powers, in_bits, unit_gains


def solve(request: Request) -> Answer:
    """Find the best t, and the weights of the two constraints that meet there."""
    problem = request.problem
    check_range(problem)
    channel, weights = problem.channel, np.zeros(5)
    d12, d21, unit = unit_shares(problem.rho)
    t, bound, passes = balance(unit_gains(channel, problem.budgets), d12, d21, weights)
    powers = equal_powers(problem.budgets, channel.n)
    rate, limits = checked_rate(problem, (t, 1 - t), powers)
    return Answer(
        rate, in_bits(bound * unit, 1), (t, 1 - t), powers, limits, weights, (0, 0, 0), passes
    )
