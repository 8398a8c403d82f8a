"""Amplify-and-forward: minimise the dual, round its allocation in several ways, and climb."""

import numpy as np

from twr.model.answer import Answer
from twr.model.validation import Array
from twr.solvers import Request
from twr.solvers.af.ceiling import total_ceiling
from twr.solvers.af.search import Search
from twr.solvers.ranges import check_range, checked_rate
from twr.solvers.relaying import active_budgets, dead_direction, unit_shares, user_prices
from twr.strategies.af import LEAST_PRICE
from twr.strategies.formulas import equal_powers, in_bits, unit_gains

# Rounding keeps the local search from closing in further than this.
_FINEST = 1e-13


def solve(request: Request) -> Answer:
    """The best local optimum found, with a bound on the global one."""
    problem = request.problem
    check_range(problem)
    channel, n = problem.channel, problem.channel.n
    d12, d21, unit = unit_shares(problem.rho)
    budgets = active_budgets(problem.budgets, d12, d21)
    gains = unit_gains(channel, budgets)
    dead = dead_direction(gains, d12, d21)
    if dead is not None:
        powers = equal_powers(budgets, n)
        rate, limits = checked_rate(problem, (0.5, 0.5), powers)
        return Answer(rate, 0.0, (0.5, 0.5), powers, limits, np.eye(5)[dead], (0, 0, 0), 1)

    shares = np.array([d12, d21])
    with np.errstate(all="ignore"):
        search = Search(gains, shares, max(min(request.tol, 1e-7) / 10, _FINEST))
        search.run()
        multipliers = search.tightest()
        bound = _bound(gains, shares, multipliers)
    powers = search.best.powers
    powers *= (np.array(budgets) / np.maximum(powers.sum(axis=1), n))[:, None]
    rate, limits = checked_rate(problem, (0.5, 0.5), powers)
    # The kernels leave out the factor ½ of the rates, so their weights count double.
    return Answer(
        rate,
        in_bits(bound * unit, 2),
        (0.5, 0.5),
        powers,
        limits,
        [*(2 * multipliers[:2]), 0, 0, 0],
        user_prices(multipliers[2:], problem.budgets, n),
        search.passes + 1,
        search.best.converged,
    )


def _bound(gains: Array, shares: Array, multipliers: Array) -> float:
    """Raise the prices to the least that `twr.bound` works with, and prove their bound."""
    prices = multipliers[2:]
    np.maximum(prices, LEAST_PRICE * prices.sum(), out=prices)
    paid = prices.sum() * gains.shape[1]
    return float((paid + total_ceiling(gains, multipliers)) / (multipliers[:2] @ shares))
