"""The five rate limits at equal powers, in nats and in the order of DF's."""

import math
from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import log1p, surplus
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES, Vec, anywhere, load, splat, total, where
from twr.model.validation import Array

SUM = 2
"""The place of the limit on R12 + R21. The broadcast limits follow it."""

_HUGE = 1e300


class Links(NamedTuple):
    """A channel's gains, and each node's power on a subcarrier."""

    gains: Array
    p1: float
    p2: float
    pr: float


@lean_inline
def _snr(links: Links, k: int, first: int) -> Vec:
    """Of up1, up2, down1 or down2, on the eight subcarriers from `first`."""
    power = links.p1 if k == 0 else links.p2 if k == 1 else links.pr
    return load(links.gains[k if k < len(links.gains) else k - 2], first) * power


@lean_inline
def _add(sums: Vec, lost: Vec, term: Vec) -> tuple[Vec, Vec]:
    """Kahan's summation: on a flat channel, plain rounding errors would all point one way."""
    term = term + lost
    more = sums + term
    return more, term - (more - sums)


@lean
def decoded(links: Links, limit: int, length: float) -> tuple[float, float]:
    """One of DF's limits, and its derivative by the length of its phase."""
    if length == 0:
        return 0.0, 0.0
    rates = lost = slopes = splat(0.0)
    link = limit if limit < SUM else 0 if limit == SUM else 6 - limit
    for first in range(0, links.gains.shape[1], LANES):
        received = _snr(links, link, first)
        if limit == SUM:
            received += _snr(links, 1, first)
        x = received / length
        rate, slope = log1p(x), surplus(x)
        if anywhere(x > _HUGE):
            rate = where(x > _HUGE, log1p(received) - math.log(length), rate)
            slope = where(x > _HUGE, rate - 1.0, slope)
        rates, lost = _add(rates, lost, rate)
        slopes += slope
    return total(rates) * length, total(slopes)


@lean
def amplified(links: Links, limit: int, noise: float) -> float:
    """One of AF's limits. A direction has the same on both hops, and the sum has none."""
    if limit == SUM:
        return np.inf
    forward = limit % 3 == 0
    rates = lost = splat(0.0)
    for first in range(0, links.gains.shape[1], LANES):
        x, y = _snr(links, 0, first), _snr(links, 1, first)
        relayed = _snr(links, 3 if forward else 2, first) / (x + y + noise)
        snr = 2.0 * (x if forward else y) * (relayed / (1.0 + relayed))
        rates, lost = _add(rates, lost, log1p(snr))
    return total(rates) / 2
