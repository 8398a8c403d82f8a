"""The compiled entry. A single problem is a batch of one."""

import math

import numpy as np

from twr.kernels.jit import entry, lean
from twr.kernels.simd import LANES, largest, load, maximum, splat
from twr.model.validation import Array
from twr.solvers.equal_power.balance import balance
from twr.solvers.equal_power.limits import SUM, Links, amplified, decoded
from twr.solvers.ranges import LARGEST_VALUE, LEAST_RATE, SNR_RANGE
from twr.strategies.formulas import EPSILON

# The columns of a report. DOUBTFUL marks numbers that `ranges` may refuse.
VALUE, BOUND, PASSES, DOUBTFUL, _SHARES, _LIMITS, _WEIGHTS, COLUMNS = 0, 1, 2, 3, 4, 6, 11, 16
SHARES, LIMITS, WEIGHTS = slice(_SHARES, _LIMITS), slice(_LIMITS, _WEIGHTS), slice(_WEIGHTS, None)

_PER_BIT = 1 / math.log(2)


@entry
def solve_slice(
    gains: Array,
    asked: Array,
    t: float,
    rest: float,
    noise: float,
    powers: Array,
    reports: Array,
    start: int,
    stop: int,
) -> None:
    """Solve the problems from `start` to `stop`, each with a row (P1, P2, PR, rho) in `asked`.

    The shares `t` and `rest` are both 0 if they are free, and `noise` is 0 if the relay decodes.
    """
    n = gains.shape[2]
    for i in range(start, stop):
        for node in range(3):
            for j in range(n):
                powers[i, node, j] = asked[i, node] / n
        links = Links(gains[i % len(gains)], powers[i, 0, 0], powers[i, 1, 0], powers[i, 2, 0])
        _solve(links, asked[i, 3], t, rest, noise, reports[i])
        if not _in_range(links.gains, asked[i]):
            reports[i, DOUBTFUL] = 1


@lean
def _solve(links: Links, rho: float, t: float, rest: float, noise: float, report: Array) -> None:
    # Rates are counted in units of the larger of R12 and R21, so that no load overflows.
    d12, d21 = (1.0, rho) if rho <= 1 else (1 / rho, 1.0)
    unit, loads = d12 if 1 < rho < np.inf else 1.0, (d12, d21, d12 + d21, d12, d21)
    limits, weights = report[_LIMITS:_WEIGHTS], report[_WEIGHTS:]
    for k in range(5):
        weights[k] = 0
    free, bound, passes = t + rest == 0, 0.0, 1
    if free:
        t, bound, passes = balance(links, loads, limits, weights)
        rest = 1 - t
    rate, tightest = np.inf, 0
    for k in range(5):
        if noise > 0:
            limits[k] = amplified(links, k, noise) if k <= SUM else limits[k - 3]
        elif not free:
            limits[k] = decoded(links, k, t if k <= SUM else rest)[0]
        if loads[k] > 0 and limits[k] / loads[k] < rate:
            rate, tightest = limits[k] / loads[k], k
    if not free:
        bound, weights[tightest] = rate, 1 / loads[tightest]
    for k in range(5):
        limits[k] *= _PER_BIT
        weights[k] *= unit
    report[VALUE] = rate * _PER_BIT * unit
    report[BOUND] = bound * _PER_BIT * (1 + 32 * EPSILON) * unit
    report[PASSES], report[_SHARES], report[_SHARES + 1] = passes, t, rest
    report[DOUBTFUL] = 1.0 if rate > 0 and report[VALUE] < LEAST_RATE else 0.0


@lean
def _in_range(gains: Array, asked: Array) -> bool:
    """Whether `ranges.check_range` is sure to pass."""
    good = True
    for k in range(4):
        peaks = splat(0.0)
        for first in range(0, gains.shape[1], LANES):
            peaks = maximum(load(gains[k % len(gains)], first), peaks)
        peak, budget = largest(peaks), asked[min(k, 2)]
        good &= SNR_RANGE[0] <= peak * budget <= SNR_RANGE[1] or min(peak, budget) == 0
        good &= max(peak, budget) <= LARGEST_VALUE and not 0 < budget < 1 / LARGEST_VALUE
    return good
