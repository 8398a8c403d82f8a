"""A phase at a fixed t by standard Lagrangian duality: one ellipsoid over all its multipliers.

It makes no use of Propositions 2 and 3. The λ add up to 1, so one of them is left out of the
search: DF has four unknowns in the multiple-access phase and two in the broadcast phase.
"""

import math
from typing import NamedTuple

import numpy as np

from twr.kernels.jit import kernel, lean, lean_inline
from twr.kernels.simd import LANES, load, maximum, splat, store, total
from twr.model.validation import Array
from twr.solvers.algorithm4.bracket import Dual, Phase
from twr.solvers.algorithm4.broadcast import price_limit, quadratic_root
from twr.solvers.algorithm4.cubic import cubic_snrs
from twr.solvers.algorithm4.ellipsoid import BEST, FIRST_VISIT, ellipsoid_method, new_search
from twr.solvers.algorithm4.four_cases import Pair, Weights
from twr.solvers.algorithm4.links import (
    Downlinks,
    Uplinks,
    capacity,
    joint_capacity,
    logarithm,
    spend_budget,
    times_one_plus,
)
from twr.solvers.algorithm4.recovery import SHARES

Triple = tuple[float, float, float]


class Subproblem(NamedTuple):
    """One phase. Its rate limits are r1 to r3, or r4 and r5."""

    up: Uplinks
    down: Downlinks
    relay: np.bool_
    tau: float
    per_rate: Triple
    """1, 1/ρ and 1/(ρ + 1), which turn capacities into those rates; 0 where there is no limit."""
    limits: int
    prices: int
    second_implied: bool
    """Whether the second λ, and not the first, is 1 less the others. λ3 is last in a point."""
    powers: Array


@lean_inline
def _multipliers(sub: Subproblem, point: Array) -> tuple[Weights, Pair]:
    other, lambda3 = point[sub.prices], point[sub.prices + 1]
    rest, (_, per_rate2, per_rate3) = 1 - other - lambda3, sub.per_rate
    lambda1, lambda2 = (other, rest) if sub.second_implied else (rest, other)
    weights = Weights(lambda1, lambda2 * per_rate2, lambda3 * per_rate3)
    return weights, (point[0], point[1] if sub.prices > 1 else 0.0)


@lean
def dual_pass(sub: Subproblem, point: Array, share: float) -> tuple[Triple, Pair]:
    """The capacities and the powers spent, per unit of time, where the Lagrangian is largest.

    The same pass adds `share` of that allocation to `sub.powers`.
    """
    (weights, alpha), up, down = _multipliers(sub, point), sub.up, sub.down
    first = second = both = splat(0.0), splat(0.0)
    spent1, spent2 = splat(0.0), splat(0.0)
    p1, p2 = sub.powers[0], sub.powers[-1]
    for n in range(0, up.g1.size, LANES):
        if sub.relay:
            g1, g2 = load(down.g1, n), load(down.g2, n)
            q1 = quadratic_root(g1, g2, weights.w1 / alpha[0], weights.w2 / alpha[0])
            q2, snr1, snr2 = splat(0.0), g2 * q1, g1 * q1
        else:
            snr1, snr2 = cubic_snrs(load(up.g1, n), load(up.g2, n), weights, alpha)
            # A zero gain makes the product NaN, for which `maximum` gives 0.
            q1, q2 = (
                maximum(snr1 * load(up.floor1, n), 0.0),
                maximum(snr2 * load(up.floor2, n), 0.0),
            )
            both = times_one_plus(both, snr1 + snr2)
        first, second = times_one_plus(first, snr1), times_one_plus(second, snr2)
        spent1, spent2 = spent1 + q1, spent2 + q2
        if share > 0:
            store(p1, n, load(p1, n) + share * sub.tau * q1)
            store(p2, n, load(p2, n) + share * sub.tau * q2)
    return (logarithm(first), logarithm(second), logarithm(both)), (total(spent1), total(spent2))


