"""Bounds for the equal-power strategies. The powers are fixed, so the prices play no part."""

import math

import numpy as np

from twr.checks.common import equal_powers, five, in_bits, surplus, unit_gains
from twr.checks.scoring import LIMITS, capacity
from twr.model.channel import Channel
from twr.model.objectives import direction
from twr.model.validation import Array, Budgets


def df_bound(channel: Channel, power: Budgets, rho: float, weights: Array, prices: Array) -> float:
    """The largest weighted sum of the five limits over t, which is concave in t."""
    d12, d21 = direction(rho)
    total = float(five(weights) @ (d12, d21, d12 + d21, d12, d21))
    x, y, down2, down1 = unit_gains(channel, power)
    access, broadcast = np.array([x, y, x + y]), np.array([down2, down1])

    def slope(tau: float, weights: Array, snr: Array) -> float:
        return float(weights @ surplus(np.minimum(snr / tau, 1e308)).sum(axis=1))

    with np.errstate(over="ignore", invalid="ignore"):
        # Doubles are ordered like their bits, so this ends on two neighbours within 62 steps.
        low, high = 0, int(np.float64(1).view(np.int64))
        while high - low > 1:
            middle = (low + high) // 2
            t = _double(middle)
            if slope(t, weights[:3], access) > slope(1 - t, weights[3:], broadcast):
                low = middle
            else:
                high = middle
        # The maximum lies between the two, and each phase gets the longer of its two durations.
        bits = weights[:3] @ capacity(_double(high), access).sum(axis=1)
        bits += weights[3:] @ capacity(1 - _double(low), broadcast).sum(axis=1)
    return in_bits(bits * math.log(2), total)


def _double(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))


def af_bound(channel: Channel, power: Budgets, rho: float, weights: Array, prices: Array) -> float:
    """The weighted mean of the two directions' rates: there is nothing left to choose."""
    w12, w21 = direction_weights(weights)
    r12, r21, *_ = LIMITS["af"](channel, 0.5, *equal_powers(power, channel.n))
    d12, d21 = direction(rho)
    return in_bits((w12 * r12 + w21 * r21) * math.log(2), w12 * d12 + w21 * d21)


def direction_weights(weights: Array) -> tuple[float, float]:
    """AF has one limit for each direction, which stands for both of its hops."""
    w1, w2, w3, w4, w5 = five(weights).tolist()
    if w3 != 0:
        raise ValueError(f"weights[2] must be 0, as AF has no sum limit, got {w3}")
    return w1 + w4, w2 + w5
