"""The search over local optima, and the proof of its bound."""

import math

import numpy as np
from numpy.typing import NDArray

from twr.kernels.blocks import get
from twr.kernels.jit import entry, lean
from twr.kernels.simd import LANES, largest, maximum, splat
from twr.model.validation import Array
from twr.solvers.af import ceiling, local
from twr.solvers.af.dual import descend, dilate, log_bound, tidy
from twr.solvers.af.moves import PICKS, widen
from twr.solvers.af.pricing import OPTION, SILENCE, invert_gains
from twr.solvers.af.progress import (
    CONVERGED,
    ESTIMATE,
    LOGGED,
    PASSES,
    RATES,
    VALUE,
    Search,
    attempt,
    copy,
    fill,
    note,
    within,
)
from twr.solvers.af.rounding import FLIPS, MOST_STARTS, Choices, round_off
from twr.solvers.af.state import State
from twr.solvers.af.system import COUPLED, GAIN, PRICE, ROWS
from twr.solvers.relaying import Answers, empty_table, pose, report, rounding

MOST_ITERATIONS = 2000

_WORK = max(ceiling.WORK, local.WORK + 1)
_FINEST = 1e-13
"""Rounding keeps the local search from closing in further than this."""
_MARGIN = 2e-12
"""`twr.bound` may overshoot the true ceiling by half of this, and must still confirm the bound."""
_CLOSE = 1e-4
"""Above this gap, the dual is minimised to the end, and more starts are tried."""


@lean
def _first_guess(state: State, multipliers: Array) -> None:
    """A unit of power is worth about the weight at high SNR, and that times the gain at low."""
    for k in range(3):
        gains = splat(0.0)
        for at in range(GAIN + k, len(state.table), ROWS):
            gains = maximum(maximum(get(state.table, at), get(state.table, at + k // 2)), gains)
        gain = largest(gains)
        multipliers[PRICE + k] = 0.3 * gain / (gain + 3) * (state.shares[k] if k < 2 else 1.0)
    multipliers[0], multipliers[1] = state.shares


@lean
def _run(search: Search, choices: Choices, picks: NDArray[np.int64]) -> None:
    """Try the starts. Their number falls as N grows, like the part that one subcarrier plays."""
    tally, n = search.tally, search.powers.shape[1]
    state, multipliers, point = search.state, search.multipliers, search.work[10]
    _first_guess(state, multipliers)
    descend(search)
    for thorough in range(2):
        if thorough:
            # The first run starts afresh, as BFGS may have let a multiplier sink out of reach.
            _first_guess(state, point)
            for _ in range(2):
                dilate(search, point)
                for k in range(COUPLED):
                    point[k] = multipliers[k]
        tidy(state, multipliers)
        tally[ESTIMATE] = math.exp(log_bound(state, multipliers, search.options, point))
        tally[PASSES] += 1
        starts = max(8192 // n, 8) if thorough else max(512 // n, 2)
        round_off(search, choices, min(starts, MOST_STARTS))
        if within(search, _CLOSE):
            break
    else:
        widen(search, picks, min(max(4096 // n, 8), 64))
    for barrier in (1e-4, 1e-8):
        if not tally[CONVERGED]:
            copy(search.powers, search.start)
            attempt(search, barrier)


@lean
def _prove(search: Search, multipliers: Array, rival: float) -> float:
    """The bound of these multipliers once they are tidy, or infinity if it must exceed `rival`."""
    state = search.state
    tidy(state, multipliers)
    paid = (multipliers[PRICE] + multipliers[PRICE + 1] + multipliers[PRICE + 2]) * state.budget
    search.tally[PASSES] += 1
    if not math.exp(log_bound(state, multipliers, search.options, search.work[0])) <= rival:
        return np.inf
    search.tally[PASSES] += 1
    profit = ceiling.total_ceiling(
        state.table, state.noise, multipliers, search.options, search.work
    )
    weight = multipliers[0] * state.shares[0] + multipliers[1] * state.shares[1]
    return float((paid + profit) / weight * (1 + _MARGIN + rounding(state.budget)))


@lean
def _tightest(search: Search) -> float:
    """Prove the better of the best peak's multipliers and the dual's, and leave them in `own`."""
    tally, own = search.tally, search.own
    for k in range(2):
        own[k] *= search.state.shares[k] > 0
        own[PRICE + k] *= search.state.shares[k] > 0
    # A peak that meets its own estimate is the optimum, whatever the dual's estimate says.
    bound = _prove(search, own, max(tally[ESTIMATE], tally[VALUE] * (1 + search.tol)))
    if bound < np.inf:
        return bound
    for k in range(COUPLED):
        own[k] = search.multipliers[k]
    return _prove(search, own, np.inf)


@entry
def solve_slice(
    gains: Array,
    asked: Array,
    noise: float,
    tol: float,
    fields: Answers,
    log: Array,
    first: int,
    last: int,
) -> int:
    """The entry for `Driver`. `noise` is the constant in the denominator of the amplification."""
    answers, n = Answers(*fields), gains.shape[2]
    table, work = empty_table(n, ROWS), np.empty((_WORK, LANES))
    options, start = np.empty((SILENCE + 1, OPTION, n)), np.empty((3, n))
    rows, numbers = np.empty((7 + FLIPS + 2**FLIPS, LANES)), np.empty(n + PICKS, np.int64)
    choices = Choices(numbers[:n], rows[6 : 7 + FLIPS], rows[7 + FLIPS :], np.empty(MOST_STARTS))
    for k in range(OPTION):
        for j in range(n):
            options[SILENCE, k, j] = 0.0
    tally, own, aim, written = rows[5], rows[4], max(min(tol, 1e-7) / 10, _FINEST), 0
    for i in range(first, last):
        posed = pose(gains[i % len(gains)], asked[i], table, ROWS)
        answers.passes[i] = 0
        if not posed.solvable:
            continue
        invert_gains(table)
        state = State(table, noise, posed.shares, float(n), rows[0], rows[1], rows[2])
        search = Search(
            state, aim, tally, rows[3], options, start, answers.powers[i], own, work, log
        )
        for k in range(LANES):
            tally[k] = own[k] = 0.0
        fill(search.powers, 1.0)
        _run(search, choices, numbers[n:])
        # The kernels leave out the factor ½ of the rates, so their weights count double.
        bound, rates = _tightest(search) / 2, (tally[RATES] / 2, tally[RATES + 1] / 2, np.inf)
        for k in range(COUPLED):
            answers.weights[i, k] = 2 * own[k] if k < PRICE else 0.0
        answers.shares[i, 0] = answers.shares[i, 1] = 0.5
        answers.local[i] = tally[CONVERGED] > 0
        prices = own[PRICE], own[PRICE + 1], own[PRICE + 2]
        report(answers, i, posed, rates, bound, prices, int(tally[PASSES]))
        note(log, tally, own)
        written, bits = int(tally[LOGGED]), posed.unit / math.log(4)
        for row in range(written):
            log[row, 0] *= bits
            log[row, 1] = _prove(search, log[row, 2:], np.inf) * bits
    return written
