"""Remark 2: a feasible allocation from a dual solution, also where subcarriers tie.

At a tie the closed form jumps between the ends of a segment of equally good allocations, and no
single dual point spends the budgets. The points x that the ellipsoid method visits close to the
optimum fall on all sides of it, so shares θ of their allocations can. With η the subgradients, and
one slack for each face of the dual's domain, feasibility and complementary slackness are the system

    Σ θ·η + Σ slack·normal = 0,    Σ θ = 1,    θ ≥ 0,    slack ≥ 0,

and by concavity a solution is at most −Σ θ·(x·η) short of the optimum. The simplex method finds
the one with the least shortfall. No threshold has to say what a tie is, so near-ties need no care.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twr.kernels.blocks import get, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import Vec, maximum, splat, total, where
from twr.model.validation import Array

MOST_EQUATIONS = 5

# The rows of `Record.work`. The last two each begin a matrix.
SHARES, _COSTS, _DUALS, _STEP, _MATRIX = range(5)
_INVERSE = _MATRIX + MOST_EQUATIONS
WORK_ROWS = _INVERSE + MOST_EQUATIONS

_PIVOTS_PER_EQUATION = 20
_RECENT = 8
_SMALLEST_PIVOT = 1e-11
_MOST_ROUNDING = 1e-6


class Record(NamedTuple):
    """The system for n multipliers. Each unknown has a row in the first two tables."""

    n: int
    points: Array
    """The point that was visited, or a point of the face."""
    columns: Array
    """The unknown's n + 1 coefficients: η and a 1, or the face's inward normal and a 0."""
    basis: NDArray[np.int64]
    """The n + 1 unknowns of the current solution. Their values are in the row SHARES of `work`."""
    work: Array


@lean
def best_blend(record: Record, count: int, near: Vec, enough: float) -> float:
    """Pivot over the first `count` unknowns until the shortfall is `enough`, and return it.

    `near` is a point close to the optimum. It only serves to keep the costs' digits.
    """
    basis, work, size = record.basis, record.work, record.n + 1
    shortfall, leaving, left = math.inf, 0, basis[0]
    put(work, _COSTS, splat(0.0))
    put(work, _DUALS, splat(0.0))
    for pivots_left in range(_PIVOTS_PER_EQUATION * size, -1, -1):
        _invert(record)
        shares = _refined_shares(record)
        # A share well below 0, or no number, shows that rounding misled the last pivot.
        if not total(shares - maximum(shares, 0.0)) > -_MOST_ROUNDING:
            basis[leaving] = left
            break
        put(work, SHARES, maximum(shares, 0.0))
        for place in range(size):
            work[_COSTS, place] = _cost(record, basis[place], near, splat(0.0))
        shortfall = total(get(work, _COSTS) * get(work, SHARES))
        if shortfall <= enough or pivots_left == 0:
            break
        for equation in range(size):
            work[_DUALS, equation] = total(get(work, _COSTS) * get(work, _INVERSE + equation))
        entering = _entering(record, count, near)
        leaving = _leaving(record, entering) if entering >= 0 else -1
        if leaving < 0:
            break
        left, basis[leaving] = basis[leaving], entering
    return shortfall


@lean_inline
def _refined_shares(record: Record) -> Vec:
    """The basis's solution after one step of refinement, which finds a share as small as 1e-30."""
    work, n = record.work, record.n
    shares, reached = get(work, _INVERSE + n), splat(0.0)
    for place in range(n + 1):
        reached += work[_INVERSE + n, place] * get(record.columns, record.basis[place])
    put(work, _STEP, reached)
    work[_STEP, n] -= 1.0
    for equation in range(n + 1):
        shares -= work[_STEP, equation] * get(work, _INVERSE + equation)
    return shares


@lean_inline
def _cost(record: Record, row: int, near: Vec, duals: Vec) -> float:
    """−x·η of an unknown, plus a multiple of the equations that cancels its large part."""
    return total((near - get(record.points, row) - duals) * get(record.columns, row))


@lean_inline
def _entering(record: Record, count: int, near: Vec) -> int:
    """An unknown that lowers the shortfall, or −1. The latest visits are the likeliest."""
    entering, lowest = -1, 0.0
    for row in range(count - 1, -1, -1):
        cost = _cost(record, row, near, get(record.work, _DUALS))
        if cost < lowest and not _is_basic(record, row):
            entering, lowest = row, cost
        if entering >= 0 and row <= count - _RECENT:
            break
    return entering


@lean_inline
def _is_basic(record: Record, row: int) -> bool:
    found = False
    for place in range(record.n + 1):
        found |= record.basis[place] == row
    return found


@lean_inline
def _leaving(record: Record, entering: int) -> int:
    """The place in the basis whose share reaches 0 first as `entering` grows, or −1."""
    work, step, terms = record.work, splat(0.0), splat(0.0)
    for equation in range(record.n + 1):
        term = record.columns[entering, equation] * get(work, _INVERSE + equation)
        step, terms = step + term, terms + maximum(term, -term)
    # What is left where the terms cancel is rounding, and no pivot.
    put(work, _STEP, where(step > _SMALLEST_PIVOT * terms, step, 0.0))
    leaving, reach = -1, math.inf
    for place in range(record.n + 1):
        if work[_STEP, place] > 0 and work[SHARES, place] / work[_STEP, place] < reach:
            leaving, reach = place, work[SHARES, place] / work[_STEP, place]
    return leaving


@lean_inline
def _invert(record: Record) -> None:
    """Gauss-Jordan on the basis's columns, which leaves the inverse's columns at _INVERSE."""
    work, size = record.work, record.n + 1
    for i in range(size):
        put(work, _MATRIX + i, get(record.columns, record.basis[i]))
        put(work, _INVERSE + i, splat(0.0))
        work[_INVERSE + i, i] = 1.0
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(work[_MATRIX + i, k]) > abs(work[_MATRIX + pivot, k]):
                pivot = i
        scale = 1 / work[_MATRIX + pivot, k]
        column, inverse = scale * get(work, _MATRIX + pivot), scale * get(work, _INVERSE + pivot)
        put(work, _MATRIX + pivot, get(work, _MATRIX + k))
        put(work, _INVERSE + pivot, get(work, _INVERSE + k))
        for i in range(size):
            factor = work[_MATRIX + i, k]
            put(work, _MATRIX + i, get(work, _MATRIX + i) - factor * column)
            put(work, _INVERSE + i, get(work, _INVERSE + i) - factor * inverse)
        put(work, _MATRIX + k, column)
        put(work, _INVERSE + k, inverse)
