"""The multipliers with the least dual bound.

The bound has a kink wherever a subcarrier changes its mind. BFGS with a weak Wolfe search copes
with kinks, and logarithms keep the multipliers positive and make their scales alike.
"""

import math

import numpy as np

from twr.kernels.jit import entry, lean
from twr.model.validation import Array
from twr.solvers.af.pricing import PROFIT, respond

_SIZE = 5
_LONGEST_STEP = 2.0
_SETTLED = 1e-7
_MINOR = 0.01


@lean
def _log_bound(
    gains: Array, shares: Array, multipliers: Array, options: Array, gradient: Array
) -> float:
    """ln(bound), with its gradient by the multipliers' logarithms."""
    respond(gains, multipliers, gradient, options)
    n = gains.shape[1]
    value = gradient[PROFIT] + n * (multipliers[2] + multipliers[3] + multipliers[4])
    weight = multipliers[0] * shares[0] + multipliers[1] * shares[1]
    for k in range(_SIZE):
        rise = gradient[k] / value - shares[k] / weight if k < 2 else (n - gradient[k]) / value
        gradient[k] = multipliers[k] * rise
    return math.log(value / weight)


@lean
def _starved(
    k: int, shares: Array, n: int, multipliers: Array, gradient: Array, bound: float
) -> bool:
    """Whether multiplier k is far too low, yet too small for its logarithm to feel it."""
    weight = multipliers[0] * shares[0] + multipliers[1] * shares[1]
    stake = multipliers[k] * (shares[k] if k < 2 else n / bound) / weight
    return bool(stake < _MINOR and gradient[k] < -stake * (0.75 if k < 2 else 3.0))


@lean
def _update(inverse: Array, step: Array, change: Array, image: Array) -> None:
    """The BFGS update of an inverse Hessian."""
    along = across = 0.0
    for i in range(_SIZE):
        image[i] = 0.0
        for j in range(_SIZE):
            image[i] += inverse[i, j] * change[j]
        along += step[i] * change[i]
        across += image[i] * change[i]
    if along > 0:
        for i in range(_SIZE):
            for j in range(_SIZE):
                outer = (1 + across / along) * step[i] * step[j]
                inverse[i, j] += (outer - image[i] * step[j] - step[i] * image[j]) / along


@entry
def minimise(
    gains: Array, shares: Array, multipliers: Array, options: Array, limit: int
) -> tuple[float, int]:
    """Improve `multipliers` in at most `limit` passes, and fill in the `options` at them.

    Returns their bound, as far as `respond` can see it, and the passes made. The multipliers end
    scaled so that a unit of the objective has weight 1, and one that is 0 stays 0.
    """
    inverse, vectors = np.empty((_SIZE, _SIZE)), np.empty((5, _SIZE + 1))
    gradient, new, step, trial, image = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    for i in range(_SIZE):
        for j in range(_SIZE):
            inverse[i, j] = 4.0 * (i == j)
    unused = options[:0]
    value = _log_bound(gains, shares, multipliers, unused, gradient) if limit else 0.0
    passes = int(limit > 0)
    while passes < limit:
        slope = longest = 0.0
        for i in range(_SIZE):
            step[i] = 0.0
            for j in range(_SIZE):
                step[i] -= inverse[i, j] * gradient[j]
            if _starved(i, shares, gains.shape[1], multipliers, gradient, math.exp(value)):
                step[i] = max(step[i], 0.5)
            slope += step[i] * gradient[i]
            longest = max(longest, abs(step[i]))
        if not slope < -_SETTLED:
            break
        low, high, furthest = 0.0, np.inf, _LONGEST_STEP / longest
        length = min(1.0, furthest)
        while True:
            for i in range(_SIZE):
                trial[i] = multipliers[i] * math.exp(length * step[i])
            found = _log_bound(gains, shares, trial, unused, new)
            passes += 1
            new_slope = 0.0
            for i in range(_SIZE):
                new_slope += step[i] * new[i]
            stuck = passes >= limit or (high - low) * slope > -_SETTLED
            if not found <= value + 1e-4 * length * slope:
                high = length
            elif new_slope < 0.9 * slope and length < furthest:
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
        _update(inverse, step, new, image)
    weight = multipliers[0] * shares[0] + multipliers[1] * shares[1]
    for i in range(_SIZE):
        multipliers[i] /= weight
    return math.exp(_log_bound(gains, shares, multipliers, options, gradient)), passes + 1
