"""A local optimum from a given start, by a primal-dual interior-point method.

A subcarrier may sit where its own rate is convex, held there by the budgets. Such curvature is
kept whenever the whole system still has the inertia of a maximum, so that convergence stays fast.
Otherwise it is mirrored, which drives the iterate away from saddles.
"""

from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import get, put, solve_dense
from twr.kernels.jit import lean
from twr.kernels.simd import LANES, maximum
from twr.model.validation import Array
from twr.solvers.af.state import State, enter, leave, objective, room
from twr.solvers.af.system import (
    COUPLED,
    OBJECTIVE,
    POWER,
    PRICE,
    ROWS,
    STEP,
    SUMS,
    expand,
    measure,
    reduce,
)

WORK = 14 + SUMS
"""The rows of working space that `climb` needs."""

_MAX_ITERATIONS = 100
_TO_BOUNDARY = 0.995
_DAMPING = 0.03
_WILD = 10.0
_HOLD_BACK = 3.0


class _Space(NamedTuple):
    sums: Array
    matrix: Array
    copy: Array
    step: Array
    slack_step: Array


class _Step(NamedTuple):
    fall: float
    """The fastest relative fall of a power or of its sign's multiplier."""
    size: float
    exact: bool
    """Whether it is Newton's own step, at a point that has the inertia of a maximum."""
    passes: int


@lean
def _positive_pivots(matrix: Array, copy: Array) -> int:
    """The number of positive eigenvalues of a symmetric matrix."""
    n, count = len(matrix), 0
    for i in range(n):
        for j in range(n):
            copy[i, j] = matrix[i, j]
    for k in range(n):
        count += copy[k, k] > 0
        for i in range(k + 1, n):
            factor = copy[i, k] / copy[k, k]
            for j in range(k + 1, n):
                copy[i, j] -= factor * copy[k, j]
    return count


@lean
def _find_step(state: State, mu: float, space: _Space) -> _Step:
    """Newton's step if it can be trusted, and otherwise a damped one."""
    shared, matrix, step = state.shared, space.matrix, space.step
    powers = signs = size = 0.0
    passes = 0
    for damping in (0.0, _DAMPING):
        wrong = reduce(state.table, state.noise, shared, mu, damping, space.sums, matrix)
        passes += 1
        for k in range(COUPLED):
            step[k] = mu * state.budget / shared[k] - room(state, k) - matrix[OBJECTIVE, k]
            matrix[k, k] += state.slack[k] / shared[k]
            matrix[k, OBJECTIVE] = matrix[OBJECTIVE, k] = -state.shares[k] if k < PRICE else 0.0
        matrix[OBJECTIVE, OBJECTIVE] = 0.0
        step[OBJECTIVE] = state.shares[0] * shared[0] + state.shares[1] * shared[1] - 1
        if wrong == 0 or damping > 0 or _positive_pivots(matrix, space.copy) == COUPLED - wrong:
            solve_dense(matrix, step, shared, space.copy)
            powers, signs, size = expand(state.table, state.noise, shared, mu, damping, step)
            passes += 1
            if powers < _WILD and damping == 0:
                return _Step(max(powers, signs), size, True, passes)
    return _Step(max(powers, signs), size, False, passes)


@lean
def _advance(state: State, mu: float, fall: float, space: _Space) -> float:
    """Take as much of the step as stays in the interior, and return that share."""
    table, shared, slack, step = state.table, state.shared, state.slack, space.step
    # One subcarrier must not hold back all the others: past this rate it is stopped on its own.
    fall = min(fall, _HOLD_BACK)
    for k in range(COUPLED):
        space.slack_step[k] = mu * state.budget / (slack[k] * shared[k]) - 1 - step[k] / shared[k]
        fall = max(fall, -space.slack_step[k], -step[k] / shared[k])
    length = _TO_BOUNDARY / max(fall, _TO_BOUNDARY)
    for k in range(COUPLED):
        slack[k] *= 1 + length * space.slack_step[k]
    for k in range(COUPLED + 1):
        shared[k] += length * step[k]
    for at in range(0, len(table), ROWS):
        for row in range(at + POWER, at + POWER + STEP):
            factor = maximum(1.0 + length * get(table, row + STEP), 1 - _TO_BOUNDARY)
            put(table, row, get(table, row) * factor)
    return length


@lean
def climb(
    state: State, work: Array, powers: Array, multipliers: Array, barrier: float, tol: float
) -> tuple[float, bool, int]:
    """Improve `powers` and `multipliers`. Returns the objective, convergence and the passes.

    Only the two weights of `multipliers` are read. `barrier` is the share of the objective that
    the barrier starts with: the less it is, the more surely a silent subcarrier stays so.
    """
    table = state.table
    space = _Space(work[14:], work[:6], work[6:12], work[12, :6], work[13])
    pairs = 3 * (len(table) // ROWS * LANES) + COUPLED * state.budget
    mu = enter(state, powers, multipliers, barrier)
    passes, converged = 6, False
    size, exact, length = np.inf, False, 0.0
    for iteration in range(_MAX_ITERATIONS):
        slackness, error = measure(table, state.noise, state.levels), 0.0
        for k in range(COUPLED):
            slackness += state.slack[k] * state.shared[k]
            error += abs(room(state, k) - state.slack[k]) * state.shared[k]
        allowed = tol * objective(state)
        converged = exact and slackness + error < allowed and size < 100 * allowed
        if converged:
            break
        if iteration > 0:
            centring = max((1 - length) * (1 - length), 0.02)
            mu = min(mu, max(centring * slackness, 0.1 * error, 0.1 * allowed) / pairs)
        fall, size, exact, spent = _find_step(state, mu, space)
        passes += spent + 2
        if not size < np.inf:
            break
        length = _advance(state, mu, fall, space)
    return leave(state, powers, multipliers), converged, passes
