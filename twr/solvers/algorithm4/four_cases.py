"""The powers that maximise the multiple-access Lagrangian: the closed form with four cases."""

from typing import NamedTuple

from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES, Vec, load, maximum, minimum, splat, store, total, where
from twr.model.validation import Array
from twr.solvers.algorithm4.links import Uplinks

Pair = tuple[float, float]


class Weights(NamedTuple):
    """λ1, λ2/ρ and λ3/(ρ + 1): what each capacity weighs. The four cases need w1·w2 = 0."""

    w1: float
    w2: float
    w3: float


@lean_inline
def four_cases(floor1: Vec, floor2: Vec, w1: float, w3: float, alpha: Pair) -> tuple[Vec, Vec]:
    """p1/t and p2/t for λ in Λ1. For Λ2 the terminals change places."""
    alpha1, alpha2 = alpha
    level1, level2 = (w1 + w3) / alpha1, w3 / alpha2 if w3 > 0 else 0.0
    case2, case3 = level1 - floor1, level2 - floor2
    # Misprint 4. Terminal 2 sends exactly where silence breaks its KKT inequality. Asking that
    # once, for Cases 1 and 2 together, leaves no gap between them for rounding to fall into.
    sends2 = (case3 > 0.0) & (level1 * floor2 < level2 * floor1)
    # 1 + g1·p1/t in Case 1. It exceeds 1 exactly where Case 3 breaks terminal 1's KKT inequality.
    # The clamps matter only within rounding of a tie, where the quotient is 0/0.
    heard1 = w1 / maximum(alpha1 * floor1 - alpha2 * floor2, 0.0)
    case1 = minimum((heard1 - 1.0) * floor1, case2), maximum(level2 - heard1 * floor2, 0.0)
    both = sends2 & (heard1 > 1.0)
    q1 = where(both, case1[0], where(sends2, 0.0, case2))
    q2 = where(both, case1[1], where(sends2, case3, 0.0))
    return maximum(q1, 0.0), q2  # Case 4 is what remains.


@lean
def power_spent(up: Uplinks, weights: Weights, alpha: Pair, t: float) -> Pair:
    """Σp1 and Σp2 at the dual point (λ, α)."""
    w1, w2, w3 = weights
    swap = w2 > 0
    floor1, floor2 = (up.floor2, up.floor1) if swap else (up.floor1, up.floor2)
    prices = (alpha[1], alpha[0]) if swap else alpha
    sum1, sum2 = splat(0.0), splat(0.0)
    for n in range(0, floor1.size, LANES):
        q1, q2 = four_cases(load(floor1, n), load(floor2, n), w1 + w2, w3, prices)
        sum1 += q1
        sum2 += q2
    spent = t * total(sum1), t * total(sum2)
    return (spent[1], spent[0]) if swap else spent


@lean
def add_powers(up: Uplinks, weights: Weights, alpha: Pair, scale: float, powers: Array) -> None:
    """Add scale·p1/t and scale·p2/t at the dual point (λ, α) to the rows of `powers`."""
    w1, w2, w3 = weights
    swap = w2 > 0
    floor1, floor2 = (up.floor2, up.floor1) if swap else (up.floor1, up.floor2)
    prices = (alpha[1], alpha[0]) if swap else alpha
    p1, p2 = powers[int(swap)], powers[1 - int(swap)]
    for n in range(0, floor1.size, LANES):
        q1, q2 = four_cases(load(floor1, n), load(floor2, n), w1 + w2, w3, prices)
        store(p1, n, load(p1, n) + scale * q1)
        store(p2, n, load(p2, n) + scale * q2)
