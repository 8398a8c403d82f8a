"""Sums of logarithms at the price of products: ln(1 + x) + ln(1 + y) = ln(1 + (x + y + x·y))."""

import math
from typing import NamedTuple

from twr.kernels.blocks import log1p
from twr.kernels.jit import lean_inline
from twr.kernels.simd import Vec, exponent, fma, mantissa, splat, total, where

LARGEST_TERM = 2.0**300
"""Up to this, a term times a `FULL` excess does not overflow."""
FULL = 2.0**700
"""Above this an `excess` must be `carried` before it takes another term."""


class LogSum(NamedTuple):
    """ln(1 + excess) + doublings·ln 2 in each lane. The excess keeps tiny terms exact."""

    excess: Vec
    doublings: Vec


@lean_inline
def empty() -> LogSum:
    return LogSum(splat(0.0), splat(0.0))


@lean_inline
def plus(log: LogSum, x: Vec) -> LogSum:
    """log + ln(1 + x)."""
    return LogSum(fma(log.excess, x, log.excess + x), log.doublings)


@lean_inline
def carried(log: LogSum) -> LogSum:
    """The same sum with an excess below 1."""
    product = log.excess + 1
    excess = where(product < 2, log.excess, mantissa(product) - 1)
    return LogSum(excess, log.doublings + exponent(product))


@lean_inline
def nats(log: LogSum) -> float:
    """The sum over the lanes."""
    return total(fma(log.doublings, math.log(2), log1p(log.excess)))
