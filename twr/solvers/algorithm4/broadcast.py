"""Algorithm 3: the broadcast subproblem at a fixed t."""

import math

import numpy as np

from twr.kernels.jit import kernel, lean, lean_inline
from twr.kernels.simd import LANES, Vec, largest, load, maximum, splat, store, total, where
from twr.model.validation import Array
from twr.solvers.algorithm4.bracket import (
    MAX_HALVINGS,
    Dual,
    Phase,
    Trial,
    dual_value,
    meeting_point,
    midpoint,
    recover,
    tighter,
)
from twr.solvers.algorithm4.four_cases import Pair
from twr.solvers.algorithm4.links import Downlinks, capacity, positive_root, spend_budget

# Enough to cross the whole range of doubles.
_MAX_PRICE_HALVINGS = 2200


@lean_inline
def quadratic_root(g1: Vec, g2: Vec, level4: float, level5: float) -> Vec:
    """The q = pr/(1 − t) with level4·g2/(1 + g2·q) + level5·g1/(1 + g1·q) = 1, if positive, or 0.

    The levels are λ4/α3 and λ5/(ρ·α3).
    """
    a = g1 * g2
    b = g1 + g2 - a * (level4 + level5)
    minus_c = level4 * g2 + level5 * g1 - 1.0
    return where(minus_c > 0.0, positive_root(a, b, maximum(minus_c, 0.0)), 0.0)


@lean
def relay_powers(down: Downlinks, weights: Pair, alpha3: float, per_time: Array) -> float:
    """Step 7: write pr/(1 − t) at the dual point into `per_time`, and return its sum."""
    level4, level5 = weights[0] / alpha3, weights[1] / alpha3
    spent = splat(0.0)
    for n in range(0, per_time.size, LANES):
        q = quadratic_root(load(down.g1, n), load(down.g2, n), level4, level5)
        store(per_time, n, q)
        spent += q
    return total(spent)


@lean_inline
def price_limit(down: Downlinks, weights: Pair) -> float:
    """α3max, above which the relay is silent."""
    top = splat(0.0)
    for n in range(0, down.g1.size, LANES):
        top = maximum(weights[0] * load(down.g2, n) + weights[1] * load(down.g1, n), top)
    return largest(top)


@kernel
def bisect_price(
    down: Downlinks, lambdas: Pair, rho: float, tau: float, tol: float
) -> tuple[Trial, Dual, int]:
    """Steps 5 to 10 at (λ4, λ5): the relay's powers with r4 and r5, α3*, and the passes taken."""
    w4, w5 = weights = lambdas[0], lambdas[1] / rho if rho > 0 else 0.0
    alpha_min, alpha_max = 0.0, price_limit(down, weights)
    size, passes = down.g1.size, 1
    fresh, over, under = np.zeros(size), np.zeros(size), np.zeros(size)
    spent_over, spent_under = math.inf, 0.0
    for _ in range(_MAX_PRICE_HALVINGS):
        alpha3 = (alpha_min + alpha_max) / 2
        if not alpha_min < alpha3 < alpha_max:
            break
        spent = tau * relay_powers(down, weights, alpha3, fresh)
        passes += 1
        if spent < 1:
            alpha_max, spent_under, under, fresh = alpha3, spent, fresh, under
        else:
            alpha_min, spent_over, over, fresh = alpha3, spent, fresh, over
        # This bounds the error of both the dual value at α3min and the mix below.
        if not (alpha_max - alpha_min) * (spent_over - 1) > tol * alpha_min:
            break

    gained = w4 * capacity(1.0, down.g2, over) + w5 * capacity(1.0, down.g1, over)
    dual = Dual((w4, w5, 0.0), (alpha_min, 0.0), max(gained - alpha_min * spent_over / tau, 0.0))
    # At a low SNR no double is close enough to α3* to spend the budget, but a mix of the ends is.
    share = (1 - spent_under) / (spent_over - spent_under)
    powers = np.empty((1, size))
    for n in range(size):
        powers[0, n] = tau * (share * over[n] + (1 - share) * under[n])
    spend_budget(powers[0])
    r4 = capacity(tau, down.g2, powers[0])
    r5 = capacity(tau, down.g1, powers[0]) / rho if rho > 0 else math.inf
    return Trial(powers, (r4, r5)), dual, passes + 6


@kernel
def algorithm3(down: Downlinks, rho: float, t: float, tol: float) -> Phase:
    """R_BC(t) within `tol`, for 0 ≤ ρ < ∞."""
    tau = 1 - t
    lambda_min = 1.0, 0.0
    lambda_max = (0.0, 1.0) if rho > 0 else lambda_min  # At ρ = 0, r5 limits nothing.
    lambdas = midpoint(lambda_min, lambda_max)
    trial, dual, passes = bisect_price(down, lambdas, rho, tau, tol / 4)
    low = high = trial
    for _ in range(MAX_HALVINGS):
        r4, r5 = trial.rates
        if r4 < r5:
            lambda_max, high = lambdas, trial
        else:
            lambda_min, low = lambdas, trial
        lambdas = midpoint(lambda_min, lambda_max)
        unsettled = meeting_point(low.rates, high.rates)[1] < (1 - tol) * dual_value(dual, tau)
        if not unsettled or lambdas in (lambda_min, lambda_max):
            break
        trial, latest, taken = bisect_price(down, lambdas, rho, tau, tol / 4)
        dual = tighter(dual, latest, tau)
        passes += taken
    return recover(low, high, dual, passes)  # Step 13.
