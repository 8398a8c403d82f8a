"""A proven ceiling on every subcarrier's profit, over all amplifications r.

The profit is convex and falling in the pair (r, 1/r). Between two values of r that pair stays
inside the triangle of their chord and their tangents, so the profit is at most its value at the
ends or where the tangents cross. Most subcarriers need one fixed pattern of such intervals around
their peak, and eight of them share it. The others get a branch and bound of their own.
"""

import math

import numpy as np

from twr.kernels.blocks import get, put, surplus
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import (
    LANES,
    Vec,
    anywhere,
    largest,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    total,
    where,
)
from twr.model.validation import Array
from twr.solvers.af.pricing import AMPLIFICATION, PROFIT, SILENCE, Route, derivatives, route, sinr
from twr.solvers.af.system import PRICE, ROWS

_SLACK = 1e-12
_ROUNDING = 1e-14
_MAX_NODES = 100
_CORE = 1.2
"""The profit is shown to be concave within this factor of its peak."""
_RINGS = 7
"""Each ring of intervals around the core reaches three times as far in ln r as the one before."""

# The rows of the working space.
_ENDS = 0  # 2 rows
_CORNERS = 2
_BITS = 3  # 3 rows: the binary digits of each lane's number
_LANE = 6  # 7 rows: what `_highest` needs to know of a block, and its ceilings
_STACK = 13  # a row for each waiting interval: its two ends and its ceiling
WORK = _STACK + LANES * _MAX_NODES
"""The rows of working space that `total_ceiling` needs."""


@lean
def _profit(one: Route, two: Route, noise: float, r: Vec, inverse: Vec) -> Vec:
    earned = one.weight * surplus(sinr(one, r, inverse))
    return earned + two.weight * surplus(sinr(two, r, inverse)) - noise * r


@lean_inline
def _corner(one: Route, two: Route, noise: float, left: Vec, right: Vec) -> Vec:
    inverse = 2.0 / (left + right)
    return _profit(one, two, noise, left * inverse * right, inverse)


@lean_inline
def _most_curvature(one: Route, two: Route, noise: float, left: Vec, right: Vec) -> Vec:
    """A ceiling on the profit's second derivative in ln r between `left` and `right`."""
    most = -noise * left
    for way in (one, two):
        # The cost is log-convex in ln r, so both it and its relative slope peak at an end.
        first, last = way.noise / left, way.noise / right
        per1, per2 = 1.0 / (way.fixed + left + first), 1.0 / (way.fixed + right + last)
        tilt = maximum((first - left) * per1, (right - last) * per2)
        sends = way.fixed + left + last < 2 * way.weight
        half = maximum(way.weight * minimum(per1, per2) - 0.5, 0.0)
        most += where(sends, way.weight * tilt * tilt, 0.0) - half * (left + last)
    return most


@lean_inline
def _screen(
    one: Route, two: Route, noise: float, peak: Vec, low: Vec, high: Vec
) -> tuple[Vec, Vec]:
    """The profit at `peak`, and a ceiling from `low` to `high` that is often as low."""
    value = _profit(one, two, noise, peak, 1.0 / peak)
    saves, costs, _ = derivatives(one, two, noise, peak)
    left, right = peak * (1 / _CORE), peak * _CORE
    bend = -_most_curvature(one, two, noise, left, right)
    ceiling = value + 0.5 * (saves - costs) * ((saves - costs) / bend)
    # Without concavity the core is an interval like any other.
    if anywhere(bend <= 0.0):
        ceiling = where(bend > 0.0, ceiling, _corner(one, two, noise, left, right))
    for outward in (False, True):
        near, reach = right if outward else left, _CORE
        for _ in range(_RINGS):
            ceiling = maximum(ceiling, _profit(one, two, noise, near, 1.0 / near))
            going = (near < high) if outward else (near > low)
            if not anywhere(going):
                break
            reach *= reach * reach
            far = minimum(peak * reach, high) if outward else maximum(peak / reach, low)
            far = where(going, far, near)
            ceiling, near = maximum(ceiling, _corner(one, two, noise, near, far)), far
        else:
            ceiling = splat(np.inf)
    return value, ceiling


