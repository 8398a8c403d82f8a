"""Amplify-and-forward, with two phases of equal length, and its Lagrangian bound.

The problem is not convex, but at a fixed amplification a, a subcarrier's weighted rates less the
cost of its powers have a closed-form maximum. That profit is convex and falling in the pair
(a, 1/a), which gives a ceiling on any interval of a, and bisection makes the ceilings tight.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twr.model.channel import Channel
from twr.model.problem import Problem
from twr.model.validation import Array
from twr.strategies import df
from twr.strategies.definition import Look, Method, Strategy
from twr.strategies.formulas import capacity, surplus, unit_gains

_SLACK = 1e-12
_ROUNDING = 1e-14
LEAST_PRICE = 1e-15
_HALVINGS = 40
_MOST_INTERVALS = 64


@dataclass(frozen=True)
class Amplifier:
    """The rates and the certificate of a relay that amplifies by pr / (up1·p1 + up2·p2 + noise)."""

    noise: float
    """The paper has 1. The signal model has ½, as the relay hears its noise for half the time."""

    def __call__(self, channel: Channel, shares: Array, powers: Array) -> list[Array | None]:
        """Each direction has one limit, which stands for both of its hops."""
        p1, p2, pr = np.moveaxis(powers, -2, 0)
        x1, x2 = channel.up1 * p1, channel.up2 * p2
        a = pr / (x1 + x2 + self.noise)
        r12 = capacity(0.5, x1 * (channel.down2 * a / (1 + channel.down2 * a)))
        r21 = capacity(0.5, x2 * (channel.down1 * a / (1 + channel.down1 * a)))
        return [r12, r21, None, r12, r21]

    def surplus(self, problem: Problem, weights: Array, prices: Array) -> float:
        """The sum of the subcarriers' largest profits."""
        channel, power = problem.channel, problem.budgets
        directions = (weights[:2] + weights[3:])[:, None]
        given = prices * power * (math.log(2) / channel.n)
        # Any prices give a bound, and positive ones keep the best amplification finite.
        nats = np.maximum(given, LEAST_PRICE * given.sum())
        profit = _profit(unit_gains(channel, power), directions / 2, nats, self.noise)
        return float(profit + (nats - given).sum() * channel.n) / math.log(2)


def _profit(gains: Array, weights: Array, prices: Array, relayed: float) -> float:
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
        return earned - relayed * price * a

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


_PRINTED = Amplifier(1.0)

STRATEGY = Strategy(
    "af",
    Look("AF", "#D55E00", "-."),
    df.PHASES,
    tuple(limit._replace(terms=()) for limit in df.LIMITS_WITHOUT_SUM),
    (Method("newton", "af"),),
    formula=_PRINTED,
    surplus=_PRINTED.surplus,
    convex=False,
    shares=(0.5, 0.5),
)
