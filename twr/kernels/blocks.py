"""Storage and arithmetic shared by the solvers that keep several numbers for each subcarrier.

A table is an array of shape (rows, 8), and each row holds one quantity of eight subcarriers. All
rows of the same eight lie together, so that a pass reads memory once and in order. Subcarriers
with no gain fill up the last block.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types

from twr.kernels import simd
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import Vec, exponent, fma, mantissa, where
from twr.model.validation import Array

_LN2 = math.log(2)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, args[0])
    row = context.cast(builder, args[1], signature.args[1], types.int64)
    return builder.gep(builder.bitcast(table.data, simd._DOUBLES.as_pointer()), [row])


def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """A load, or with a third argument a store. Rows are whole, so neither needs a mask."""
    pointer = _address(context, builder, signature, args)
    if len(args) == 2:
        return builder.load(pointer, align=8)
    builder.store(args[2], pointer, align=8)
    return context.get_dummy_value()


@simd._primitive(simd._VEC, _row)
def get(table: Array, row: int) -> Vec:
    """table[row]."""
    raise NotImplementedError


@simd._primitive(types.void, _row)
def put(table: Array, row: int, value: Vec) -> None:
    """Set table[row]."""
    raise NotImplementedError


def _prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    # To be read, and kept in every level of the data cache.
    how = (simd._I32(0), simd._I32(3), simd._I32(1))
    pointer = _address(context, builder, signature, args)
    simd._call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, *how)
    return context.get_dummy_value()


@simd._primitive(types.void, _prefetch)
def prefetch(table: Array, row: int) -> None:
    """Ask for table[row] ahead of its use. The row need not exist."""
    raise NotImplementedError


@lean_inline
def add(table: Array, row: int, value: Vec) -> None:
    """Add to table[row]."""
    put(table, row, get(table, row) + value)


@lean_inline
def log1p(x: Vec) -> Vec:
    """ln(1 + x) for finite x above −1, to a few units in the last place."""
    scaled = (1.0 + x) * math.sqrt(2.0)
    octaves = exponent(scaled)
    rest = where(octaves * octaves > 0.0, mantissa(scaled) * math.sqrt(0.5) - 1.0, x)
    s = rest / (2.0 + rest)
    # ln(1 + rest) = 2·atanh(s), with |s| < 0.172.
    s2 = s * s
    s4 = s2 * s2
    low = fma(fma(s2, 2 / 9, 2 / 7), s4, fma(s2, 2 / 5, 2 / 3))
    high = fma(fma(s4, 2 / 19, fma(s2, 2 / 17, 2 / 15)), s4, fma(s2, 2 / 13, 2 / 11))
    return fma(octaves, _LN2, fma(fma(high, s4 * s4, low), s * s2, s + s))


@lean_inline
def surplus(x: Vec) -> Vec:
    """ln(1 + x) − x/(1 + x): the rate at SNR x, less the power at its marginal price."""
    share = x / (1.0 + x)
    series = share * share * fma(fma(fma(share, 1 / 5, 1 / 4), share, 1 / 3), share, 1 / 2)
    return where(x < 1e-4, series, log1p(x) - share)


@lean
def solve_dense(matrix: Array, rhs: Array, scale: Array, copy: Array) -> None:
    """Overwrite `rhs` with the solution of a small symmetric system.

    `scale` holds the unknowns' natural sizes, which steer the pivoting. `copy` is working space
    with one column more than `matrix`.
    """
    n = rhs.size
    for i in range(n):
        for j in range(n):
            copy[i, j] = matrix[i, j] * scale[i] * scale[j]
        copy[i, n] = rhs[i] * scale[i]
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(copy[i, k]) > abs(copy[pivot, k]):
                pivot = i
        for j in range(k, n + 1):
            copy[k, j], copy[pivot, j] = copy[pivot, j], copy[k, j]
        for i in range(k + 1, n):
            factor = copy[i, k] / copy[k, k]
            for j in range(k + 1, n + 1):
                copy[i, j] -= factor * copy[k, j]
    for k in range(n - 1, -1, -1):
        value = copy[k, n] / copy[k, k]
        for i in range(k):
            copy[i, n] -= copy[i, k] * value
        rhs[k] = value * scale[k]