@lean_inline
def _subgradient(sub: Subproblem, point: Array, eta: Array) -> None:
    """The paper's η for the prices, and then its ξ along each λ of the search."""
    (c1, c2, c3), (spent1, spent2) = dual_pass(sub, point, 0.0)
    r1, r2, r3 = c1, c2 * sub.per_rate[1], c3 * sub.per_rate[2]
    implied, other = (r2, r1) if sub.second_implied else (r1, r2)
    eta[0] = sub.tau * spent1 - 1
    if sub.prices > 1:
        eta[1] = sub.tau * spent2 - 1
    if sub.limits > 1:
        eta[sub.prices] = sub.tau * (implied - other)
    if sub.limits > 2:
        eta[sub.prices + 1] = sub.tau * (implied - r3)


_search_multipliers = ellipsoid_method(_subgradient)


@kernel
def solve_phase(
    up: Uplinks, down: Downlinks, relay: np.bool_, per_rate: Triple, tau: float, tol: float
) -> Phase:
    """R_BC or R_MA within `tol`, for a phase that lasts for `tau`."""
    limits = 1 + (per_rate[1] > 0) + (per_rate[2] > 0)
    prices = 1 if relay or limits == 1 else 2
    peak1 = price_limit(down, (1.0, 0.0)) if relay else up.peak1
    peak2 = price_limit(down, (0.0, 1.0)) if relay else up.peak2
    # The appendix's limits on the prices, at the λ that makes each largest.
    top1, top2 = peak1, peak2 * per_rate[1]
    top = (top1, top2, 1.0, 1.0) if prices == 2 else (max(top1, top2), 1.0, 0.0, 0.0)
    # 1 − Σλ cannot resolve a tiny weight, so it goes to the weaker direction, which needs none.
    rough1, rough2 = math.log1p(peak1), math.log1p(peak2) * per_rate[1]
    second_implied = 0 < rough2 < rough1

    powers = np.zeros((1 if relay else 2, up.g1.size))
    # Terminals that share no subcarrier have r1 + ρ·r2 = (ρ + 1)·r3, which would make the recovery
    # singular. The search therefore counts r3 a little too high.
    tilted = per_rate[0], per_rate[1], per_rate[2] * (1 + tol / 4)
    sub = Subproblem(up, down, relay, tau, tilted, limits, prices, second_implied, powers)
    search = new_search(prices, prices + limits - 1, top, rough2 if second_implied else rough1)
    passes = _search_multipliers(sub, search, tol / 2)  # Half each for the bound and the blend.

    (w1, w2, w3), alpha = _multipliers(sub, search.ellipsoid[BEST])
    (c1, c2, c3), (spent1, spent2) = dual_pass(sub, search.ellipsoid[BEST], 0.0)
    phi = w1 * c1 + w2 * c2 + w3 * c3 - alpha[0] * spent1 - alpha[1] * spent2
    record = search.record
    for place in range(record.n + 1):
        row = record.basis[place]
        if row >= FIRST_VISIT:
            dual_pass(sub, record.points[row], record.work[SHARES, place])
            passes += 1
    for node in range(len(powers)):
        spend_budget(powers[node])
    passes += 2 + limits + (2 if relay else 0)
    return Phase(_rate(sub, per_rate), powers, Dual((w1, w2, w3), alpha, max(phi, 0.0)), passes)


@lean_inline
def _rate(sub: Subproblem, per_rate: Triple) -> float:
    """The least of the limits that `sub.powers` reach."""
    g1, g2 = (sub.down.g2, sub.down.g1) if sub.relay else (sub.up.g1, sub.up.g2)
    p1, p2 = sub.powers[0], sub.powers[-1]
    rate = capacity(sub.tau, g1, p1)
    if sub.limits > 1:
        rate = min(rate, capacity(sub.tau, g2, p2) * per_rate[1])
    if sub.limits > 2:
        rate = min(rate, joint_capacity(sub.tau, g1, p1, g2, p2, 1.0) * per_rate[2])
    return rate


@kernel
def standard_phases(
    up: Uplinks, down: Downlinks, rho: float, sum_limit: bool, t: float, tol: float
) -> tuple[Phase, Phase]:
    """R_MA(t) and R_BC(t) within `tol`, for 0 ≤ ρ < ∞."""
    back = 1 / rho if rho > 0 else 0.0
    both = 1 / (rho + 1) if sum_limit and rho > 0 else 0.0
    # For a literal False and True, Numba would compile `solve_phase` twice.
    return (
        solve_phase(up, down, np.False_, (1.0, back, both), t, tol),
        solve_phase(up, down, np.True_, (1.0, back, 0.0), 1 - t, tol),
    )
