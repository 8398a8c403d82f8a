"""Lattice relaying: the relay decodes the sum of two lattice codewords on each subcarrier.

With x = up1·p1 and y = up2·p2, terminal 1 gets t·max(0, log2(x/(x + y) + x/t)) through to the
relay. That is not concave, but one subcarrier's weighted rates less the cost of its powers have at
most four local maxima, and comparing them gives a bound that is at most the cut-set bound.
"""

import math

import numpy as np

from twr.model.channel import Channel
from twr.model.problem import Problem
from twr.model.validation import Array
from twr.strategies import df
from twr.strategies.definition import Look, Method, Strategy
from twr.strategies.formulas import EPSILON, capacity, surplus, unit_gains
from twr.strategies.phases import one_sender

_HALVINGS = 60


def _rates(channel: Channel, shares: Array, powers: Array) -> list[Array | None]:
    """Each terminal's rate to the relay, no limit on their sum, and DF's two broadcast limits."""
    t, rest = shares[..., :1], shares[..., 1:]
    x, y = channel.up1 * powers[..., 0, :], channel.up2 * powers[..., 1, :]
    both, pr = np.where(x + y > 0, x + y, 1.0), powers[..., 2, :]
    return [
        capacity(t, np.maximum(x - t * (y / both), 0)),
        capacity(t, np.maximum(y - t * (x / both), 0)),
        None,
        capacity(rest, channel.down2 * pr),
        capacity(rest, channel.down1 * pr),
    ]


def _surplus(problem: Problem, weights: Array, prices: Array) -> float:
    """The larger of the two phases' Φ."""
    gains = unit_gains(problem.channel, problem.budgets)
    nats = prices * problem.budgets * (math.log(2) / problem.channel.n)
    # Rounded down, as the change of unit must not make a price look higher than it is.
    nats *= 1 - 2 * EPSILON
    broadcast = one_sender((*weights[3:], 0.0), [gains[2], gains[3]], nats[2:])
    return float(np.maximum(_access(weights[:2, None], gains[:2], nats[:2, None]), broadcast)) / (
        math.log(2)
    )


def _access(weights: Array, gains: Array, prices: Array) -> float:
    """Σ over the subcarriers of the best use: by terminal 1, by terminal 2, or by both."""
    levels = np.where((gains > 0) & (weights > 0), gains * (weights / prices), 0.0)
    if np.isinf(levels).any():
        return math.inf
    alone = weights * surplus(np.maximum(levels - 1, 0))
    best = alone.max(axis=0)
    # Both rates are positive only if each SNR is above ½, and no SNR is above its water level.
    at = levels.min(axis=0) > 0.5
    together = _together(weights, levels[:, at])
    # The cut-set's surplus is a ceiling, and stands in if extreme multipliers overflow.
    best[at] = np.maximum(best[at], np.fmin(together, alone[:, at].sum(axis=0)))
    return float(best.sum())


def _together(weights: Array, levels: Array) -> Array:
    """The best that each subcarrier earns while both terminals send.

    At a stationary point, z = 1 + x + y is a root of z³ − top·z² + (a + b)·z − a·b. The least and
    the greatest root are the maxima, and the cubic's turning points separate them.
    """
    ab, top = levels * (weights.sum() / weights), 1 + levels.sum(axis=0)

    def snrs(z: Array) -> Array:
        found: Array = levels[:, None] / (1 + ab[:, None] / z / (z - 1))
        return found

    p = np.minimum(ab.sum(axis=0) / top / top, 1 / 3)
    bend = 1 + np.sqrt(np.maximum(1 - 3 * p, 0))
    low = np.maximum([np.zeros_like(top), top * bend / 3], 2)
    high = np.maximum([top * p / bend, top], 2)
    for _ in range(_HALVINGS):
        z = np.sqrt(low) * np.sqrt(high)
        rising = 1 + snrs(z).sum(axis=0) > z
        low, high = np.where(rising, z, low), np.where(rising, high, z)
    x = snrs(high)
    rates, costs = np.log(x / x.sum(axis=0) + x), x / levels[:, None]
    earned = rates - costs + 4 * EPSILON * (1 + np.abs(rates))
    best: Array = (weights[:, None] * earned).sum(axis=0).max(axis=0)
    return np.where(np.isfinite(best), best, math.inf)


STRATEGY = Strategy(
    "lattice",
    Look("Lattice", "#332288", (0, (7, 1.5, 1.5, 1.5))),
    df.PHASES,
    tuple(limit._replace(terms=()) for limit in df.LIMITS_WITHOUT_SUM),
    (Method("newton", "lattice", ("ray", "sum-rate")),),
    formula=_rates,
    surplus=_surplus,
    convex=False,
)
