"""What each subcarrier would do if rate were paid for and power had a price.

Rates are ln(1 + SINR), without the factor ½. `multipliers` holds the weights of R12 and R21 and
the three prices. Once the relay's amplification is fixed, the two directions separate and each is
a water-filling, so only the amplification is left to search. It is measured here by r, its product
with the relay's price.
"""

from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import get, log1p, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import (
    LANES,
    Vec,
    anywhere,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    total,
    where,
)
from twr.model.validation import Array
from twr.solvers.af.system import GAIN, PER_GAIN, PRICE, ROWS

# An option is a use of a subcarrier. Its rows are R12, R21, p1, p2 and pr, in the order of the
# multipliers, then its profit and its r.
PROFIT = 5
AMPLIFICATION = 6
OPTION = 7
SILENCE = 3  # the option after the three that `respond` finds
Option = tuple[Vec, Vec, Vec, Vec, Vec, Vec, Vec]

_NEWTON_STEPS = 12
_SETTLED = 2e-3
"""After a relative step as short as this, the error of r is its square."""
_STRONG = 4.0
"""Where both directions have this SINR, the profit has one peak in practice."""


class Route(NamedTuple):
    """One direction: half a unit of SINR costs fixed + r + noise/r."""

    weight: float
    fixed: Vec
    """Infinite where the direction can never pay."""
    noise: Vec
    best: Vec
    """The highest SINR that it would buy at any r."""


@lean
def invert_gains(table: Array) -> None:
    """Fill in the rows `PER_GAIN`. A dead link gets a finite number, so that 0 times it is 0."""
    for at in range(0, len(table), ROWS):
        for k in range(4):
            put(table, at + PER_GAIN + k, minimum(1.0 / get(table, at + GAIN + k), 1e308))


@lean_inline
def route(table: Array, at: int, k: int, multipliers: Array) -> Route:
    """Direction k in the block that starts at row `at`."""
    up = multipliers[PRICE + k] * get(table, at + PER_GAIN + k)
    down = multipliers[PRICE + 2] * get(table, at + PER_GAIN + k + 2)
    best = 2 * multipliers[k] / (up + down + 2.0 * sqrt(up * down)) - 1.0
    pays = (best > 0.0) & (get(table, at + GAIN + k) > 0.0) & (get(table, at + GAIN + k + 2) > 0.0)
    fixed, noise = where(pays, up + down, np.inf), where(pays, up * down, 0.0)
    return Route(multipliers[k], fixed, noise, where(pays, best, 0.0))


@lean_inline
def sinr(way: Route, r: Vec, inverse: Vec) -> Vec:
    """The SINR that is worth buying at r, whose reciprocal is `inverse`."""
    return maximum(2 * way.weight / (way.fixed + r + way.noise * inverse) - 1.0, 0.0)


@lean_inline
def derivatives(one: Route, two: Route, noise: float, r: Vec) -> tuple[Vec, Vec, Vec]:
    """What raising ln r saves and what it costs, and by how much the SINRs ease the curvature."""
    inverse = 1.0 / r
    saves, costs, eases = splat(0.0), noise * r, splat(0.0)
    for way in (one, two):
        falling = way.noise * inverse
        per = 1.0 / (way.fixed + r + falling)
        half = maximum(way.weight * per - 0.5, 0.0)
        tilt = (r - falling) * per
        saves, costs = saves + half * falling, costs + half * r
        eases += where(half > 0.0, way.weight * tilt * tilt, 0.0)
    return saves, costs, eases


@lean_inline
def _peak(one: Route, two: Route, noise: float, r: Vec) -> Vec:
    """The peak of the profit that Newton's method reaches from r; not a number if there is none."""
    for _ in range(_NEWTON_STEPS):
        saves, costs, eases = derivatives(one, two, noise, r)
        slope = saves - costs
        steep = maximum(slope, -slope)
        bend = maximum(maximum(saves + costs - eases, 0.1 * (saves + costs)), steep)
        r = where(saves > 0.0, r * ((2.0 * bend + slope) / (2.0 * bend - slope)), np.nan)
        if not anywhere((steep > _SETTLED * bend) & (saves > 0.0)):
            break
    return r


@lean_inline
def _option(
    table: Array, at: int, one: Route, two: Route, noise: float, prices: Array, r: Vec
) -> Option:
    inverse = where(r > 0.0, 1.0 / r, 0.0)
    u, v = where(r > 0.0, sinr(one, r, inverse), 0.0), where(r > 0.0, sinr(two, r, inverse), 0.0)
    r, half = where(u + v > 0.0, r, 0.0), 0.5 * prices[PRICE + 2] * inverse
    x = 0.5 * u + u * half * get(table, at + PER_GAIN + 2)
    y = 0.5 * v + v * half * get(table, at + PER_GAIN + 3)
    r12, r21 = log1p(u), log1p(v)
    p1, p2 = x * get(table, at + PER_GAIN), y * get(table, at + PER_GAIN + 1)
    relay = r * (noise + x + y)
    cost = prices[PRICE] * p1 + prices[PRICE + 1] * p2 + relay
    profit = one.weight * r12 + two.weight * r21 - cost
    return r12, r21, p1, p2, relay * (1 / prices[PRICE + 2]), profit, r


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
        where(ahead, new[6], old[6]),
    )


@lean
def respond(table: Array, noise: float, multipliers: Array, totals: Array, options: Array) -> None:
    """Sum the rows of each subcarrier's most profitable option, or of silence, into `totals`.

    A subcarrier's options are the peaks near the r that suits direction 1, direction 2, and both.
    They go to `options`, unless that is empty. One that does not exist is stored as silence.
    """
    zero = splat(0.0)
    silence = (zero, zero, zero, zero, zero, zero, zero)
    r12 = r21 = p1 = p2 = pr = profit = zero
    for at in range(0, len(table), ROWS):
        one, two = route(table, at, 0, multipliers), route(table, at, 1, multipliers)
        best = silence
        for k in range(SILENCE):
            u, v = one.best if k != 1 else zero, two.best if k != 0 else zero
            wanted = (u + v > 0.0) if k < 2 else (u > 0.0) & (v > 0.0)
            option = silence
            if anywhere(wanted):
                r = sqrt((u * one.noise + v * two.noise) / (2 * noise + u + v))
                if k < 2:
                    other = two if k == 0 else one
                    cost = other.fixed + r + other.noise / r
                    weak = ((1 + _STRONG) * cost > 2 * other.weight) | (u + v < _STRONG)
                    wanted = wanted & weak
                if anywhere(wanted):
                    r = _peak(one, two, noise, where(wanted, r, np.nan))
                    option = _option(table, at, one, two, noise, multipliers, r)
                    best = _better(option, best)
            for row in range(OPTION if len(options) else 0):
                store(options[k, row], at // ROWS * LANES, option[row])
        r12, r21, p1 = r12 + best[0], r21 + best[1], p1 + best[2]
        p2, pr, profit = p2 + best[3], pr + best[4], profit + best[PROFIT]
    for row, value in enumerate((r12, r21, p1, p2, pr, profit)):
        totals[row] = total(value)
