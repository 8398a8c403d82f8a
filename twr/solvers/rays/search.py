"""One step of the search for each problem: take in a solved ray, and choose the next.

A problem's state is a row of numbers. `low` and `high` are the nearest rays on either side of the
optimum. A region that is not convex is then also scanned on even rays, and by golden sections.
"""

import math

import numpy as np
from numpy.typing import NDArray

from twr.kernels.jit import entry, lean
from twr.model.validation import Array
from twr.solvers.rays.lines import Goal, Line, Proof, alone, favours_r21, together
from twr.strategies.formulas import EPSILON

MET = 1 - 5e-13
"""A floor counts as met if it is missed by no more than this rounding error."""

# The most rays that aim at a crossing of lines. They cannot close the gap of a dented region.
_CUTS, _DENTED_CUTS = 60, 12
_SCANNED, _SECTIONS = 8, 24
_GOLDEN = (3 - math.sqrt(5)) / 2
# Lines are raised by these margins, so that `twr.bound` confirms them in its own arithmetic.
_MARGIN, _DENTED_MARGIN = 32 * EPSILON, 1e-11
# Floors that are further apart than this would make the smaller rate of their ray underflow.
_STEEPEST = 1e150

# The columns of a state. NEXT is the ray to solve, or NaN at the end. `_RAYS` are those solved.
NEXT, VALUE, BOUND, LOCAL, _BEST, _MOST12, _MOST21, _SCANS, _COUNT = range(9)
_LOW, _HIGH, _RAYS = 9, 15, 21
_COLUMNS = _RAYS + max(_CUTS, _DENTED_CUTS + _SCANNED + 1 + _SECTIONS)
# A problem's certificates: those of `low` and of `high`, and the best mixture so far.
_OF_LOW, _OF_HIGH, PROOF, CERTIFICATES = range(4)


def new_states(size: int, goal: tuple[float, ...]) -> Array:
    """The first ray passes through the floors if there are any, and otherwise along an axis."""
    c12, _, f12, f21 = goal
    states = np.zeros((size, _COLUMNS))
    states[:, VALUE], states[:, BOUND] = -math.inf, math.inf
    states[:, _LOW] = states[:, _HIGH] = math.nan
    if f12 and f21:
        states[:, NEXT] = min(max(f21 / f12, 1 / _STEEPEST), _STEEPEST)
    elif f21 or not (f12 or c12):
        states[:, NEXT] = math.inf
    return states


@entry
def advance(
    rays: Array,
    which: NDArray[np.intp],
    asked: tuple[float, float, float, float],
    coefficients: Array,
    convex: bool,
    tol: float,
    states: Array,
    certificates: Array,
    better: NDArray[np.bool_],
) -> None:
    """Advance the problems `which`, and mark in `better` whose allocation is the best so far.

    Each has a row in `rays`: value, bound, whether it is local, limits, weights and prices.
    """
    goal, start = Goal(asked[0], asked[1], asked[2], asked[3]), 3 + coefficients.shape[1]
    for k in range(len(which)):
        ray, state, kept = rays[k], states[which[k]], certificates[which[k]]
        rho, certificate, count = state[NEXT], ray[start:], int(state[_COUNT])
        state[_RAYS + count], state[_COUNT] = rho, count + 1
        gap = 1 - ray[0] / ray[1] if ray[0] < ray[1] else 0.0
        value = _value(goal, ray[3:start], coefficients)
        better[k] = value > state[VALUE] or count == 0
        if better[k]:
            state[VALUE], state[_BEST] = value, rho
            state[LOCAL] = 1.0 if not convex and (ray[2] > 0 or gap <= tol) else 0.0
        if rho == 0 or rho == math.inf:
            state[_MOST12 if rho == 0 else _MOST21] = ray[0]

        bound = ray[1] * (1 + (_MARGIN if convex else _DENTED_MARGIN))
        line = _line(rho, ray[0], bound, certificate[:-3], coefficients)
        _keep(alone(goal, line), certificate, certificate, state, kept)
        aim = _cut(goal, line, gap, certificate, state, kept) if state[_SCANS] == 0 else math.nan
        if count + 1 >= (_CUTS if convex else _DENTED_CUTS):
            aim = math.nan
        if state[BOUND] == -math.inf:
            state[VALUE], aim = -math.inf, math.nan
        elif state[VALUE] >= state[BOUND] * (1 - tol / 2):
            # To miss a large floor by a rounding error can buy a small rate more than its bound.
            state[BOUND], aim = max(state[BOUND], state[VALUE] * (1 + _MARGIN)), math.nan
        elif not convex and math.isnan(aim):
            aim = _scan(state)
        state[NEXT] = aim


@lean
def _value(goal: Goal, limits: Array, coefficients: Array) -> float:
    """The best sum rate within these limits, as `model.rates.best_rates` finds it."""
    most12 = most21 = both = math.inf
    for k in range(len(limits)):
        if coefficients[1, k] == 0:
            most12 = min(most12, limits[k])
        elif coefficients[0, k] == 0:
            most21 = min(most21, limits[k])
        else:
            both = min(both, limits[k])
    met = 1.0
    for most, floor in ((most12, goal.f12), (most21, goal.f21), (both, goal.f12 + goal.f21)):
        if floor > 0:
            met = min(met, most / floor)
    if met < MET:
        return -math.inf
    r12, r21 = met * goal.f12, met * goal.f21
    left12, left21, left = max(most12 - r12, 0.0), max(most21 - r21, 0.0), both - (r12 + r21)
    more = min(left12 if goal.c12 >= goal.c21 else left21, max(left, 0.0))
    if goal.c12 >= goal.c21:
        r12, r21 = r12 + more, r21 + min(left21, max(both - (r12 + more + r21), 0.0))
    else:
        r12, r21 = r12 + min(left12, max(both - (r21 + more + r12), 0.0)), r21 + more
    return goal.c12 * r12 + goal.c21 * r21


