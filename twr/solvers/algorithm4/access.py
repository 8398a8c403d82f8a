"""Algorithm 2: the multiple-access subproblem at a fixed t."""

import math
from typing import NamedTuple

import numpy as np

from twr.kernels.jit import kernel, lean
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
from twr.solvers.algorithm4.four_cases import Weights, add_powers, power_spent
from twr.solvers.algorithm4.links import Uplinks, capacity, joint_capacity
from twr.solvers.algorithm4.prices import algorithm1


class Inner(NamedTuple):
    """The inner problem solved at one λ."""

    powers: Array
    capacities: tuple[float, float, float]
    """r1, ρ·r2 and (ρ + 1)·r3 of those powers."""
    dual: Dual
    passes: int


@lean
def capacities(up: Uplinks, powers: Array, t: float) -> tuple[float, float, float]:
    """r1, ρ·r2 and (ρ + 1)·r3."""
    p1, p2 = powers[0], powers[1]
    both = joint_capacity(t, up.g1, p1, up.g2, p2, 1.0)
    return capacity(t, up.g1, p1), capacity(t, up.g2, p2), both


@kernel
def solve_inner(up: Uplinks, weights: Weights, t: float, tol: float) -> Inner:
    """Steps 6 and 7: Algorithm 1, then the rates and the dual function at its α."""
    alpha, powers, passes = algorithm1(up, weights, t, tol)
    per_time = np.zeros(powers.shape)
    add_powers(up, weights, alpha, 1.0, per_time)
    c1, c2, c3 = capacities(up, per_time, 1.0)
    spent1, spent2 = power_spent(up, weights, alpha, 1.0)
    w1, w2, w3 = weights
    phi = w1 * c1 + w2 * c2 + w3 * c3 - alpha[0] * spent1 - alpha[1] * spent2
    dual = Dual((w1, w2, w3), alpha, max(phi, 0.0))
    return Inner(powers, capacities(up, powers, t), dual, passes + 8)


@kernel
def algorithm2(up: Uplinks, rho: float, t: float, tol: float) -> Phase:
    """R_MA(t) within `tol`, for 0 < ρ < ∞."""
    # Step 2: the test at λ⁰ = (0, 0, 1).
    powers, (c1, c2, c3), dual, passes = solve_inner(
        up, Weights(0.0, 0.0, 1 / (rho + 1)), t, tol / 4
    )
    r1, r2, r3 = c1, c2 / rho, c3 / (rho + 1)
    if r3 <= min(r1, r2) or r3 >= max(r1, r2):  # Misprint 6 is the first of these.
        return Phase(min(r1, r2, r3), powers, dual, passes)
    in_lambda1 = r3 >= r1

    # Steps 3 to 9. Where the bisected terminal's rate is at most r3, the other's is at least r3.
    low = high = Trial(powers, (r1 if in_lambda1 else r2, r3))
    lambda_min, lambda_max = (1.0, 0.0), (0.0, 1.0)
    for _ in range(MAX_HALVINGS):
        rest, lambda3 = middle = midpoint(lambda_min, lambda_max)
        if middle in (lambda_min, lambda_max):
            break
        lambda1, lambda2 = (rest, 0.0) if in_lambda1 else (0.0, rest)
        inner = solve_inner(up, Weights(lambda1, lambda2 / rho, lambda3 / (rho + 1)), t, tol / 4)
        passes += inner.passes
        c1, c2, c3 = inner.capacities
        trial = Trial(inner.powers, (c1 if in_lambda1 else c2 / rho, c3 / (rho + 1)))
        zeta = trial.rates[0] - trial.rates[1]
        if zeta < 0:
            lambda_max, high = middle, trial
        else:
            lambda_min, low = middle, trial
        dual = tighter(dual, inner.dual, t)
        if not meeting_point(low.rates, high.rates)[1] < (1 - tol) * dual_value(dual, t):
            break
    return recover(low, high, dual, passes)  # Step 10.


@kernel
def without_sum_limit(up: Uplinks, rho: float, t: float, tol: float) -> Phase:
    """R_MA(t) for the cut-set bound, and for ρ = 0.

    Without r3 the terminals do not interact, so λ* is (1, 0, 0) or (0, 1, 0): try both.
    """
    first = solve_inner(up, Weights(1.0, 0.0, 0.0), t, tol / 4)
    powers, dual, passes, r2 = first.powers, first.dual, first.passes, math.inf
    if rho > 0:
        second = solve_inner(up, Weights(0.0, 1 / rho, 0.0), t, tol / 4)
        for n in range(powers.shape[1]):
            powers[1, n] = second.powers[1, n]
        dual, r2 = tighter(dual, second.dual, t), second.capacities[1] / rho
        passes += second.passes + 1
    return Phase(min(first.capacities[0], r2), powers, dual, passes)
