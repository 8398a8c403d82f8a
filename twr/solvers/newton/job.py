"""The memory of one problem.

Numba passes a matrix between kernels as nine words, and on a small problem copying those took a
quarter of the time. A job holds bare addresses instead, so whoever makes one must keep its arrays
alive.
"""

from typing import Any, NamedTuple

from numba import types
from numba.extending import intrinsic

from twr.kernels.jit import lean_inline, pasted
from twr.model.validation import Array


class Job(NamedTuple):
    """The arrays of one problem, and this thread's place in the team that solves it."""

    gains: int
    """The address of a C-ordered array of shape (links, n)."""
    powers: int
    """The address of one of shape (3, n)."""
    links: int
    n: int
    board: int
    rank: int
    threads: int


@intrinsic  # type: ignore[untyped-decorator]
def _vector(typing: Any, address: Any, size: Any) -> Any:
    """The `size` doubles at `address`. Numba's `carray` would need reference counts."""
    kind = types.float64[::1]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        data, step = builder.inttoptr(args[0], array.data.type), args[1].type(8)
        context.populate_array(
            array, data=data, shape=[args[1]], strides=[step], itemsize=step, meminfo=None
        )
        return array._getvalue()

    return kind(types.intp, types.intp), generate


@lean_inline
def new_job(gains: Array, powers: Array, board: Array, rank: int, threads: int) -> Job:
    links, n = min(gains.shape[0], 4), gains.shape[1]  # A direct link plays no part.
    at_gains, at_powers = types.intp(gains.ctypes.data), types.intp(powers.ctypes.data)
    return Job(at_gains, at_powers, links, n, types.intp(board.ctypes.data), rank, threads)


@pasted
def gains_of(job: Job, link: int, start: int, stop: int) -> Array:
    """gains[link, start:stop]."""
    row: Array = _vector(job.gains + 8 * (link * job.n + start), stop - start)
    return row


@pasted
def powers_of(job: Job, node: int, start: int, stop: int) -> Array:
    """powers[node, start:stop]."""
    row: Array = _vector(job.powers + 8 * (node * job.n + start), stop - start)
    return row
