"""Decode-and-forward with each budget spread evenly, and the best time share.

The multiple-access phase carries more as t grows and the broadcast phase less, so the best t is
where they carry the same. Newton's method finds it on logit(t), inside a bracket.
"""

import math
from typing import NamedTuple

import numpy as np

from twr.certificate.common import in_bits, surplus, unit_gains
from twr.problem import Array, direction
from twr.scoring import LIMITS, objective
from twr.solution import Answer
from twr.solvers import Request

_MAX_PASSES = 100
_GAP = 1e-14
_LOGIT_RANGE = (-700.0, 37.0)


class _Phase(NamedTuple):
    """The tightest constraint of a phase, in nats of the objective."""

    constraint: int
    rate: float
    slope: float
    """The derivative of `rate` by the length of the phase."""


def solve(request: Request) -> Answer:
    """Find the best t, and the weights of the two constraints that meet there."""
    channel, n = request.channel, request.channel.n
    d12, d21 = direction(request.rho)
    shares = [d12, d21, d12 + d21, d12, d21]
    x, y, down2, down1 = unit_gains(channel, request.power)
    with np.errstate(over="ignore"):
        t, bound, weights, passes = _balance(np.array([x, y, x + y, down2, down1]), shares)
    powers = np.repeat(np.array(request.power)[:, None] / n, n, axis=1)
    limits = LIMITS["df"](channel, t, *powers)
    rate = objective(limits, request.rho)
    return Answer(rate, in_bits(bound, 1), t, powers, limits, weights, (0, 0, 0), passes)


def _balance(snr: Array, shares: list[float]) -> tuple[float, float, Array, int]:
    """The best t, a bound in nats, the weights that prove it, and the number of passes."""
    low, high = _LOGIT_RANGE
    logit, passes = 0.0, 0
    weights = np.zeros(5)
    while True:
        passes += 1
        t = _time_share(logit)
        up, down = _phases(snr, shares, t)
        slopes = up.slope + down.slope
        if min(up.rate, down.rate) == 0 or slopes == 0:
            # A link is dead, or so weak that its rate does not depend on t.
            lean = float(up.rate <= down.rate)
            mix = (lean, 1 - lean)
        else:
            # These weights cancel the slopes, so their mean of the two rates bounds it for all t.
            mix = (down.slope / slopes, up.slope / slopes)
        bound = mix[0] * up.rate + mix[1] * down.rate
        if bound <= min(up.rate, down.rate) * (1 + _GAP) or passes == _MAX_PASSES:
            weights[up.constraint] = mix[0] / shares[up.constraint]
            weights[down.constraint] = mix[1] / shares[down.constraint]
            return t, bound, weights, passes
        excess = math.log(up.rate / down.rate) if up.rate / down.rate > 0 else -math.inf
        low, high = (low, logit) if excess > 0 else (logit, high)
        derivative = (up.slope / up.rate + down.slope / down.rate) * t * (1 - t)
        step = -excess / derivative if derivative > 0 else math.inf
        # Next to t = 1 the doubles are sparse: round in favour of the short broadcast phase.
        if excess < 0 or abs(step) > 2**-52 / (1 - t):
            logit += step
        else:
            logit -= 2**-52 / (1 - t)
        if not low < logit < high:
            logit = math.sinh((math.asinh(low) + math.asinh(high)) / 2)


def _time_share(logit: float) -> float:
    odds = math.exp(logit)
    return odds / (1 + odds) if logit < 0 else min(1 - 1 / (1 + odds), 1 - 2**-53)


def _phases(snr: Array, shares: list[float], t: float) -> tuple[_Phase, _Phase]:
    lengths = (t, t, t, 1 - t, 1 - t)
    received = np.minimum(snr / np.array(lengths)[:, None], 1e308)
    rates = [
        total * length / share if share > 0 else math.inf
        for total, length, share in zip(
            np.log1p(received).sum(axis=1).tolist(), lengths, shares, strict=True
        )
    ]
    up, down = min(0, 1, 2, key=rates.__getitem__), min(3, 4, key=rates.__getitem__)
    up_slope, down_slope = surplus(received[[up, down]]).sum(axis=1).tolist()
    return (
        _Phase(up, rates[up], up_slope / shares[up]),
        _Phase(down, rates[down], down_slope / shares[down]),
    )
