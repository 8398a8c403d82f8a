"""The time share at which both phases carry the same rate.

The multiple-access phase carries more as t grows and the broadcast phase less. Newton's method
finds their crossing on logit(t), inside a bracket.
"""

import math
from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import log1p, surplus
from twr.kernels.jit import entry, lean
from twr.kernels.simd import LANES, anywhere, load, splat, total, where
from twr.model.validation import Array

_MAX_PASSES = 100
_GAP = 1e-14
_LOGITS = (-700.0, 37.0)
_HUGE = 1e300
_SUM = 2


class _Limit(NamedTuple):
    """A constraint, in nats of the objective."""

    constraint: int
    rate: float
    slope: float
    """The derivative of `rate` by the length of its phase."""


@lean
def _limit(snr: Array, constraint: int, share: float, length: float) -> _Limit:
    if share == 0:
        return _Limit(constraint, np.inf, 0.0)
    rates = slopes = splat(0.0)
    for first in range(0, snr.shape[1], LANES):
        received = load(snr[constraint if constraint < _SUM else constraint - 1], first)
        if constraint == _SUM:
            received += load(snr[0], first)
        x = received / length
        rate, slope = log1p(x), surplus(x)
        if anywhere(x > _HUGE):
            rate = where(x > _HUGE, log1p(received) - math.log(length), rate)
            slope = where(x > _HUGE, rate - 1.0, slope)
        rates, slopes = rates + rate, slopes + slope
    return _Limit(constraint, total(rates) * length / share, total(slopes) / share)


@entry
def balance(snr: Array, d12: float, d21: float, weights: Array) -> tuple[float, float, int]:
    """The best t, a bound in nats, and the passes. The bound's weights go to `weights`."""
    shares = (d12, d21, d12 + d21, d12, d21)
    low, high = _LOGITS
    logit, passes = 0.0, 0
    while True:
        passes += 1
        odds = math.exp(logit)
        t = odds / (1 + odds) if logit < 0 else min(1 - 1 / (1 + odds), 1 - 2.0**-53)
        up = down = _Limit(0, np.inf, 0.0)
        for k in range(5):
            limit = _limit(snr, k, shares[k], t if k <= _SUM else 1 - t)
            if k <= _SUM and limit.rate <= up.rate:
                up = limit
            elif k > _SUM and limit.rate <= down.rate:
                down = limit
        slopes, rate = up.slope + down.slope, min(up.rate, down.rate)
        if rate > 0 and slopes > 0:
            # These weights cancel the slopes, so their mean of the two rates bounds it for all t.
            mix = down.slope / slopes, up.slope / slopes
        else:
            # A link is dead, or so weak that its rate does not depend on t.
            mix = (1.0, 0.0) if up.rate == rate else (0.0, 1.0)
        bound = mix[0] * up.rate + mix[1] * down.rate
        if bound <= rate * (1 + _GAP) or passes == _MAX_PASSES:
            weights[up.constraint] = mix[0] / shares[up.constraint]
            weights[down.constraint] = mix[1] / shares[down.constraint]
            return t, bound, passes
        excess = math.log(up.rate / down.rate)
        low, high = (low, logit) if excess > 0 else (logit, high)
        step = -excess / ((up.slope / up.rate + down.slope / down.rate) * t * (1 - t))
        # Next to t = 1 the doubles are sparse: round in favour of the short broadcast phase.
        logit += min(step, -(2.0**-52) / (1 - t)) if excess > 0 else step
        if not low < logit < high:
            logit = math.sinh((math.asinh(low) + math.asinh(high)) / 2)
