"""Algorithm 1: the prices α*(λ) of the two terminals' budgets, by the ellipsoid method."""

from typing import NamedTuple

import numpy as np

from twr.kernels.jit import kernel, lean_inline
from twr.model.validation import Array
from twr.solvers.algorithm4.ellipsoid import BEST, FIRST_VISIT, ellipsoid_method, new_search
from twr.solvers.algorithm4.four_cases import Pair, Weights, add_powers, power_spent
from twr.solvers.algorithm4.links import Uplinks, spend_budget
from twr.solvers.algorithm4.recovery import SHARES


class Prices(NamedTuple):
    """What Algorithm 1 found."""

    alpha: Pair
    powers: Array
    """p1 and p2 within the budgets, by Remark 2."""
    passes: int


@lean_inline
def price_limits(up: Uplinks, weights: Weights) -> Pair:
    """α1max and α2max. Misprint 3: λ2 enters divided by ρ, as it does in w2."""
    return (weights.w1 + weights.w3) * up.peak1, (weights.w2 + weights.w3) * up.peak2


@lean_inline
def _overspending(problem: tuple[Uplinks, Weights, float], alpha: Array, eta: Array) -> None:
    """Steps 4 and 5."""
    up, weights, t = problem
    spent1, spent2 = power_spent(up, weights, (alpha[0], alpha[1]), t)
    eta[0], eta[1] = spent1 - 1, spent2 - 1


_search_prices = ellipsoid_method(_overspending)


@kernel
def algorithm1(up: Uplinks, weights: Weights, t: float, tol: float) -> Prices:
    """Cut until the dual value and the recovered allocation are both within `tol` of G(λ)."""
    top1, top2 = price_limits(up, weights)
    n = len((top1, top2))  # For a literal 2, Numba would compile `new_search` a second time.
    search = new_search(n, n, (top1, top2, 0.0, 0.0), 0.0)
    passes = _search_prices((up, weights, t), search, tol)

    record, powers = search.record, np.zeros((2, up.g1.size))
    for place in range(record.n + 1):
        row = record.basis[place]
        if row >= FIRST_VISIT:
            visited = record.points[row, 0], record.points[row, 1]
            add_powers(up, weights, visited, t * record.work[SHARES, place], powers)
            passes += 1
    spend_budget(powers[0])
    spend_budget(powers[1])
    return Prices((search.ellipsoid[BEST, 0], search.ellipsoid[BEST, 1]), powers, passes + 1)
