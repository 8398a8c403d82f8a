"""The ellipsoid method with central cuts, over up to four multipliers.

A point holds one or two prices α ≥ 0, and then up to two weights λ ≥ 0 whose sum is at most 1.
Algorithm 1 searches over the prices alone, and the standard dual method over both.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from twr.kernels.blocks import get, put
from twr.kernels.jit import kernel, lean_inline
from twr.kernels.simd import LANES, Vec, largest, maximum, splat, total
from twr.model.validation import Array
from twr.solvers.algorithm4.recovery import MOST_EQUATIONS, SHARES, WORK_ROWS, Record, best_blend

Problem = TypeVar("Problem")
Quadruple = tuple[float, float, float, float]

# The rows of `Search.ellipsoid`. From AXES on they hold the columns of a factor B of the paper's
# A = B·Bᵀ: ties make the ellipsoid a needle, whose width A itself would lose to rounding.
CENTRE, BEST, _TOP, _REACH, AXES = range(5)

# The first rows of the record: a face x ≥ 0 for each multiplier, the face Σλ ≤ 1, and the visit
# that needs no pass because every node is silent there.
_SUM_FACE, _SILENCE, FIRST_VISIT = range(MOST_EQUATIONS - 1, MOST_EQUATIONS + 2)

# The length of a face's normal. It is huge so that the recovery pivots on a slack where it can,
# which is exact however far apart the rates are.
_NORMAL = 2.0**200

# Times n². With two prices an ordinary problem takes about 100 steps, and 18 more for every 10 dB.
_MAX_STEPS = 250


class Search(NamedTuple):
    """The state of one run."""

    prices: int
    """How many of the multipliers are prices."""
    ellipsoid: Array
    record: Record


@kernel
def new_search(prices: int, n: int, top: Quadruple, rough_rate: float) -> Search:
    """Begin with the least ellipsoid round the box from 0 to `top`, which corrects misprint 2.

    `rough_rate` is the order of size of the phase's rate. It matters only if there are weights.
    """
    ellipsoid, work = np.empty((AXES + n, LANES)), np.empty((WORK_ROWS, LANES))
    rows = FIRST_VISIT + _MAX_STEPS * max(n * n, 4)
    points, columns = np.empty((rows, LANES)), np.empty((rows, LANES))
    basis = np.empty(n + 1, np.int64)
    for row in range(AXES + n):
        put(ellipsoid, row, splat(0.0))
    for row in range(FIRST_VISIT):
        put(points, row, splat(0.0))
        put(columns, row, splat(0.0))
    put(work, SHARES, splat(0.0))
    for i in range(n):
        ellipsoid[_TOP, i], ellipsoid[AXES + i, i] = top[i], top[i] * math.sqrt(n) / 2
        columns[i, i], basis[i] = _NORMAL, i
        if i < prices:
            points[_SILENCE, i], columns[_SILENCE, i] = top[i], -1.0
        else:
            # Silence counts one of its rates as below 0, or the simplex method could cycle there.
            columns[_SUM_FACE, i], columns[_SILENCE, i] = -_NORMAL, -rough_rate
            points[_SUM_FACE, i] = points[_SILENCE, i] = i == prices
    columns[_SILENCE, n], basis[n] = 1.0, _SILENCE
    put(ellipsoid, CENTRE, 0.5 * get(ellipsoid, _TOP))
    put(ellipsoid, BEST, get(ellipsoid, _TOP))
    return Search(prices, ellipsoid, Record(n, points, columns, basis, work))


@lean_inline
def cut(ellipsoid: Array, n: int, eta: Vec) -> float:
    """Step 6: keep the least ellipsoid round the half that η points into. Returns √(ηᵀ·A·η)."""
    longest = 0.0
    for j in range(n):
        ellipsoid[_REACH, j] = total(get(ellipsoid, AXES + j) * eta)
        longest = max(longest, abs(ellipsoid[_REACH, j]))
    # Dividing by the longest reach first keeps the squares in range.
    along, squares = splat(0.0), 0.0
    for j in range(n):
        ellipsoid[_REACH, j] /= longest
        squares += ellipsoid[_REACH, j] ** 2
        along += ellipsoid[_REACH, j] * get(ellipsoid, AXES + j)
    norm = math.sqrt(squares)
    # A·η̃ is along/norm. For n = 2 this is (4/3)·(A − (2/3)·A·η̃·η̃ᵀ·A), and for n = 1 a bisection.
    shrink, grow = n / (n + 1), n / math.sqrt(n * n - 1) if n > 1 else 0.0
    change = (shrink - grow) / squares * along
    for j in range(n):
        put(ellipsoid, AXES + j, grow * get(ellipsoid, AXES + j) + ellipsoid[_REACH, j] * change)
    uphill = 1 / ((n + 1) * norm) * along  # Misprint 1: the dual function is maximised.
    put(ellipsoid, CENTRE, get(ellipsoid, CENTRE) + uphill)
    return longest * norm


@lean_inline
def _broken_face(search: Search) -> int:
    """A face that the centre is not inside, or −1. A price whose limit is 0 stays at 0."""
    ellipsoid, first = search.ellipsoid, search.prices
    for i in range(search.record.n):
        if ellipsoid[CENTRE, i] <= 0 < ellipsoid[_TOP, i]:
            return i
    return _SUM_FACE if 1 - ellipsoid[CENTRE, first] - ellipsoid[CENTRE, first + 1] <= 0 else -1


def ellipsoid_method(
    subgradient: Callable[[Problem, Array, Array], None],
) -> Callable[[Problem, Search, float], int]:
    """Compile the method round `subgradient(problem, point, eta)`, which makes one pass."""

    @lean_inline
    def run(problem: Problem, search: Search, tol: float) -> int:
        """Cut until the dual value at BEST and the record's blend are within `tol` of the optimum.

        Returns the number of passes.
        """
        _, ellipsoid, record = search
        count, narrowest, enough = FIRST_VISIT, math.inf, 0.0
        for steps_left in range(len(record.points) - FIRST_VISIT - 1, -1, -1):
            centre, face = get(ellipsoid, CENTRE), _broken_face(search)
            if face < 0:  # Otherwise the cut is along the face, which misprint 1 leaves out.
                put(record.points, count, centre)
                put(record.columns, count, splat(0.0))
                record.columns[count, record.n] = 1.0
                subgradient(problem, record.points[count], record.columns[count])
            width = cut(ellipsoid, record.n, get(record.columns, count if face < 0 else face))
            # The width bounds the dual value's distance from the optimum, and α·P is below it.
            if face < 0 and width < narrowest:
                put(ellipsoid, BEST, centre)
                second = ellipsoid[BEST, 1] if search.prices > 1 else 0.0
                narrowest, enough = width, tol * (ellipsoid[BEST, 0] + second)
            count += face < 0
            step = get(ellipsoid, CENTRE) - centre
            # Either η = 0, or doubles can tell no more.
            last = steps_left == 0 or not (0 < width < math.inf and largest(maximum(step, -step)))
            if last or (face < 0 and narrowest <= enough):
                shortfall = best_blend(record, count, get(ellipsoid, BEST), enough)
                if last or shortfall <= enough:
                    break
        return count - FIRST_VISIT

    return run