@lean
def _highest(weights: Array, noise: float, slack: float, work: Array, lane: int) -> float:
    """The ceiling of one subcarrier, which the rows `_LANE` describe."""
    one = Route(weights[0], splat(work[_LANE, lane]), splat(work[_LANE + 1, lane]), splat(0.0))
    two = Route(weights[1], splat(work[_LANE + 2, lane]), splat(work[_LANE + 3, lane]), splat(0.0))
    low, high = work[_LANE + 4, lane], work[_LANE + 5, lane]
    if not high / low < np.inf:
        return np.inf
    work[_STACK, 0], work[_STACK, 1], work[_STACK, 2] = low, high, np.inf
    top, nodes, best, ceiling = _STACK + 1, 0, 0.0, 0.0
    while top > _STACK:
        top -= 1
        low, high, most = work[top, 0], work[top, 1], work[top, 2]
        enough = best * (1 + _SLACK) + slack + _ROUNDING * low
        if most <= enough or nodes == _MAX_NODES:
            ceiling = max(ceiling, most)
            continue
        nodes += 1
        ratio, left = high / low, splat(low)
        for digit in range(3):
            ratio = math.sqrt(ratio)
            left *= where(get(work, _BITS + digit) > 0.0, ratio, 1.0)
        right = left * ratio
        corners = _corner(one, two, noise, left, right)
        best = max(best, largest(_profit(one, two, noise, right, 1.0 / right)))
        put(work, _ENDS, left)
        put(work, _ENDS + 1, right)
        put(work, _CORNERS, corners)
        # The most promising interval goes on top, since its values rule out the others.
        peak = largest(corners)
        for promising in (False, True):
            for part in range(LANES):
                most = work[_CORNERS, part]
                work[top, 0], work[top, 1] = work[_ENDS, part], work[_ENDS + 1, part]
                work[top, 2] = most
                top += (most > best) & ((most == peak) == promising)
    return max(ceiling, best)


@lean
def total_ceiling(
    table: Array, noise: float, multipliers: Array, options: Array, work: Array
) -> float:
    """No powers make more profit than this. The `options` at these multipliers only save time."""
    for digit in range(3):
        for lane in range(LANES):
            work[_BITS + digit, lane] = lane & (4 >> digit)
    slack = _SLACK * (multipliers[PRICE] + multipliers[PRICE + 1] + multipliers[PRICE + 2])
    result = splat(0.0)
    for at in range(0, len(table), ROWS):
        one, two = route(table, at, 0, multipliers), route(table, at, 1, multipliers)
        pays = one.best + two.best > 0.0
        if not anywhere(pays):
            continue
        # Below `low` no direction sends, and above `high` more amplification helps neither.
        low, high = splat(np.inf), sqrt(maximum(one.noise, two.noise))
        for way in (one, two):
            low = minimum(where(way.best > 0.0, way.noise / (2 * way.weight - way.fixed), low), low)
        low, high = where(pays, low, 1.0), where(pays, high, 1.0)
        peak, most = high, splat(-np.inf)
        for k in range(SILENCE):
            r = load(options[k, AMPLIFICATION], at // ROWS * LANES)
            profit = where(r > 0.0, load(options[k, PROFIT], at // ROWS * LANES), -np.inf)
            peak, most = where(profit > most, r, peak), maximum(profit, most)
        value, ceiling = _screen(one, two, noise, peak, low, high)
        tight = (ceiling <= maximum(value, 0.0) * (1 + _SLACK) + slack) & (low > 0.0)
        ceiling = where(pays, where(tight, maximum(ceiling, 0.0), -1.0), 0.0)
        if anywhere(ceiling < 0.0):
            for k, row in enumerate(
                (one.fixed, one.noise, two.fixed, two.noise, low, high, ceiling)
            ):
                put(work, _LANE + k, row)
            for lane in range(LANES):
                if work[_LANE + 6, lane] < 0:
                    work[_LANE + 6, lane] = _highest(multipliers, noise, slack, work, lane)
            ceiling = get(work, _LANE + 6)
        result += ceiling
    return total(result)