@lean
def _line(rho: float, value: float, bound: float, weights: Array, coefficients: Array) -> Line:
    """A ray's line. Its weights are those of `checks.bounding.rate_weights`."""
    count = coefficients.shape[1]
    n = len(weights) // count
    w12 = w21 = 0.0
    for of12, of21 in ((1.0, 0.0), (0.0, 1.0), (1.0, 1.0)):
        least = math.inf
        for j in range(n):
            total = 0.0
            for k in range(count):
                if coefficients[0, k] == of12 and coefficients[1, k] == of21:
                    total += weights[k * n + j]
            least = min(least, total)
        w12, w21 = w12 + of12 * least, w21 + of21 * least
    d12, d21 = (0.0, 1.0) if rho == math.inf else (1.0, rho)
    return Line(rho, value * d12, value * d21, w12, w21, bound * (w12 * d12 + w21 * d21))


@lean
def _keep(proof: Proof, first: Array, second: Array, state: Array, kept: Array) -> None:
    """If `proof` is the best so far, mix its certificate from those of its two lines."""
    if proof.bound < state[BOUND]:
        state[BOUND] = proof.bound
        for j in range(len(first)):
            # Prices are rounded up, as every solver's are: at a very low SNR each digit matters.
            up = 1 + 4 * EPSILON if j >= len(first) - 3 and proof.second > 0 else 1.0
            kept[PROOF, j] = (proof.first * first[j] + proof.second * second[j]) * up


@lean
def _stored(state: Array, at: int) -> Line:
    return Line(
        state[at], state[at + 1], state[at + 2], state[at + 3], state[at + 4], state[at + 5]
    )


@lean
def _is_low(goal: Goal, line: Line) -> bool:
    """Whether the optimum has a higher rho than this ray."""
    if line.rho == 0 or line.rho == math.inf:
        return line.rho == 0
    short12, short21 = line.r12 < goal.f12, line.r21 < goal.f21
    if short12 and short21:
        return line.rho * goal.f12 < goal.f21
    return short21 or (not short12 and favours_r21(goal, line))


@lean
def _cut(
    goal: Goal, line: Line, gap: float, certificate: Array, state: Array, kept: Array
) -> float:
    """Narrow the two rays down with `line`. Returns a ray between them, or NaN if none is left."""
    at, side = (_LOW, _OF_LOW) if _is_low(goal, line) else (_HIGH, _OF_HIGH)
    for j in range(len(line)):
        state[at + j] = line[j]
    for j in range(len(certificate)):
        kept[side, j] = certificate[j]
    low, high = _stored(state, _LOW), _stored(state, _HIGH)
    if math.isnan(low.rho) or math.isnan(high.rho):
        return 0.0 if math.isnan(low.rho) else math.inf
    proof = together(goal, low, high)
    _keep(proof, kept[_OF_LOW], kept[_OF_HIGH], state, kept)
    if not (proof.r12 >= goal.f12 and proof.r21 >= goal.f21):
        first, second = alone(goal, low), alone(goal, high)
        proof = first if first.bound <= second.bound else second
    # The boundary lies just below the lines, so a ray aimed exactly at a floor would miss it.
    beyond = 1 + 2 * gap + 4 * EPSILON
    rho = max(proof.r21, goal.f21 * beyond) / max(proof.r12, goal.f12 * beyond)
    if not low.rho < rho < high.rho:
        rho = (low.r21 + high.r21) / (low.r12 + high.r12)
    return rho if low.rho < rho < high.rho else math.nan


@lean
def _scan(state: Array) -> float:
    """The two axes, then even rays, and then golden sections around the best; NaN at the end.

    A ray's place runs from 0 to 1, on axes that are scaled to the size of the region.
    """
    solved, aspect = state[_RAYS : _RAYS + int(state[_COUNT])], state[_MOST21] / state[_MOST12]
    while state[_SCANS] <= _SCANNED + _SECTIONS:
        step = state[_SCANS]
        state[_SCANS] += 1
        if step < 2:
            rho = math.inf if step else 0.0
        elif not 0 < aspect < math.inf:
            break
        else:
            place = (step - 1) / _SCANNED if step <= _SCANNED else _section(state, solved, aspect)
            rho = aspect * place / (1 - place)
        for known in solved:
            rho = math.nan if known == rho else rho
        if not math.isnan(rho):
            return rho
    return math.nan


@lean
def _section(state: Array, solved: Array, aspect: float) -> float:
    """The place that divides the wider of the two spaces beside the best ray."""
    here: float = 1 - 1 / (1 + state[_BEST] / aspect)
    below, above = 0.0, 1.0
    for rho in solved:
        place = 1 - 1 / (1 + rho / aspect)
        below = place if below < place < here else below
        above = place if here < place < above else above
    return here + _GOLDEN * (above - here if above - here > here - below else below - here)
