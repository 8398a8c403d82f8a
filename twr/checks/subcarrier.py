"""The dual bound for decode-and-forward on each subcarrier separately.

It is α·P + max(Φ_MA, Φ_BC) as for coding across subcarriers, but each subcarrier divides a
direction's weight between its two hops in its own way.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from twr.checks.common import in_bits, surplus, unit_gains
from twr.model.channel import Channel
from twr.model.objectives import direction
from twr.model.validation import Array, Budgets


def bound(channel: Channel, power: Budgets, rho: float, weights: Array, prices: Array) -> float:
    """The bound for weights of shape (5, N), or (5,) for the same on every subcarrier."""
    n = channel.n
    if weights.shape not in ((5,), (5, n)):
        raise ValueError(f"weights must have shape (5, {n}) or (5,), got {weights.shape}")
    w1, w2, w3, w4, w5 = np.broadcast_to(weights.reshape(5, -1), (5, n))
    up1, up2, down2, down1 = unit_gains(channel, power)
    d12, d21 = direction(rho)
    with np.errstate(all="ignore"):
        # A constraint on a sum over subcarriers counts with the least weight that any gives it.
        total = d12 * (w1 + w4).min() + d21 * (w2 + w5).min() + (d12 + d21) * w3.min()
        a1, a2, a3 = prices * power * (math.log(2) / n)
        access = _access(w1, w2, w3, _cost(a1, up1), _cost(a2, up2))
        broadcast = _broadcast(w4, w5, down2, down1, a3)
        return in_bits((a1 + a2 + a3) * n + np.maximum(access, broadcast), total)


def _cost(price: float, gain: Array) -> Array:
    """The price of a unit of SNR."""
    return np.where(gain > 0, price / gain, math.inf)


def _first(enough: Callable[[Array], NDArray[np.bool_]], n: int) -> Array:
    """For each subcarrier, the least double from 0 to infinity that is `enough`."""
    # Doubles are ordered like their bits, so 63 halvings leave one.
    low, high = np.zeros(n, np.int64), np.full(n, math.inf).view(np.int64)
    for _ in range(63):
        middle = low + (high - low) // 2
        good = enough(middle.view(np.float64))
        low, high = np.where(good, low, np.minimum(middle + 1, high)), np.where(good, middle, high)
    return high.view(np.float64)


def _access(w1: Array, w2: Array, w3: Array, c1: Array, c2: Array) -> float:
    """Σ max of w1·ln(1 + x) + w2·ln(1 + y) + w3·ln(1 + x + y) − c1·x − c2·y.

    The tangent to the third term at any x + y = s lies above it, and leaves two water-fillings.
    The best s is the one that they add up to.
    """

    def fill(weight: Array, cost: Array, s: Array) -> Array:
        left = cost - w3 / (1 + s)
        free = np.where((weight > 0) | (left < 0), math.inf, 0.0)
        return np.where(left > 0, np.maximum(weight / left - 1, 0), free)

    s = _first(lambda s: fill(w1, c1, s) + fill(w2, c2, s) <= s, len(w1))
    x, y = fill(w1, c1, s), fill(w2, c2, s)
    return float((w1 * surplus(x) + w2 * surplus(y) + w3 * surplus(s)).sum())


def _broadcast(w4: Array, w5: Array, down2: Array, down1: Array, price: float) -> float:
    """Σ max of w4·ln(1 + down2·q) + w5·ln(1 + down1·q) − price·q."""
    if price == 0:
        return math.inf if (w4 * down2 + w5 * down1).any() else 0.0
    q = _first(lambda q: w4 / (1 / down2 + q) + w5 / (1 / down1 + q) <= price, len(w4))
    return float((w4 * surplus(down2 * q) + w5 * surplus(down1 * q)).sum())
