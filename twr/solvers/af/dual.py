"""The multipliers with the least dual bound.

Both methods here work on the multipliers' logarithms, which keeps them positive and makes their
scales alike. The bound has a kink wherever a subcarrier changes its mind. BFGS is quick while the
kinks are small. Where many subcarriers tie, or few are in use, it stalls, and Shor's r-algorithm
takes over: that needs no descent, and only the directions of the gradients.
"""

import math

import numpy as np

from twr.kernels.jit import lean
from twr.model.validation import Array
from twr.solvers.af.pricing import PROFIT, respond
from twr.solvers.af.progress import ESTIMATE, PASSES, Search, note
from twr.solvers.af.state import State
from twr.strategies.af import LEAST_PRICE

_SIZE = 5
_LONGEST_STEP = 2.0
_MINOR = 0.01
"""A stake below this hardly moves the bound."""

_QUICK_PASSES = 50
_SETTLED = 1e-6
"""BFGS stops when a step promises less than this share of the bound."""

_MOST_PASSES = 400
_FINEST = 1e-9
_FIRST_LENGTH = 0.3
_DILATION = 2.5


@lean
def log_bound(state: State, multipliers: Array, options: Array, gradient: Array) -> float:
    """ln(bound), with its gradient by the multipliers' logarithms."""
    respond(state.table, state.noise, multipliers, gradient, options)
    n, shares = state.budget, state.shares
    value = gradient[PROFIT] + n * (multipliers[2] + multipliers[3] + multipliers[4])
    weight = multipliers[0] * shares[0] + multipliers[1] * shares[1]
    for k in range(_SIZE):
        rise = gradient[k] / value - shares[k] / weight if k < 2 else (n - gradient[k]) / value
        gradient[k] = multipliers[k] * rise
    return math.log(value / weight)


@lean
def _find_stakes(state: State, multipliers: Array, value: float, stakes: Array) -> None:
    """Each weight's share of all the weight, and each price's of the bound, exp(`value`)."""
    weight = multipliers[0] * state.shares[0] + multipliers[1] * state.shares[1]
    for k in range(_SIZE):
        amount = state.shares[k] if k < 2 else state.budget * math.exp(-value)
        stakes[k] = multipliers[k] * amount / weight


@lean
def _dot(one: Array, other: Array) -> float:
    result = 0.0
    for i in range(_SIZE):
        result += one[i] * other[i]
    return result


@lean
def _update(inverse: Array, step: Array, change: Array, image: Array) -> None:
    """The BFGS update of an inverse Hessian."""
    for i in range(_SIZE):
        image[i] = _dot(inverse[i], change)
    along, across = _dot(step, change), _dot(image, change)
    if along > 0:
        for i in range(_SIZE):
            for j in range(_SIZE):
                outer = (1 + across / along) * step[i] * step[j]
                inverse[i, j] += (outer - image[i] * step[j] - step[i] * image[j]) / along


@lean
def _restart(stakes: Array, inverse: Array) -> None:
    """In its logarithm, the bound's curvature in a multiplier is about that multiplier's stake."""
    paid = stakes[2] + stakes[3] + stakes[4]
    for i in range(_SIZE):
        for j in range(_SIZE):
            inverse[i, j] = 0.0
        inverse[i, i] = 0.5 / max(stakes[i] * (3 * paid if i < 2 else 1.0), _MINOR)


@lean
def _aim(inverse: Array, gradient: Array, stakes: Array, step: Array) -> float:
    """Find the step. Returns the longest multiple of it that is allowed."""
    longest = 0.0
    for i in range(_SIZE):
        step[i] = -_dot(inverse[i], gradient)
        # A multiplier may be far too low, and yet too small for its logarithm to feel it.
        if stakes[i] < _MINOR and gradient[i] < -stakes[i] * (0.75 if i < 2 else 3.0):
            step[i] = max(step[i], 0.5)
        longest = max(longest, abs(step[i]))
    return _LONGEST_STEP / longest


