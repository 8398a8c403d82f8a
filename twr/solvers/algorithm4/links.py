"""The problem as the kernels see it, and the paper's rate functions.

Each node's budget is its unit of power, so P1 = P2 = PR = 1, and rates are in nats, so the paper's
ln 2 drops out. Subcarriers with zero gain pad every vector to a whole number of SIMD lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import (
    LANES,
    Vec,
    compounded,
    exponent,
    load,
    mantissa,
    splat,
    sqrt,
    total,
    where,
)
from twr.model.validation import Array

Product = tuple[Vec, Vec]
"""(excess, doublings) for (1 + excess)·2^doublings, which cannot overflow or lose small terms."""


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


@lean_inline
def times_one_plus(product: Product, snr: Vec) -> Product:
    """Multiply each lane by 1 + snr."""
    excess, doublings = product
    excess = excess + snr + excess * snr
    large = excess > 1.0
    doublings += where(large, exponent(1.0 + excess), 0.0)
    return where(large, mantissa(1.0 + excess) - 1.0, excess), doublings


@lean_inline
def logarithm(product: Product) -> float:
    """The logarithm of the product of all lanes."""
    return math.log1p(compounded(product[0])) + math.log(2.0) * total(product[1])


@lean_inline
def positive_root(a: Vec, b: Vec, minus_c: Vec) -> Vec:
    """The larger root of a·x² + b·x + c for a ≥ 0 ≥ c, in the form that does not cancel."""
    root = sqrt(b * b + 4.0 * a * minus_c)
    return where(b > 0.0, 2.0 * minus_c, root - b) / where(b > 0.0, b + root, 2.0 * a)


@lean
def joint_capacity(tau: float, g1: Array, p1: Array, g2: Array, p2: Array, second: float) -> float:
    """τ·Σ ln(1 + (g1·p1 + second·g2·p2)/τ), as one logarithm of the product."""
    product = splat(0.0), splat(0.0)
    for n in range(0, g1.size, LANES):
        snr = (load(g1, n) * load(p1, n) + second * load(g2, n) * load(p2, n)) * (1 / tau)
        product = times_one_plus(product, snr)
    return tau * logarithm(product)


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
