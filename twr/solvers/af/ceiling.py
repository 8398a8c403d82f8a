"""A proven ceiling on every subcarrier's profit, by branch and bound on the amplification a.

The profit is convex and falling in the pair (a, 1/a). Between two values of a that pair stays
inside the triangle of their chord and their tangents, so the profit is at most its value at the
ends or where the tangents cross.
"""

import math

import numpy as np

from twr.kernels.blocks import get, put, surplus
from twr.kernels.jit import entry, lean, lean_inline
from twr.kernels.simd import LANES, Vec, largest, maximum, splat, where
from twr.model.validation import Array

_SLACK = 1e-12
_ROUNDING = 1e-14
_MAX_NODES = 100

# The rows of the working space.
_ENDS = 0  # 2 rows
_CORNERS = 2
_BITS = 3  # 3 rows: the binary digits of each lane's number
_STACK = 6  # a row for each waiting interval: its two ends and its ceiling
_ROWS = _STACK + LANES * _MAX_NODES

_Route = tuple[float, float, float]


@lean_inline
def _profit(routes: tuple[_Route, _Route], price: float, a: Vec, inverse: Vec) -> Vec:
    profit = -price * a
    for weight, fixed, noise in routes:
        if weight > 0:
            sinr = 2 * weight / (fixed + price * a + noise * inverse) - 1.0
            profit += weight * surplus(maximum(sinr, 0.0))
    return profit


@lean_inline
def _route(gains: Array, multipliers: Array, n: int, k: int) -> _Route:
    """The weight, fixed cost and noise cost of direction k; no weight if it can never pay."""
    own, price = multipliers[2 + k] / gains[k, n], multipliers[4]
    fixed, noise = own + price / gains[k + 2, n], own / gains[k + 2, n]
    pays = fixed + 2 * math.sqrt(price * noise) < 2 * multipliers[k]
    return multipliers[k] if pays else 0.0, fixed, noise


@lean
def _highest(routes: tuple[_Route, _Route], price: float, slack: float, work: Array) -> float:
    """The ceiling of one subcarrier."""
    # Below `low` no direction sends, and above `high` more amplification helps neither.
    low, high = np.inf, 0.0
    for weight, fixed, noise in routes:
        if weight > 0:
            low, high = min(low, noise / (2 * weight - fixed)), max(high, math.sqrt(noise / price))
    if low == np.inf:
        return 0.0
    if not high / low < np.inf:
        return np.inf
    work[_STACK, 0], work[_STACK, 1], work[_STACK, 2] = low, high, np.inf
    top, nodes, best, ceiling = _STACK + 1, 0, 0.0, 0.0
    while top > _STACK:
        top -= 1
        low, high, most = work[top, 0], work[top, 1], work[top, 2]
        enough = best * (1 + _SLACK) + slack + _ROUNDING * price * low
        if most <= enough or nodes == _MAX_NODES:
            ceiling = max(ceiling, most)
            continue
        nodes += 1
        ratio, left = high / low, splat(low)
        for digit in range(3):
            ratio = math.sqrt(ratio)
            left *= where(get(work, _BITS + digit) > 0.0, ratio, 1.0)
        right = left * ratio
        inverse = 2.0 / (left + right)
        corners = _profit(routes, price, left * right * inverse, inverse)
        best = max(best, largest(_profit(routes, price, right, 1.0 / right)))
        put(work, _ENDS, left)
        put(work, _ENDS + 1, right)
        put(work, _CORNERS, corners)
        # The most promising interval goes on top, since its values rule out the others.
        peak = largest(corners)
        for promising in (False, True):
            for lane in range(LANES):
                most = work[_CORNERS, lane]
                work[top, 0], work[top, 1] = work[_ENDS, lane], work[_ENDS + 1, lane]
                work[top, 2] = most
                top += (most > best) & ((most == peak) == promising)
    return max(ceiling, best)


@entry
def total_ceiling(gains: Array, multipliers: Array) -> float:
    """No choice of powers makes more profit than this over all subcarriers."""
    work = np.empty((_ROWS, LANES))
    for digit in range(3):
        for lane in range(LANES):
            work[_BITS + digit, lane] = lane & (4 >> digit)
    slack = _SLACK * (multipliers[2] + multipliers[3] + multipliers[4])
    result = 0.0
    for n in range(gains.shape[1]):
        routes = _route(gains, multipliers, n, 0), _route(gains, multipliers, n, 1)
        result += _highest(routes, multipliers[4], slack, work)
    return result