@lean
def descend(search: Search) -> None:
    """Improve the multipliers by BFGS, with a weak Wolfe search."""
    state, multipliers, unused = search.state, search.multipliers, search.options[:0]
    inverse = work = search.work
    gradient, new, step, trial, stakes = work[5], work[6], work[7], work[8], work[9]
    value, passes = log_bound(state, multipliers, unused, gradient), 1
    while passes < _QUICK_PASSES:
        _find_stakes(state, multipliers, value, stakes)
        if passes == 1:
            _restart(stakes, inverse)
        furthest, slope = _aim(inverse, gradient, stakes, step), _dot(step, gradient)
        if not slope < -_SETTLED:
            break
        low, high, length = 0.0, np.inf, min(1.0, furthest)
        while True:
            for i in range(_SIZE):
                trial[i] = multipliers[i] * math.exp(length * step[i])
            found = log_bound(state, trial, unused, new)
            passes += 1
            stuck = passes >= _QUICK_PASSES or (high - low) * slope > -_SETTLED
            if not found <= value + 1e-4 * length * slope:
                high = length
            elif _dot(step, new) < 0.9 * slope and length < furthest:
                low = length
            else:
                break
            if stuck:
                break
            length = (low + high) / 2 if high < np.inf else min(3 * length, furthest)
        if not found < value:
            break
        value = found
        for i in range(_SIZE):
            multipliers[i], step[i] = trial[i], length * step[i]
            gradient[i], new[i] = new[i], new[i] - gradient[i]
        _update(inverse, step, new, trial)
        note(search.log, search.tally, multipliers)
    search.tally[PASSES] += passes


@lean
def dilate(search: Search, point: Array) -> None:
    """Run Shor's r-algorithm from `point`, and keep any multipliers that beat the estimate."""
    state, tally, unused = search.state, search.tally, search.options[:0]
    metric = work = search.work
    gradient, new, step, image = work[5], work[6], work[7], work[8]
    for i in range(_SIZE):
        for j in range(_SIZE):
            metric[i, j] = i == j
    log_bound(state, point, unused, gradient)
    length, strides, size = _FIRST_LENGTH, 0, 0.0
    for _ in range(_MOST_PASSES):
        if strides == 0:
            for i in range(_SIZE):
                step[i] = -_dot(metric[i], gradient)
            size = math.sqrt(-_dot(step, gradient))
            if not length * size > _FINEST:
                break
        for i in range(_SIZE):
            point[i] *= math.exp(max(min(length / size * step[i], _LONGEST_STEP), -_LONGEST_STEP))
        tidy(state, point)
        found = math.exp(log_bound(state, point, unused, new))
        tally[PASSES] += 1
        if found < tally[ESTIMATE]:
            tally[ESTIMATE] = found
            for i in range(_SIZE):
                search.multipliers[i] = point[i]
            note(search.log, tally, point)
        # Stride on until the bound rises, then shrink the space along the change of gradient.
        strides += 1
        if _dot(step, new) < 0:
            length *= 1.5 if strides > 1 else 1.0
            continue
        for i in range(_SIZE):
            gradient[i], new[i], strides = new[i], new[i] - gradient[i], 0
        for i in range(_SIZE):
            image[i] = _dot(metric[i], new)
        across = _dot(image, new) / (1 - 1 / _DILATION**2)
        for i in range(_SIZE):
            for j in range(_SIZE):
                metric[i, j] -= image[i] * image[j] / across


@lean
def tidy(state: State, multipliers: Array) -> None:
    """Give a unit of the objective weight 1, and no price less than `twr.bound` works with."""
    weight = multipliers[0] * state.shares[0] + multipliers[1] * state.shares[1]
    least = LEAST_PRICE * (multipliers[2] + multipliers[3] + multipliers[4])
    for i in range(_SIZE):
        multipliers[i] = max(multipliers[i], least * (i >= 2)) / weight
