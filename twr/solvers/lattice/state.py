"""The memory of one search, and the small Newton system that its two stages share.

Rates are in nats. A power is what a node radiates during its phase, in units of its budget, so each
budget reads τ·Σq ≤ 1. The objective is in units of a first estimate of its optimum.
"""

from typing import NamedTuple

from twr.kernels.blocks import add, get, put, solve_dense
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES, Vec, splat, total
from twr.model.validation import Array

# The four ways to use a subcarrier. When both terminals send, the priced rate can have two maxima.
FIRST, SECOND, QUIET, LOUD = range(4)
USES = 4

# The rows of a block of subcarriers.
UP1, UP2, DOWN1, DOWN2 = range(4)
POWER = 4
"""Three rows: the terminals and the relay. A power of exactly 0 is not an unknown of the climb."""
REGRET = 7
"""For each use, what it earns less than the best one at the multipliers of the relaxation."""
WORTH, OFFER = 11, 15
"""For each use, its priced rate and its two powers."""
FLOOR_DUAL, LOG_DUAL, STEP = 11, 14, 18
"""The climb's three, four and three rows, which take the place of WORTH and OFFER."""
ROWS = 23

# The scalar unknowns: seven multipliers, phase by phase, then t and one or two rates.
W1, W2, PRICE1, PRICE2, W4, W5, PRICE3, TIME, RATE = range(9)
MULTIPLIERS = 7
REST = 10
"""1 − t, kept apart from t so that either can be tiny."""
SCALARS = 11

# What a pass adds up for each phase, over (rate, rate, −power, −power).
AMOUNT, DRIFT, CURVATURE, SMOOTH, EXACT = 0, 4, 8, 18, 19
PHASE = 20
SPREAD = 2 * PHASE
"""The covariance of the first phase's amounts among the uses of a divided subcarrier."""
SUMS = SPREAD + 10

# The entries of `Work.status`.
VALUE, BOUND, PASSES = range(3)

# At very low SNR a weight and its price act alike, and rounding can make the curvature singular.
_FIRMER = 1 + 2.0**-50


class Work(NamedTuple):
    """The arrays of one search. Its rates are `floors + directions @ r`, for any r ≥ 0."""

    table: Array
    lanes: Array
    """The sums of a pass, lane by lane."""
    sums: Array
    point: Array
    """The scalar unknowns."""
    slack: Array
    """The partner of each scalar unknown: their product is driven to 0."""
    step: Array
    system: Array
    goal: Array
    """Rows 0 and 1 are `directions`, with `floors` as a third column. Row 2 has r's weights."""
    proof: Array
    """The multipliers of the best bound."""
    status: Array
    history: Array
    """The best value and bound after each pass, as far as there is room."""
    n: int
    rates: int
    """The length of r: 1 for a ray and 2 for a sum rate."""


@lean_inline
def cell(row: int, subcarrier: int) -> tuple[int, int]:
    """Where the table holds one number."""
    return subcarrier // LANES * ROWS + row, subcarrier % LANES


@lean_inline
def add_four(lanes: Array, row: int, weight: Vec, a: tuple[Vec, Vec, Vec, Vec]) -> None:
    """Add weight·a to four rows."""
    for i in range(4):
        add(lanes, row + i, weight * a[i])


