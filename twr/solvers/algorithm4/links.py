"""The problem as the kernels see it, and the paper's rate functions.

Each node's budget is its unit of power, so P1 = P2 = PR = 1, and rates are in nats, so the paper's
ln 2 drops out. Subcarriers with zero gain pad every vector to a whole number of SIMD lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from twr.kernels.jit import lean
from twr.kernels.simd import LANES, compounded, exponent, load, mantissa, splat, total, where
from twr.model.validation import Array


class Uplinks(NamedTuple):
    """The multiple-access phase."""

    g1: Array
    g2: Array
    floor1: Array
    """1/g1, infinite where the gain is 0."""
    floor2: Array
    peak1: float
    """The largest g1."""
    peak2: float


class Downlinks(NamedTuple):
    """The broadcast phase."""

    g1: Array
    g2: Array


def phases(gains: Array) -> tuple[Uplinks, Downlinks]:
    """Split the rows up1, up2, down1 and down2, each already multiplied by its sender's budget."""
    n = gains.shape[1]
    padded = np.zeros((4, n + -n % LANES))
    padded[:, :n] = np.abs(gains)  # A gain of −0.0 would have a floor of −∞.
    up1, up2, down1, down2 = padded
    with np.errstate(divide="ignore", over="ignore"):
        uplinks = Uplinks(up1, up2, 1 / up1, 1 / up2, float(up1.max()), float(up2.max()))
    return uplinks, Downlinks(down1, down2)


@lean
def joint_capacity(tau: float, g1: Array, p1: Array, g2: Array, p2: Array, second: float) -> float:
    """τ·Σ ln(1 + (g1·p1 + second·g2·p2)/τ), as one logarithm of the product."""
    # The product so far is (1 + excess)·2^doublings, which neither overflows nor loses small terms.
    excess, doublings = splat(0.0), splat(0.0)
    for n in range(0, g1.size, LANES):
        snr = (load(g1, n) * load(p1, n) + second * load(g2, n) * load(p2, n)) * (1 / tau)
        excess = excess + snr + excess * snr
        large = excess > 1.0
        doublings += where(large, exponent(1.0 + excess), 0.0)
        excess = where(large, mantissa(1.0 + excess) - 1.0, excess)
    return tau * (math.log1p(compounded(excess)) + math.log(2.0) * total(doublings))


@lean
def capacity(tau: float, gain: Array, power: Array) -> float:
    """τ·Σ ln(1 + gain·power/τ)."""
    return joint_capacity(tau, gain, power, gain, power, 0.0)


@lean
def spend_budget(power: Array) -> None:
    """Scale one node's powers to add up to its budget, which rounding leaves them close to."""
    spent = splat(0.0)
    for n in range(0, power.size, LANES):
        spent += load(power, n)
    if total(spent) > 0:
        scale = 1 / total(spent)
        for n in range(power.size):
            power[n] *= scale
