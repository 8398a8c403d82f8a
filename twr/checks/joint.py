"""The dual bound α·P + max(Φ_MA, Φ_BC) for coding across subcarriers: DF and the cut-set bound.

Each Φ is a sum over subcarriers of weighted rates (in nats here) less the cost of the power.
"""

import math

import numpy as np

from twr.checks.common import five, in_bits, surplus
from twr.model.channel import Channel
from twr.model.objectives import direction
from twr.model.validation import Array, Budgets


def df_bound(channel: Channel, power: Budgets, rho: float, weights: Array, prices: Array) -> float:
    """The bound for multi-subcarrier decode-and-forward."""
    w1, w2, w3, w4, w5 = five(weights)
    a1, a2, a3 = prices * math.log(2)
    # Weight that both terminals' own limits carry moves to the sum limit. That keeps the
    # normalisation, can only tighten the bound, and leaves a maximum with a closed form.
    common = min(w1, w2)
    if w1 >= w2:
        access = _access(w1 - common, w3 + common, channel.up1, channel.up2, a1, a2)
    else:
        access = _access(w2 - common, w3 + common, channel.up2, channel.up1, a2, a1)
    return _combine(access, _broadcast(w4, w5, channel, a3), power, rho, weights, prices)


def cutset_bound(
    channel: Channel, power: Budgets, rho: float, weights: Array, prices: Array
) -> float:
    """The bound for the cut-set region, which has no sum limit."""
    w1, w2, w3, w4, w5 = five(weights)
    if w3 != 0:
        raise ValueError(f"weights[2] must be 0, as the cut-set has no sum limit, got {w3}")
    a1, a2, a3 = prices * math.log(2)
    access = _alone(w1, channel.up1, a1) + _alone(w2, channel.up2, a2)
    return _combine(access, _broadcast(w4, w5, channel, a3), power, rho, weights, prices)


def _combine(
    access: float, broadcast: float, power: Budgets, rho: float, weights: Array, prices: Array
) -> float:
    d12, d21 = direction(rho)
    total = weights @ (d12, d21, d12 + d21, d12, d21)
    return in_bits(float(prices @ power) * math.log(2) + max(access, broadcast), float(total))


def _level(weight: float, gain: Array, price: float) -> Array:
    """weight·gain/price, the water level over the noise; 0 where power earns nothing."""
    if weight == 0:
        return np.zeros_like(gain)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return np.where(gain > 0, gain * (np.float64(weight) / price), 0.0)


def _alone(weight: float, gain: Array, price: float) -> float:
    """Σ max over q of weight·ln(1 + gain·q) − price·q."""
    x = np.maximum(_level(weight, gain, price) - 1, 0)
    if np.isinf(x).any():
        return math.inf
    return float(weight * surplus(x).sum())


def _access(own: float, joint: float, g1: Array, g2: Array, a1: float, a2: float) -> float:
    """Σ max of own·ln(1 + x) + joint·ln(1 + x + y) − a1·q1 − a2·q2, with x = g1·q1, y = g2·q2."""
    if joint == 0:
        return _alone(own, g1, a1)
    u, v = _level(own + joint, g1, a1), _level(joint, g2, a2)
    if np.isinf(u).any() or np.isinf(v).any():
        return math.inf
    # Terminal 1 has the subcarriers with u ≥ v to itself. On the others 1 + x + y = v.
    theta = own / (own + joint)
    shared = v > np.maximum(u, 1)
    x, y = np.maximum(u - 1, 0), np.zeros_like(v)
    us, vs = u[shared], v[shared]
    x[shared] = np.clip(vs * (theta * us / (theta * us + (vs - us))) - 1, 0, vs - 1)
    y[shared] = vs - 1 - x[shared]
    cost = (own + joint) * (x / np.maximum(u, 1)) + joint * (y / np.maximum(v, 1))
    return float((own * np.log1p(x) + joint * np.log1p(x + y) - cost).sum())


def _broadcast(w4: float, w5: float, channel: Channel, price: float) -> float:
    """Σ max over q of w4·ln(1 + down2·q) + w5·ln(1 + down1·q) − price·q."""
    total = w4 + w5
    if w4 == 0 or w5 == 0:
        return _alone(total, channel.down2 if w5 == 0 else channel.down1, price)
    u, v = _level(total, channel.down2, price), _level(total, channel.down1, price)
    if np.isinf(u).any() or np.isinf(v).any():
        return math.inf
    w4, w5 = w4 / total, w5 / total
    # The cost c = price·q/total solves w4·u/(1 + u·c) + w5·v/(1 + v·c) = 1. Dividing the quadratic
    # by the larger level keeps its coefficients in range.
    active = w4 * u + w5 * v > 1
    u, v = u[active], v[active]
    top = np.maximum(u, v)
    a = np.minimum(u, v)
    b = (u + v) / top - a
    excess = (w4 * u + w5 * v - 1) / top
    root = np.hypot(b, 2 * np.sqrt(a * excess))
    with np.errstate(divide="ignore", invalid="ignore"):
        c = np.where(b > 0, 2 * excess / (b + root), (root - b) / (2 * a))
    return float(total * (w4 * np.log1p(u * c) + w5 * np.log1p(v * c) - c).sum())
