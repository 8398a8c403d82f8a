"""Remark 2: a feasible allocation from a dual solution, also where subcarriers tie.

At a tie the closed form jumps between the ends of a segment of equally good allocations, and no
single dual point spends the budgets. The points that Algorithm 1 visits close to the optimum fall
on all sides of it, so shares θ of their allocations can. Feasibility and complementary slackness
are then the linear system

    Σ θ·η + slack = 0,    Σ θ = 1,    θ ≥ 0,    slack ≥ 0,

and by concavity a solution is at most −Σ θ·(α·η) short of the optimum. The simplex method finds
the one with the least shortfall. No threshold has to say what a tie is, so near-ties need no care.
"""

import math
from typing import NamedTuple

import numpy as np

from twr.kernels.jit import kernel, lean, lean_inline
from twr.model.validation import Array
from twr.solvers.algorithm4.four_cases import Pair

Triple = tuple[float, float, float]

# Each row of the record of visits is one unknown of the system. Its first three entries are that
# unknown's coefficients, and the last two the α that was visited.
ETA1, ETA2, IS_VISIT, ALPHA1, ALPHA2 = range(5)
SLACK1, SLACK2, SILENCE, FIRST_VISIT = range(4)

_MAX_PIVOTS = 60
_RECENT = 8
_SMALLEST_PIVOT = 1e-11


class Blend(NamedTuple):
    """A basic solution of the system."""

    rows: tuple[int, int, int]
    shares: Triple
    shortfall: float


@lean_inline
def record(visits: Array, row: int, alpha: Pair, eta: Pair) -> None:
    """Note the subgradient η found at α."""
    visits[row, ETA1], visits[row, ETA2] = eta
    visits[row, ALPHA1], visits[row, ALPHA2] = alpha
    visits[row, IS_VISIT] = 1.0


@kernel
def new_record(room: int, alpha_max: Pair) -> tuple[Array, Blend]:
    """A record with the two slacks and the silence at αmax, which make a first solution."""
    visits = np.empty((FIRST_VISIT + room, 5))
    record(visits, SLACK1, (0.0, 0.0), (1.0, 0.0))
    record(visits, SLACK2, (0.0, 0.0), (0.0, 1.0))
    record(visits, SILENCE, alpha_max, (-1.0, -1.0))
    visits[SLACK1, IS_VISIT] = visits[SLACK2, IS_VISIT] = 0.0
    return visits, Blend((SLACK1, SLACK2, SILENCE), (1.0, 1.0, 1.0), math.inf)


@lean
def best_blend(visits: Array, count: int, start: Blend, alpha: Pair, enough: float) -> Blend:
    """Pivot from `start`, over the first `count` rows, until the shortfall is at most `enough`."""
    blend = start
    i, j, k = start.rows
    for _ in range(_MAX_PIVOTS):
        inverse = _inverse(_column(visits, i), _column(visits, j), _column(visits, k))
        shares = _times(inverse, (0.0, 0.0, 1.0))
        if not math.isfinite(shares[0] + shares[1] + shares[2]):
            break
        shares = max(shares[0], 0.0), max(shares[1], 0.0), max(shares[2], 0.0)
        costs = _cost(visits, i, alpha), _cost(visits, j, alpha), _cost(visits, k, alpha)
        blend = Blend((i, j, k), shares, _dot(costs, shares))
        if blend.shortfall <= enough:
            break
        duals = (
            _dot(costs, _times(inverse, (1.0, 0.0, 0.0))),
            _dot(costs, _times(inverse, (0.0, 1.0, 0.0))),
            blend.shortfall,
        )
        entering = _entering(visits, count, blend, duals, alpha)
        if entering < 0:
            break
        leaving = _ratio_test(shares, _times(inverse, _column(visits, entering)))
        if leaving < 0:
            break
        i, j, k = (
            entering if leaving == 0 else i,
            entering if leaving == 1 else j,
            entering if leaving == 2 else k,
        )
    return blend


@lean_inline
def _entering(visits: Array, count: int, blend: Blend, duals: Triple, alpha: Pair) -> int:
    """A row that lowers the shortfall, or −1. The latest visits are the likeliest, so go first."""
    entering, gain = -1, 0.0
    for row in range(count - 1, -1, -1):
        saving = _dot(duals, _column(visits, row)) - _cost(visits, row, alpha)
        if saving > gain and row not in blend.rows:
            entering, gain = row, saving
        if entering >= 0 and row <= count - _RECENT:
            break
    return entering


@lean_inline
def _cost(visits: Array, row: int, alpha: Pair) -> float:
    """−α·η of a row, plus a multiple of the equations that cancels its large part."""
    offset1, offset2 = alpha[0] - visits[row, ALPHA1], alpha[1] - visits[row, ALPHA2]
    return float(offset1 * visits[row, ETA1] + offset2 * visits[row, ETA2])


@lean_inline
def _ratio_test(shares: Triple, step: Triple) -> int:
    """Which share reaches 0 first, or −1."""
    leaving, reach = -1, math.inf
    smallest = _SMALLEST_PIVOT * max(abs(step[0]), abs(step[1]), abs(step[2]))
    for place in range(3):
        if step[place] > smallest and shares[place] / step[place] < reach:
            leaving, reach = place, shares[place] / step[place]
    return leaving


@lean_inline
def _column(visits: Array, row: int) -> Triple:
    return visits[row, ETA1], visits[row, ETA2], visits[row, IS_VISIT]


@lean_inline
def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@lean_inline
def _times(rows: tuple[Triple, Triple, Triple], vector: Triple) -> Triple:
    return _dot(rows[0], vector), _dot(rows[1], vector), _dot(rows[2], vector)


@lean_inline
def _inverse(a: Triple, b: Triple, c: Triple) -> tuple[Triple, Triple, Triple]:
    """The rows of the inverse of the matrix with columns a, b and c."""
    scale = 1 / _dot(a, _cross(b, c, 1.0))
    return _cross(b, c, scale), _cross(c, a, scale), _cross(a, b, scale)


@lean_inline
def _cross(a: Triple, b: Triple, scale: float) -> Triple:
    return (
        scale * (a[1] * b[2] - a[2] * b[1]),
        scale * (a[2] * b[0] - a[0] * b[2]),
        scale * (a[0] * b[1] - a[1] * b[0]),
    )
