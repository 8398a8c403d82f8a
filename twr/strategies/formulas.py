"""Formulas that the rates and bounds of several strategies share."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from twr.model.channel import Channel
from twr.model.validation import Array, Budgets

EPSILON = float(np.finfo(float).eps)

# Below this many numbers, a call into NumPy costs more than its arithmetic.
_FEW = 1024
_INFINITY_BITS = int(np.float64(math.inf).view(np.int64))


def unit_gains(channel: Channel, power: Budgets) -> Array:
    """up1, up2, down2 and down1 for a unit of power of P/N: the SNRs at equal power.

    A node with no budget thereby has dead links, and needs no price to keep it silent.
    """
    p1, p2, pr = (budget / channel.n for budget in power)
    with np.errstate(over="ignore"):
        return np.array(
            [channel.up1 * p1, channel.up2 * p2, channel.down2 * pr, channel.down1 * pr]
        )


def equal_powers(power: Budgets, n: int) -> Array:
    """Each budget spread evenly, with shape (3, N)."""
    return np.repeat(np.array(power)[:, None] / n, n, axis=1)


def capacity(tau: Array | float, received: Array) -> Array:
    """τ·log2(1 + received/τ) on each subcarrier, which is 0 if τ is."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        nats: Array = np.log1p(received / tau)
        if not nats.max() < math.inf:  # τ is 0, or so small that the quotient overflows.
            huge = np.where(np.greater(tau, 0), np.log(received) - np.log(tau), 0.0)
            nats = np.where(np.isfinite(nats), nats, huge)
    nats *= tau / math.log(2)
    return nats


def total_capacity(tau: Array, received: Array) -> Array:
    """`capacity` summed over the subcarriers. `tau` has a last axis of length 1."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        snr = received / tau
        # Logarithms take most of the time, and (1 + a)(1 + b) lets two subcarriers share one.
        for _ in range(2):
            if snr.size > _FEW and snr.shape[-1] % 2 == 0:
                a, b = snr[..., 0::2], snr[..., 1::2]
                snr = a * b + a + b
        bits: Array = np.log1p(snr).sum(axis=-1) * (tau[..., 0] / math.log(2))
    if np.count_nonzero(bits < math.inf) < bits.size:
        bits = np.where(bits < math.inf, bits, capacity(tau, received).sum(axis=-1))
    return bits


def least_double(enough: Callable[[Array], NDArray[np.bool_]], n: int, work: int = 1) -> Array:
    """For each of n conditions, the least double from 0 to infinity that is `enough`.

    `enough` takes K candidates for each, with shape (K, n), and handles `work` numbers for each
    candidate. Doubles are ordered like their bits, so the search settles a few bits at a time.
    """
    at_once = max((_FEW // (n * work)).bit_length() - 1, 1)
    found, left = np.zeros(n, np.int64), 63
    while left:
        bits = min(at_once, left)
        left -= bits
        # The last double of each of the equal parts, but for the last part.
        ends = found + ((np.arange(1, 1 << bits)[:, None] << left) - 1)
        good = enough(np.minimum(ends, _INFINITY_BITS).view(np.float64))
        found += (len(ends) - good.sum(axis=0)) << left
    return np.minimum(found, _INFINITY_BITS).view(np.float64)


def surplus(x: Array) -> Array:
    """ln(1 + x) − x/(1 + x): the rate at SNR x, less the power at its marginal price."""
    share = x / (1 + x)
    series = share**2 * (1 / 2 + share * (1 / 3 + share * (1 / 4 + share / 5)))
    return np.where(x < 1e-4, series, np.log1p(x) - share)