@lean_inline
def add_outer(lanes: Array, row: int, weight: Vec, a: tuple[Vec, Vec, Vec, Vec]) -> None:
    """Add the lower triangle of weight·a·aᵀ to ten rows."""
    for i in range(4):
        scaled = weight * a[i]
        for j in range(i + 1):
            add(lanes, row + i * (i + 1) // 2 + j, scaled * a[j])


@lean
def finish_pass(work: Work) -> None:
    """Total the lanes, clear them for the next pass, and note the progress."""
    for row in range(SUMS):
        work.sums[row] = total(get(work.lanes, row))
        put(work.lanes, row, splat(0.0))
    done = int(work.status[PASSES])
    if done < len(work.history):
        work.history[done, 0], work.history[done, 1] = work.status[VALUE], work.status[BOUND]
    work.status[PASSES] += 1


@lean_inline
def share(point: Array, j: int) -> float:
    """The length of the phase that multiplier j belongs to."""
    return float(point[TIME] if j < W4 else point[REST])


@lean_inline
def summed(sums: Array, kind: int, j: int) -> float:
    """The AMOUNT or DRIFT that multiplier j prices."""
    return float(sums[j // 4 * PHASE + kind + j % 4])


@lean_inline
def demand(goal: Array, j: int, r0: float, r1: float) -> float:
    """The rate that constraint j must carry, or −1 for a budget."""
    k = j % 4
    return float(goal[k, 0] * r0 + goal[k, 1] * r1 + goal[k, 2]) if k < 2 else -1.0


@lean_inline
def room(work: Work, j: int) -> float:
    """By how much the last pass met constraint j."""
    point = work.point
    supply = share(point, j) * summed(work.sums, AMOUNT, j)
    return supply - demand(work.goal, j, point[RATE], point[RATE + 1])


@lean_inline
def earning(goal: Array, y: Array, k: int) -> float:
    """What the multipliers y charge for a unit of r[k]."""
    return float(goal[0, k] * (y[W1] + y[W4]) + goal[1, k] * (y[W2] + y[W5]))


@lean
def newton_step(work: Work, mu: float, bonus: float) -> float:
    """Set `step` towards the point where each unknown times its slack is mu.

    `bonus` is what the first phase earns besides its priced amounts.
    Returns the longest part of the step, up to 1, that keeps the unknowns well above 0.
    """
    point, slack, sums, step, goal = work.point, work.slack, work.sums, work.step, work.goal
    size = RATE + work.rates
    matrix, copy, scale = work.system[:REST], work.system[REST:-1], work.system[-1]
    for i in range(size):
        step[i] = 0.0
        scale[i] = point[i]
        for j in range(size):
            matrix[i, j] = 0.0
    for j in range(MULTIPLIERS):
        tau, k = share(point, j), j % 4
        for i in range(k + 1):
            entry = tau * sums[j // 4 * PHASE + CURVATURE + k * (k + 1) // 2 + i]
            matrix[j, j - k + i] = matrix[j - k + i, j] = entry
        matrix[j, j] = matrix[j, j] * _FIRMER + slack[j] / point[j]
        scale[j] = min(point[j] * 1e6, matrix[j, j] ** -0.5)
        step[j] = mu / point[j] - room(work, j) - tau * summed(sums, DRIFT, j)
        amount = summed(sums, AMOUNT, j) * (1.0 if j < W4 else -1.0)
        matrix[j, TIME] = matrix[TIME, j] = amount
        step[TIME] -= amount * point[j]
        for r in range(work.rates):
            matrix[j, RATE + r] = matrix[RATE + r, j] = -goal[k, r] if k < 2 else 0.0
    scale[TIME] = point[TIME] * point[REST]
    matrix[TIME, TIME] = -slack[TIME] / point[TIME] - slack[REST] / point[REST]
    step[TIME] += mu / point[REST] - mu / point[TIME] - bonus
    for r in range(work.rates):
        i = RATE + r
        matrix[i, i] = -slack[i] / point[i]
        step[i] = earning(goal, point, r) - goal[2, r] - mu / point[i]
    solve_dense(matrix, step[:size], scale, copy)
    step[REST] = -step[TIME]
    length = 1.0
    for i in range(SCALARS):
        most = (0.7 if i in (TIME, REST) else 0.98) * point[i]
        if -step[i] * length > most:
            length = most / -step[i]
    return length


@lean
def advance(work: Work, mu: float, length: float) -> None:
    """Move the scalars and their slacks along the step."""
    point, slack, step = work.point, work.slack, work.step
    for i in range(SCALARS):
        if point[i] > 0:
            change = (mu - slack[i] * step[i]) / point[i] - slack[i]
            slack[i] = max(slack[i] + length * change, 0.01 * slack[i])
            point[i] += length * step[i]


@lean
def centre(work: Work, mu: float) -> None:
    """Give each scalar the slack that the last pass left it, or else mu over its size."""
    for i in range(SCALARS):
        if work.point[i] > 0:
            work.slack[i] = max(mu / work.point[i], room(work, i) if i < MULTIPLIERS else 0.0)
