"""A primal-dual interior-point method with Mehrotra's predictor and corrector.

Nearly every problem is solved by bold steps. Where those cycle or jam, the method starts again with
careful ones, and keeps the best allocation and the best bound of all its attempts.
"""

import math
from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import get, put, solve_dense
from twr.kernels.jit import entry, lean, lean_inline
from twr.kernels.simd import LANES
from twr.model.objectives import Pair
from twr.model.validation import Array
from twr.solvers.df_subcarrier.basis import combine, rebase
from twr.solvers.df_subcarrier.block import linearise
from twr.solvers.df_subcarrier.certify import achieved, alone, export_powers, export_weights, proven
from twr.solvers.df_subcarrier.state import (
    COUPLED,
    GAIN,
    OBJECTIVE,
    PAIRS,
    PHASE,
    ROWS,
    TIME,
    State,
    advance,
    measure,
    objective,
    start,
)
from twr.solvers.df_subcarrier.system import SUMS, Target, expand, reduce_matrix, reduce_rhs
from twr.solvers.relaying import Answers, Triple, empty_table, pose, report


class _Style(NamedTuple):
    """How one attempt steps."""

    iterations: int
    centring: float
    """The least share of the complementarity that a step aims to keep."""
    to_boundary: float
    corrected: bool


_STYLES = _Style(40, 1e-3, 0.99, True), _Style(80, 0.1, 0.9, True), _Style(200, 0.4, 0.7, False)
MAX_ITERATIONS = sum(style.iterations for style in _STYLES)

_FINEST = 1e-14
"""No smaller gap is aimed for, whatever the tolerance."""
_NEAR = 4.0
"""The complementarity overstates the gap by about this factor."""
_PATIENCE = 8
"""An attempt ends after so many iterates that should have met the tolerance."""
_LOW_RATE = 0.03
_LATE = 1e-6
"""Below this objective in nats, and this relative complementarity, the matrix needs `rebase`."""


class Result(NamedTuple):
    """The best allocation and the best bound, in the units of `State`."""

    rate: float
    t: float
    limits: Triple
    """Of R12, R21 and their sum."""
    bound: float
    prices: Triple
    iterations: int
    passes: int


class _Space(NamedTuple):
    sums: Array
    matrix: Array
    direct: Array
    basis: Array
    copy: Array
    step: Array
    scale: Array


