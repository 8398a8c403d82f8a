"""The surplus Φ of a phase: the most that its weighted rates can exceed the cost of its power by.

A phase has at most two links, and so three terms: the first link alone, the second, and both. Φ is
a sum over the subcarriers, in nats and for each unit of the phase's time. It has a closed form if
one of the weights is 0 and there is no mask. Otherwise a bisection finds where to put the tangents
of the logarithms; tangents anywhere give a true bound.
"""

import math
from collections.abc import Sequence

import numpy as np

from twr.model.channel import ENDS
from twr.model.objectives import Numbers
from twr.model.problem import Problem
from twr.model.validation import Array
from twr.strategies.formulas import least_double, surplus


def most_surplus(problem: Problem, weights: Array, prices: Array) -> float:
    """The best phase's Φ in bits, or with fixed shares the phases' mean."""
    strategy, shares = problem.strategy, problem.timing
    # A node without a budget has dead links, and needs no price to keep it silent.
    alive = [budget > 0 and problem.total != 0 for budget in problem.budgets]
    each = []
    for phase, links in enumerate(strategy.heard):
        if shares is None or shares[phase] > 0:
            links = (*links, links[0])[:2]
            nodes = [ENDS[link][0] for link in links]
            gains = [problem.channel.link(link) * alive[ENDS[link][0]] for link in links]
            caps = None if problem.mask is None else problem.mask[nodes]
            own = strategy.incidence[phase] @ weights
            kind = one_sender if nodes[0] == nodes[1] else two_senders
            best = kind(own, gains, prices[nodes] * math.log(2), caps)
            each.append(best if shares is None else shares[phase] * best)
    return float(np.max(each) if shares is None else np.sum(each)) / math.log(2)


def two_senders(
    weights: Numbers, gains: Sequence[Array], prices: Numbers, caps: Array | None = None
) -> float:
    """Σ max of w1·ln(1 + x) + w2·ln(1 + y) + w3·ln(1 + x + y) − prices·powers, at SNRs x and y.

    A weight is one number, or one for each subcarrier.
    """
    (w1, w2, w3), (g1, g2), (a1, a2) = weights, gains, prices
    if caps is None and np.ndim(w1) == 0:
        if w3 == 0:
            return _alone(w1, g1, a1) + _alone(w2, g2, a2)
        if w2 == 0:
            return _own_and_joint(w1, w3, g1, g2, a1, a2)
        if w1 == 0:
            return _own_and_joint(w2, w3, g2, g1, a2, a1)
    # The tangent to the third term at any x + y = s lies above it, and leaves two water-fillings.
    # The best s is the one that they add up to.
    own, gain = np.reshape([w1, w2], (2, -1)), np.array(gains)
    cost = np.where(gain > 0, np.reshape(prices, (2, 1)) / gain, math.inf)
    most = np.where(gain > 0, gain * (math.inf if caps is None else caps), 0.0)

    def fill(s: Array) -> Array:
        left = cost - w3 / (1 + s)
        free = np.where((own > 0) | (left < 0), math.inf, 0.0)
        return np.minimum(np.where(left > 0, np.maximum(own / left - 1, 0), free), most)

    s = least_double(lambda s: fill(s[:, None]).sum(axis=1) <= s, len(g1), 2)
    x = fill(s)
    capped = _rent(x, most, own / (1 + x) + w3 / (1 + s) - cost)
    return float((own * surplus(x)).sum() + (w3 * surplus(s)).sum() + capped)


def one_sender(
    weights: Numbers, gains: Sequence[Array], prices: Numbers, caps: Array | None = None
) -> float:
    """Σ max over q of w1·ln(1 + g1·q) + w2·ln(1 + g2·q) + w3·ln(1 + (g1 + g2)·q) − price·q."""
    (w1, w2, w3), (g1, g2), price = weights, gains, prices[0]
    if caps is None and np.ndim(w1) == 0 and w3 == 0:
        return _two_listeners(w1, w2, g1, g2, price)
    weight, gain = np.reshape(weights, (3, -1)), np.array([g1, g2, g1 + g2])
    gain[np.broadcast_to(weight == 0, gain.shape)] = 0
    noise = 1 / gain
    most = np.where(gain.any(axis=0), math.inf if caps is None else caps[0], 0.0)

    def slope(q: Array) -> Array:
        total: Array = (weight / (noise + q[..., None, :])).sum(axis=-2)
        return total

    q = np.minimum(least_double(lambda q: slope(q) <= price, len(g1), 3), most)
    return float((weight * surplus(gain * q)).sum() + _rent(q, most, slope(q) - price))


def _rent(used: Array, most: Array, slope: Array) -> float:
    """What the tangents still gain on the subcarriers that the mask holds back."""
    return float(np.where((used == most) & (most > 0), most * np.maximum(slope, 0), 0.0).sum())


def _level(weight: float, gain: Array, price: float) -> Array:
    """weight·gain/price, the water level over the noise; 0 where power earns nothing."""
    if weight == 0:
        return np.zeros_like(gain)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return np.where(gain > 0, gain * (np.float64(weight) / price), 0.0)


def _alone(weight: float, gain: Array, price: float) -> float:
    """Σ max over q of weight·ln(1 + gain·q) − price·q."""
    x = np.maximum(_level(weight, gain, price) - 1, 0)
    if x.max() == math.inf:
        return math.inf
    return float(weight * surplus(x).sum())


def _own_and_joint(own: float, joint: float, g1: Array, g2: Array, a1: float, a2: float) -> float:
    """Σ max of own·ln(1 + x) + joint·ln(1 + x + y) − a1·q1 − a2·q2, with x = g1·q1, y = g2·q2."""
    if joint == 0:
        return _alone(own, g1, a1)
    u, v = _level(own + joint, g1, a1), _level(joint, g2, a2)
    if u.max() == math.inf or v.max() == math.inf:
        return math.inf
    # Terminal 1 has the subcarriers with u ≥ v to itself. On the others 1 + x + y = v.
    theta = own / (own + joint)
    shared = v > np.maximum(u, 1)
    x, y = np.maximum(u - 1, 0), np.zeros_like(v)
    us, vs = u[shared], v[shared]
    x[shared] = (vs * (theta * us / (theta * us + (vs - us))) - 1).clip(0, vs - 1)
    y[shared] = vs - 1 - x[shared]
    cost = (own + joint) * (x / np.maximum(u, 1)) + joint * (y / np.maximum(v, 1))
    return float((own * np.log1p(x) + joint * np.log1p(x + y) - cost).sum())


def _two_listeners(w4: float, w5: float, down2: Array, down1: Array, price: float) -> float:
    """Σ max over q of w4·ln(1 + down2·q) + w5·ln(1 + down1·q) − price·q."""
    total = w4 + w5
    if w4 == 0 or w5 == 0:
        return _alone(total, down2 if w5 == 0 else down1, price)
    u, v = _level(total, down2, price), _level(total, down1, price)
    if u.max() == math.inf or v.max() == math.inf:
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
