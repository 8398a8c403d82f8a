"""Algorithm 1: the prices α*(λ) of the two terminals' budgets, by the ellipsoid method."""

import math
from typing import NamedTuple

import numpy as np

from twr.kernels.jit import kernel, lean_inline
from twr.model.validation import Array
from twr.solvers.algorithm4.four_cases import Pair, Weights, add_powers, power_spent
from twr.solvers.algorithm4.links import Uplinks, spend_budget
from twr.solvers.algorithm4.recovery import (
    ALPHA1,
    ALPHA2,
    FIRST_VISIT,
    best_blend,
    new_record,
    record,
)

# An ordinary problem takes about 100 steps, and 18 more for every 10 dB.
_MAX_STEPS = 1000


class Ellipsoid(NamedTuple):
    """The centre α, and the columns of a factor B of the paper's A = B·Bᵀ.

    Ties make the ellipsoid a needle, whose width A itself would lose to rounding.
    """

    alpha: Pair
    first: Pair
    second: Pair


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
def first_ellipsoid(alpha_max: Pair) -> Ellipsoid:
    """Misprint 2: centred on the box from 0 to αmax, and with A = diag(αmax²/2) to cover it."""
    top1, top2 = alpha_max
    return Ellipsoid(
        (top1 / 2, top2 / 2), (top1 * math.sqrt(0.5), 0.0), (0.0, top2 * math.sqrt(0.5))
    )


@lean_inline
def cut(ellipsoid: Ellipsoid, eta: Pair) -> tuple[Ellipsoid, float]:
    """Step 6: the least ellipsoid round the half that η points into, and √(ηᵀ·A·η)."""
    alpha, first, second = ellipsoid
    u1, u2 = first[0] * eta[0] + first[1] * eta[1], second[0] * eta[0] + second[1] * eta[1]
    width = math.hypot(u1, u2)
    u1, u2 = u1 / width, u2 / width
    along = first[0] * u1 + second[0] * u2, first[1] * u1 + second[1] * u2  # A·η̃
    across = second[0] * u1 - first[0] * u2, second[1] * u1 - first[1] * u2
    # A = along·alongᵀ + across·acrossᵀ, so (4/3)·(A − (2/3)·A·η̃·η̃ᵀ·A) only rescales the two.
    shrink, grow = 2 / 3, math.sqrt(4 / 3)
    smaller = Ellipsoid(
        (alpha[0] + along[0] / 3, alpha[1] + along[1] / 3),  # Misprint 1: uphill.
        (shrink * along[0], shrink * along[1]),
        (grow * across[0], grow * across[1]),
    )
    return smaller, width


@kernel
def algorithm1(up: Uplinks, weights: Weights, t: float, tol: float) -> Prices:
    """Cut until the dual value and the recovered allocation are both within `tol` of G(λ)."""
    alpha_max = price_limits(up, weights)
    ellipsoid = first_ellipsoid(alpha_max)
    visits, blend = new_record(_MAX_STEPS, alpha_max)
    count, best, narrowest = FIRST_VISIT, alpha_max, math.inf
    for _ in range(_MAX_STEPS):
        alpha = ellipsoid.alpha
        # Misprint 1: the feasibility cuts. A terminal with no weight keeps its price of 0.
        outside1, outside2 = alpha[0] <= 0 < alpha_max[0], alpha[1] <= 0 < alpha_max[1]
        if outside1 or outside2:
            ellipsoid, _width = cut(ellipsoid, (1.0, 0.0) if outside1 else (0.0, 1.0))
            continue
        spent1, spent2 = power_spent(up, weights, alpha, t)
        eta = spent1 - 1, spent2 - 1
        record(visits, count, alpha, eta)
        count += 1
        ellipsoid, width = cut(ellipsoid, eta)
        # The width bounds the dual value's distance from G(λ), and α·P is below that value.
        if width < narrowest:
            best, narrowest = alpha, width
        enough = tol * (best[0] + best[1])
        if narrowest <= enough:
            blend = best_blend(visits, count, blend, best, enough)
            if blend.shortfall <= enough:
                break
        if not 0 < width < math.inf or ellipsoid.alpha == alpha:
            break  # Either η = 0, or doubles can tell no more.
    blend = best_blend(visits, count, blend, best, tol * (best[0] + best[1]))

    powers, passes = np.zeros((2, up.g1.size)), count - FIRST_VISIT
    for place in range(3):
        row = blend.rows[place]
        if row >= FIRST_VISIT:
            visited = visits[row, ALPHA1], visits[row, ALPHA2]
            add_powers(up, weights, visited, t * blend.shares[place], powers)
            passes += 1
    spend_budget(powers[0])
    spend_budget(powers[1])
    return Prices(best, powers, passes + 1)
