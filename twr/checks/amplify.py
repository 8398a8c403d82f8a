"""The Lagrangian bound for amplify-and-forward.

The problem is not convex, but at a fixed amplification a, a subcarrier's weighted rates less the
cost of its powers have a closed-form maximum. That profit is convex and falling in the pair
(a, 1/a), which gives a ceiling on any interval of a, and bisection makes the ceilings tight.
"""

import math

import numpy as np
from numpy.typing import NDArray

from twr.checks.common import in_bits, surplus, unit_gains
from twr.checks.equal import direction_weights
from twr.model.channel import Channel
from twr.model.objectives import direction
from twr.model.validation import Array, Budgets

_SLACK = 1e-12
_ROUNDING = 1e-14
LEAST_PRICE = 1e-15
_HALVINGS = 40
_MOST_INTERVALS = 64


def bound(channel: Channel, power: Budgets, rho: float, weights: Array, prices: Array) -> float:
    """α·P + the sum of the subcarriers' largest profits."""
    w12, w21 = direction_weights(weights)
    d12, d21 = direction(rho)
    gains, n = unit_gains(channel, power), channel.n
    with np.errstate(all="ignore"):
        nats = prices * power * (math.log(2) / n)
        # Any prices give a bound, and positive ones keep the best amplification finite.
        nats = np.maximum(nats, LEAST_PRICE * nats.sum())
        profit = _profit(gains, np.array([[w12], [w21]]) / 2, nats)
        return in_bits(nats.sum() * n + profit, w12 * d12 + w21 * d21)


def _profit(gains: Array, weights: Array, prices: Array) -> float:
    """Σ max of weights·ln(1 + SINR) − prices·powers, with a row for each direction."""
    up, down, price = gains[:2], gains[2:], float(prices[2])
    # An SINR of s in one direction costs s·(fixed + price·a + noise/a)/2.
    own = prices[:2, None] / up
    fixed, noise = own + price / down, own / down
    pays = (up > 0) & (down > 0) & (fixed + 2 * np.sqrt(price * noise) < 2 * weights)
    fixed, noise = np.where(pays, fixed, math.inf), np.where(pays, noise, 0)

    def profit(at: NDArray[np.intp], a: Array, inverse: Array) -> Array:
        sinr = 2 * weights / (fixed[:, at] + price * a + noise[:, at] * inverse) - 1
        earned: Array = np.sum(weights * surplus(np.maximum(sinr, 0)), axis=0)
        return earned - price * a

    # Below `low` no direction sends, and above `high` more amplification helps neither.
    at = np.flatnonzero(pays.any(axis=0))
    low = np.where(pays, noise / (2 * weights - fixed), math.inf).min(axis=0)[at]
    high = np.sqrt(noise / price).max(axis=0)[at]
    if not np.isfinite(high / low).all():
        return math.inf
    best, ceiling = np.zeros((2, gains.shape[1]))
    best[at] = np.maximum(profit(at, high, 1 / high), 0)
    for halving in range(_HALVINGS + 1):
        middle = np.sqrt(low) * np.sqrt(high)
        np.maximum.at(best, at, profit(at, middle, 1 / middle))
        # The tangents to 1/a at the two ends cross here.
        corner = profit(at, 2 / (1 / low + 1 / high), 2 / (low + high))
        enough = best[at] + _SLACK * (best[at] + prices.sum()) + _ROUNDING * price * low
        split = (corner > enough) & (np.bincount(at)[at] < _MOST_INTERVALS) & (halving < _HALVINGS)
        np.maximum.at(ceiling, at[~split], corner[~split])
        if not split.any():
            break
        at, low, middle, high = at[split], low[split], middle[split], high[split]
        at, low, high = np.tile(at, 2), np.append(low, middle), np.append(middle, high)
    return float(np.maximum(best, ceiling).sum())
