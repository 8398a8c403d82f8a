"""The time share at which both of DF's phases carry the same rate.

The multiple-access phase carries more as t grows and the broadcast phase less. Newton's method
finds their crossing on logit(t), inside a bracket.
"""

import math
from typing import NamedTuple

import numpy as np

from twr.kernels.jit import lean
from twr.model.validation import Array
from twr.solvers.equal_power.limits import SUM, Links, decoded

Loads = tuple[float, float, float, float, float]

_MAX_PASSES = 100
_GAP = 1e-14
_LOGITS = (-700.0, 37.0)


class _Tightest(NamedTuple):
    """The limit that holds a phase back, and the objective that it allows."""

    limit: int
    rate: float
    slope: float
    """The derivative of `rate` by the length of its phase."""


@lean
def balance(links: Links, loads: Loads, limits: Array, weights: Array) -> tuple[float, float, int]:
    """The best t, a bound, and the passes. It fills in the limits there and the bound's weights.

    `loads` are what a unit of the objective asks of each limit.
    """
    low, high = _LOGITS
    logit, passes = 0.0, 0
    while True:
        passes += 1
        odds = math.exp(logit)
        t = odds / (1 + odds) if logit < 0 else min(1 - 1 / (1 + odds), 1 - 2.0**-53)
        up = down = _Tightest(0, np.inf, 0.0)
        for k in range(5):
            limits[k], slope = decoded(links, k, t if k <= SUM else 1 - t)
            if loads[k] > 0:
                this = _Tightest(k, limits[k] / loads[k], slope / loads[k])
                if k <= SUM and this.rate <= up.rate:
                    up = this
                elif k > SUM and this.rate <= down.rate:
                    down = this
        slopes, rate = up.slope + down.slope, min(up.rate, down.rate)
        if rate > 0 and slopes > 0:
            # These weights cancel the slopes, so their mean of the two rates bounds it for all t.
            mix = down.slope / slopes, up.slope / slopes
        else:
            # A link is dead, or so weak that its rate does not depend on t.
            mix = (1.0, 0.0) if up.rate == rate else (0.0, 1.0)
        bound = mix[0] * up.rate + mix[1] * down.rate
        if bound <= rate * (1 + _GAP) or passes == _MAX_PASSES:
            weights[up.limit] = mix[0] / loads[up.limit]
            weights[down.limit] = mix[1] / loads[down.limit]
            return t, bound, passes
        excess = math.log(up.rate / down.rate)
        low, high = (low, logit) if excess > 0 else (logit, high)
        step = -excess / ((up.slope / up.rate + down.slope / down.rate) * t * (1 - t))
        # Next to t = 1 the doubles are sparse: round in favour of the short broadcast phase.
        logit += min(step, -(2.0**-52) / (1 - t)) if excess > 0 else step
        if not low < logit < high:
            logit = math.sinh((math.asinh(low) + math.asinh(high)) / 2)
