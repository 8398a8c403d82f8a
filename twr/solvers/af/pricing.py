"""What each subcarrier would do if rate were paid for and power had a price.

Rates are ln(1 + SINR), without the factor ½, and powers are in units of P/N. `multipliers` holds
the weights of R12 and R21 and the three prices. Once the relay's amplification a is fixed, the two
directions separate and each is a water-filling, so only a is left to search.
"""

from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import log1p
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES, Vec, load, maximum, splat, sqrt, store, total, where
from twr.model.validation import Array

# The rows of an option: R12, R21, p1, p2 and pr, in the order of the multipliers, then its profit.
PROFIT = 5
Option = tuple[Vec, Vec, Vec, Vec, Vec, Vec]

_SWEEPS = 7


class _Route(NamedTuple):
    """One direction: half a unit of SINR costs fixed + relay price·a + noise/a."""

    weight: float
    fixed: Vec
    noise: Vec
    per_uplink: Vec
    per_downlink: Vec


@lean_inline
def _route(gains: Array, first: int, k: int, multipliers: Array) -> _Route:
    """Direction k on the eight subcarriers from `first`."""
    up, down = load(gains[k], first), load(gains[k + 2], first)
    live = (up > 0.0) & (down > 0.0)
    per_up, per_down = where(live, 1.0 / up, 0.0), where(live, 1.0 / down, 0.0)
    own = multipliers[2 + k] * per_up
    fixed = where(live, own + multipliers[4] * per_down, np.inf)
    return _Route(multipliers[k], fixed, own * per_down, per_up, per_down)


@lean_inline
def _sinr(way: _Route, price: float, a: Vec) -> Vec:
    return maximum(2 * way.weight * a / (a * (way.fixed + price * a) + way.noise) - 1.0, 0.0)


@lean_inline
def _improve(one: _Route, two: _Route, price: float, a: Vec) -> Vec:
    """The cheapest amplification for the SINRs that are best at `a`. It never lowers the profit."""
    u, v = _sinr(one, price, a), _sinr(two, price, a)
    return sqrt((u * one.noise + v * two.noise) / (price * (2.0 + u + v)))


@lean_inline
def _improve_alone(way: _Route, price: float, a: Vec) -> Vec:
    """`_improve` with the other direction silent."""
    u = _sinr(way, price, a)
    return sqrt(u * way.noise / (price * (2.0 + u)))


@lean_inline
def _option(one: _Route, two: _Route, multipliers: Array, a: Vec) -> Option:
    u, v = _sinr(one, multipliers[4], a), _sinr(two, multipliers[4], a)
    per = where(a > 0.0, 0.5 / a, 0.0)
    x, y = u * (0.5 + one.per_downlink * per), v * (0.5 + two.per_downlink * per)
    r12, r21 = log1p(u), log1p(v)
    p1, p2, pr = x * one.per_uplink, y * two.per_uplink, a * (1.0 + x + y)
    cost = multipliers[2] * p1 + multipliers[3] * p2 + multipliers[4] * pr
    return r12, r21, p1, p2, pr, one.weight * r12 + two.weight * r21 - cost


@lean_inline
def _better(new: Option, old: Option) -> Option:
    ahead = new[PROFIT] > old[PROFIT]
    return (
        where(ahead, new[0], old[0]),
        where(ahead, new[1], old[1]),
        where(ahead, new[2], old[2]),
        where(ahead, new[3], old[3]),
        where(ahead, new[4], old[4]),
        where(ahead, new[5], old[5]),
    )


@lean
def respond(gains: Array, multipliers: Array, totals: Array, options: Array) -> None:
    """Sum the rows of each subcarrier's most profitable option, or of silence, into `totals`.

    A subcarrier's options have the amplification that suits direction 1 alone, direction 2 alone,
    and both. They go to `options`, of shape (3, 6, N), unless that is empty.
    """
    price, zero = multipliers[4], splat(0.0)
    r12 = r21 = p1 = p2 = pr = profit = zero
    for first in range(0, gains.shape[1], LANES):
        one, two = _route(gains, first, 0, multipliers), _route(gains, first, 1, multipliers)
        a, b = sqrt(one.noise * (1 / price)), sqrt(two.noise * (1 / price))
        c = 0.5 * (a + b)
        for _ in range(_SWEEPS):
            a, b = _improve_alone(one, price, a), _improve_alone(two, price, b)
            c = _improve(one, two, price, c)
        best = (zero, zero, zero, zero, zero, zero)
        for k, amplification in enumerate((a, b, c)):
            option = _option(one, two, multipliers, amplification)
            if len(options):
                for row in range(PROFIT + 1):
                    store(options[k, row], first, option[row])
            best = _better(option, best)
        r12, r21, p1 = r12 + best[0], r21 + best[1], p1 + best[2]
        p2, pr, profit = p2 + best[3], pr + best[4], profit + best[PROFIT]
    for row, value in enumerate((r12, r21, p1, p2, pr, profit)):
        totals[row] = total(value)