@lean_inline
def _find_step(
    state: State, style: _Style, slackness: float, least: float, rebased: bool, space: _Space
) -> float:
    """Store a step that aims at a complementarity of at least `least`. Returns its length."""
    sums, matrix, direct, basis, copy, step, scale = space
    t, rest = state.slacks[PHASE], state.slacks[PHASE + 1]
    measure(state.table, t, rest, (1.0, 1.0, 1.0))
    linearise(state)
    reduce_matrix(state, sums, direct, matrix)
    for k in range(PHASE):
        scale[k] = state.duals[k]
    scale[TIME], scale[OBJECTIVE] = t * rest, state.duals[COUPLED]
    if rebased:
        rebase(state, direct, scale, sums, basis, matrix)
    pairs = PAIRS * (len(state.table) // ROWS * LANES) + state.coupled * state.budget
    aim = length = left = 0.0
    for stage in range(2):
        target = Target(aim / pairs, stage == 1 and style.corrected)
        reduce_rhs(state, target, sums, step)
        solve_dense(matrix, step, scale, copy)
        if rebased:
            combine(basis, step, copy[0])
        length, curvature = expand(state, target, step)
        if not np.isfinite(curvature):
            return np.nan
        reach = min(1.0, length)
        left = 1 - reach + reach * reach * curvature / slackness
        aim = max(max(left * left, style.centring) * slackness, least)
    # The last steps close nearly all of the gap, and may go nearly all the way to the boundary.
    return min(1.0, max(style.to_boundary, 1 - max(left, style.centring / 10)) * length)


@lean
def _optimise(
    state: State, space: _Space, phases: Pair, tol: float, powers: Array, weights: Array, log: Array
) -> Result:
    """Write the best `powers` and `weights`. `log`, unless empty, takes each rate and bound."""
    shares = state.shares
    rate, t, limits, bound, prices = 0.0, phases[0], (0.0, 0.0, 0.0), np.inf, (0.0, 0.0, 0.0)
    iterations = passes = 0
    for attempt in range(len(_STYLES)):
        style, stalls, gap = _STYLES[attempt], 0, np.inf
        slackness = start(state, phases[0], phases[1])
        for _ in range(style.iterations):
            value = state.duals[COUPLED]
            near = slackness < _NEAR * max(tol, _FINEST) * value
            least = 0.05 * max(tol, _FINEST) * value
            if near or attempt > 0 or len(log):
                new_t, factors, allowed = achieved(state)
                lower, (upper, new_prices) = objective(allowed, shares), proven(state)
                if len(log):
                    log[iterations, 0], log[iterations, 1] = lower, upper
                if near or attempt > 0:
                    passes += 3
                    if lower > rate:
                        rate, t, limits = lower, new_t, allowed
                        export_powers(state, factors, powers)
                    if upper < bound:
                        bound, prices = upper, new_prices
                        export_weights(state, weights)
                    gap = min(gap, upper - lower)
                    # Complementarity must not run far ahead of the other equations.
                    least = max(least, min(0.1 * gap, slackness if attempt == 0 else np.inf))
            iterations += 1
            stalls += near
            if rate >= bound * (1 - tol):
                return Result(rate, t, limits, bound, prices, iterations, passes)
            if stalls > _PATIENCE * (attempt + 1):
                break
            rebased = slackness < _LATE * value and (value < _LOW_RATE or attempt > 0 or stalls > 1)
            length = _find_step(state, style, slackness, least, rebased, space)
            passes += 8 + 7 * rebased
            if not length > 0:
                break
            slackness = advance(state, length)
    return Result(rate, t, limits, bound, prices, iterations, passes)


@entry
def solve_slice(
    gains: Array,
    asked: Array,
    fixed: Pair,
    tol: float,
    fields: Answers,
    log: Array,
    first: int,
    last: int,
) -> int:
    """The entry for `Driver`. The phases are `fixed`, or free if they are given as 0."""
    answers, n, free = Answers(*fields), gains.shape[2], fixed[0] == 0
    table, work = empty_table(n, ROWS), np.empty((SUMS + 24, LANES))
    rows = np.empty((14, COUPLED + 1))
    sums, squares = work[24:], (work[:8], work[8:16], work[16:24])
    space = _Space(sums, *squares, rows[6:], rows[4, :8], rows[5, :8])
    written = 0
    for i in range(first, last):
        posed = pose(gains[i % len(gains)], asked[i], table, ROWS)
        answers.passes[i] = 0
        if not posed.solvable:
            continue
        d12, d21 = posed.shares
        # A direction that carries nothing gets the other's gains, so that it cannot be dead. The
        # sum limit then follows from the other's own.
        idle = d12 == 0 or d21 == 0
        for at in range(GAIN, len(table) if idle else 0, ROWS):
            for row in range(at, at + 4, 2):
                put(table, row + (d21 == 0), get(table, row + (d12 == 0)))
        shares, coupled = (d12, d21, 0.0 if idle else d12 + d21), COUPLED if free else PHASE
        state = State(table, shares, float(n), coupled, rows[0], rows[1], rows[2], rows[3])
        phases, aim = (0.5, 0.5) if free else fixed, tol - min(0.5 * tol, 1e-12)
        best = _optimise(state, space, phases, aim, answers.powers[i], answers.weights[i], log)
        r12, r21, both = best.limits
        if idle:  # The silent terminal's stand-in has had its say in `both`.
            r12, r21, both = r12 * d12, r21 * d21, alone(state, best.t, answers.powers[i])
        answers.shares[i, 0], answers.shares[i, 1] = best.t, 1 - best.t if free else fixed[1]
        report(answers, i, posed, (r12, r21, both), best.bound, best.prices, best.passes)
        written = min(best.iterations, len(log))
        for row in range(written):
            for k in range(2):
                log[row, k] *= posed.unit / math.log(2)
    return written
