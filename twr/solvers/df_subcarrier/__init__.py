"""Decode-and-forward on each subcarrier separately, by a structured interior-point method."""

import math

import numpy as np

from twr.checks.bounding import prove
from twr.kernels.blocks import new_table
from twr.model.answer import Answer
from twr.solvers import Request
from twr.solvers.df_subcarrier.interior import optimise
from twr.solvers.df_subcarrier.state import ROWS
from twr.solvers.ranges import check_range, checked_rate
from twr.solvers.relaying import (
    active_budgets,
    dead_direction,
    mirror_idle_direction,
    unit_shares,
    user_prices,
)
from twr.strategies.formulas import in_bits, unit_gains


def solve(request: Request) -> Answer:
    """Find the optimum, with a weight for each constraint on each subcarrier."""
    problem = request.problem
    check_range(problem)
    channel, n = problem.channel, problem.channel.n
    gains = unit_gains(channel, problem.budgets)
    d12, d21, unit = unit_shares(problem.rho)
    powers, weights, prices = np.ones((3, n)), np.zeros((5, n)), np.zeros(3)
    t, bound, passes = 0.5, 0.0, 1
    dead = dead_direction(gains, d12, d21)
    if dead is None:
        # With one direction alone, the sum limit follows from that direction's own.
        shares = np.array([d12, d21, d12 + d21 if d12 * d21 > 0 else 0.0])
        table = new_table(mirror_idle_direction(gains, d12, d21), ROWS)
        t, rest, bound, passes = optimise(table, shares, request.tol / 2, powers, weights, prices)
        t = _time_share(t, rest)
    else:
        weights[dead] = gains[dead] == 0
        weights[dead + 3] = 1 - weights[dead]

    budgets = np.array(active_budgets(problem.budgets, d12, d21))
    powers *= (budgets / powers.sum(axis=1))[:, None]
    rate, limits = checked_rate(problem, (t, 1 - t), powers)
    prices, bound = np.array(user_prices(prices, problem.budgets, n)), in_bits(bound * unit, 1)
    if not rate >= bound * (1 - request.tol):
        # The slower NumPy bound keeps more digits at the far ends of the range of doubles.
        bound = prove(problem, weights, prices)
    return Answer(rate, bound, (t, 1 - t), powers, limits, weights, prices, passes)


def _time_share(t: float, rest: float) -> float:
    """The double nearest the optimum that does not shorten the shorter phase."""
    if t <= rest:
        return t
    t = 1 - rest
    return math.nextafter(t, 0) if 1 - t < rest else t
