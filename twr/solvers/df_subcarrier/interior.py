"""A primal-dual interior-point method with Mehrotra's predictor and corrector."""

import numpy as np

from twr.kernels.blocks import solve_dense
from twr.kernels.jit import entry
from twr.kernels.simd import LANES
from twr.model.validation import Array
from twr.solvers.df_subcarrier.certify import achieved, export, proven
from twr.solvers.df_subcarrier.state import (
    COUPLED,
    OBJECTIVE,
    PAIRS,
    ROWS,
    TIME,
    advance,
    complementarity,
    start,
)
from twr.solvers.df_subcarrier.system import SUMS, Target, expand, reduce_matrix, reduce_rhs

_MAX_ITERATIONS = 80
_PATIENCE = 8
_TO_BOUNDARY = 0.99


@entry
def optimise(
    table: Array, shares: Array, tol: float, powers: Array, weights: Array, prices: Array
) -> tuple[float, float, float, int]:
    """Write the best iterate's powers and multipliers. Returns t, 1 − t, its bound and the passes.

    Both directions of `table` must be able to carry data, even one whose share is 0. The outputs
    stay as they are if no iterate proves anything.
    """
    state = start(table, shares, float(powers.shape[1]))
    pairs = PAIRS * (len(table) // ROWS * LANES) + COUPLED * state.budget
    sums, matrix, copy = np.empty((SUMS, LANES)), np.empty((8, 8)), np.empty((8, 9))
    identity, step, scale, used = np.empty((7, 8)), np.empty(8), np.empty(8), np.empty(COUPLED)
    for i in range(7):
        for j in range(8):
            identity[i, j] = i == j
    for k in range(COUPLED):
        used[k] = k == COUPLED - 1 or shares[k % 3] > 0

    t, rest, bound, best_gap = 0.5, 0.5, np.inf, np.inf
    passes = stalls = 0
    broken = False
    for iteration in range(_MAX_ITERATIONS + 1):
        slackness = complementarity(state)
        last = broken or iteration == _MAX_ITERATIONS
        least_centring = 1e-3
        if last or slackness < max(tol, 1e-11) * state.shared[OBJECTIVE]:
            upper, lower = proven(state, used), achieved(state)
            passes += 1
            stalls += 1
            if 1 - lower / upper < best_gap:
                stalls = 0 if 1 - lower / upper < best_gap / 2 else stalls
                t, rest, bound, best_gap = (
                    state.phases[0],
                    state.phases[1],
                    upper,
                    1 - lower / upper,
                )
                export(state, used, powers, weights, prices)
            if last or best_gap <= tol or stalls == _PATIENCE:
                break
            # The equations lag behind complementarity: let them catch up.
            if not upper - lower < 10 * slackness:
                least_centring = 0.5

        reduce_matrix(state, identity, sums, matrix)
        for k in range(8):
            scale[k] = state.shared[k]
        scale[TIME] = state.phases[0] * state.phases[1]
        product = length = 0.0
        for stage in range(2):
            target = Target(product, stage == 1)
            reduce_rhs(state, target, sums, step)
            solve_dense(matrix, step, scale, copy)
            length, curvature = expand(state, target, step)
            reach = min(1.0, length)
            left = 1 - reach + reach * reach * curvature / slackness
            product = max(left * left * left, least_centring) * slackness / pairs
        passes += 6
        broken = not np.isfinite(curvature)
        if not broken:
            advance(state, min(1.0, _TO_BOUNDARY * length))
    return t, rest, bound, passes
