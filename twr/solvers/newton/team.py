"""Passes in chunks, shared between threads without changing the result.

Every thread of a team runs the whole solver and takes the same decisions. In a pass each works on
its own chunks and posts their results on a board; then all combine the board in the same order.
The threads are ordinary Python threads, which makes a call safe beside others and after a fork.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from twr.jit import lean, lean_inline
from twr.problem import Array
from twr.simd import LANES
from twr.solvers.newton.job import Job
from twr.solvers.newton.model import EPS

CHUNK = 4096
"""Subcarriers to a chunk. This also limits how far the rounding error of a sum can grow."""

_ROW = 16  # Doubles to a row of the board: room for any result, on cache lines of its own.

A = TypeVar("A")
R = TypeVar("R")

_let_others_run = types.ExternalFunction(
    "SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32()
)


@lean_inline
def rounding(n: int) -> float:
    """Covers the relative rounding error of a pass's sums."""
    return EPS * (16 + min(n, CHUNK) / (2 * LANES) + n / (2 * CHUNK))


def new_board(n: int, threads: int) -> Array:
    """A row for each thread's count of passes, then the chunks' results of odd and even passes."""
    return np.zeros((threads + 2 * -(-n // CHUNK), _ROW))


def leave(board: Array) -> None:
    """Keep every thread from waiting any longer, because one of them has stopped."""
    board[:, 0] = np.inf


def _row(builder: Any, args: Any, kind: Any) -> Any:
    address = builder.add(args[0], builder.mul(args[1], args[1].type(8 * _ROW)))
    return builder.inttoptr(address, kind.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _post(typing: Any, board: Any, row: Any, result: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _row(builder, args, args[2].type), align=8)

    return types.void(board, types.int64, result), generate


@intrinsic  # type: ignore[untyped-decorator]
def _read(typing: Any, board: Any, row: Any, like: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(builder, args, args[2].type), align=8)

    return like(board, types.int64, like), generate


@intrinsic  # type: ignore[untyped-decorator]
def _advance(typing: Any, board: Any, rank: Any, by: Any) -> Any:
    """Atomically add to a thread's count of passes, and return the old count."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        count = _row(builder, args, ir.DoubleType())
        return builder.atomic_rmw("fadd", count, args[2], "seq_cst")

    return types.float64(board, types.int64, types.float64), generate


@lean
def _wait_for_all(job: Job) -> None:
    done = _advance(job.board, job.rank, 1.0)
    for rank in range(job.threads):
        while _advance(job.board, rank, 0.0) <= done < np.inf:
            _let_others_run()


def across(
    block: Callable[[Job, int, int, A], R], combine: Callable[[R, R], R]
) -> Callable[[Job, A], R]:
    """Make a pass from `block(job, start, stop, args)`, which returns a tuple of doubles."""

    @lean
    def whole(job: Job, args: A) -> R:
        n = job.n
        chunks = (n + CHUNK - 1) // CHUNK
        mine, end, rows = 0, chunks, 0
        if job.threads > 1:
            mine, end = chunks * job.rank // job.threads, chunks * (job.rank + 1) // job.threads
            # Two sets of rows take turns: a fast thread may post while a slow one still reads.
            rows = job.threads + chunks * int(_advance(job.board, job.rank, 0.0) % 2)
        for chunk in range(mine, end):
            part = block(job, chunk * CHUNK, min(n, (chunk + 1) * CHUNK), args)
            if job.threads > 1:
                _post(job.board, rows + chunk, part)
            elif chunk == 0:
                result = part
            else:
                result = combine(result, part)
        if job.threads > 1:
            _wait_for_all(job)
            result = _read(job.board, rows, part)
            for chunk in range(1, chunks):
                result = combine(result, _read(job.board, rows + chunk, part))
        return result

    return whole
