"""The memory of one problem.

Numba passes a matrix between kernels as nine words, and on a small problem copying those took a
quarter of the time. A job holds bare addresses instead, so whoever makes one must keep its arrays
alive.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from twr.kernels.jit import lean_inline
from twr.kernels.simd import LANES
from twr.model.validation import Array

DOUBLE = 8
"""Its size in bytes."""
TILE = 256
"""The subcarriers that `new_tile` has room for. They fit the first-level cache many times over."""

_VECTOR = types.float64[::1]


class Job(NamedTuple):
    """Where the arrays of one problem are."""

    gains: int
    """The address of a C-ordered array of shape (links, n)."""
    powers: int
    """The address of one of shape (3, n)."""
    links: int
    """2 for a reciprocal channel, else 4."""
    n: int
    board: int
    """The address at which other threads look for work, or 0. See `team`."""


def _array(context: Any, builder: Any, data: Any, size: Any) -> Any:
    array, step = context.make_array(_VECTOR)(context, builder), size.type(DOUBLE)
    context.populate_array(
        array, data=data, shape=[size], strides=[step], itemsize=step, meminfo=None
    )
    return array._getvalue()


@intrinsic  # type: ignore[untyped-decorator]
def vector(typing: Any, address: Any, size: Any) -> Any:
    """The `size` doubles at `address`. Numba's `carray` would need reference counts."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = builder.inttoptr(args[0], ir.DoubleType().as_pointer())
        return _array(context, builder, data, args[1])

    return _VECTOR(types.intp, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def new_tile(typing: Any) -> Any:
    """Room on the calling kernel's stack for a number for each of `TILE` subcarriers."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = cgutils.alloca_once(builder, ir.DoubleType(), size=TILE)
        data.align = LANES * DOUBLE
        return _array(context, builder, data, context.get_constant(types.intp, TILE))

    return _VECTOR(), generate


@lean_inline
def address_of(array: Array) -> int:
    """Where a C-ordered array is, or 0 if it is empty."""
    address: int = types.intp(array.ctypes.data)
    return address if array.size else 0


@lean_inline
def new_job(gains: Array, powers: Array, board: Array) -> Job:
    links, n = min(gains.shape[0], 4), gains.shape[1]  # A direct link plays no part.
    return Job(address_of(gains), address_of(powers), links, n, address_of(board))


def _part_of(matrix: str) -> Callable[[Job, int, int, int], Array]:
    """`matrix[row, start:stop]` of a job. A kernel without reference counts cannot return it."""

    def part(typing: Any, job: Any, row: Any, start: Any, stop: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            fields, row, start, stop = args
            address, n = (
                builder.extract_value(fields, Job._fields.index(x)) for x in (matrix, "n")
            )
            first = builder.inttoptr(address, ir.DoubleType().as_pointer())
            data = builder.gep(first, [builder.add(builder.mul(row, n), start)])
            return _array(context, builder, data, builder.sub(stop, start))

        return _VECTOR(job, types.intp, types.intp, types.intp), generate

    return cast(Callable[[Job, int, int, int], Array], intrinsic(part))


gains_of, powers_of = _part_of("gains"), _part_of("powers")
