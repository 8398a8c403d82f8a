"""Passes in chunks, shared between threads without changing the result.

Every thread of a team runs the whole solver and takes the same decisions. In a pass each works on
its own chunks, then on any that others have not begun, and posts their results on a board. Then
all combine the board in the same order.
The threads are ordinary Python threads, which makes a call safe beside others and after a fork.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES
from twr.model.validation import Array
from twr.solvers.newton.job import Job
from twr.solvers.newton.model import EPS

CHUNK = 4096
"""Subcarriers to a chunk. This also limits how far the rounding error of a sum can grow."""

_ROW = 16  # Doubles to a row of the board: room for any result, on cache lines of its own.

# A thread's counters: its passes, then how many of its chunks are taken in an even and an odd pass.
_PASSES, _TAKEN = 0, 1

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
    """A row of counters for each thread, then the chunks' results of odd and even passes."""
    return np.zeros((threads + 2 * -(-n // CHUNK), _ROW))


def leave(board: Array) -> None:
    """Keep every thread from waiting any longer, because one of them has stopped."""
    board[:, _PASSES] = np.inf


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
def _advance(typing: Any, board: Any, rank: Any, counter: Any, by: Any) -> Any:
    """Atomically add to one of a thread's counters, and return its old value."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        count = builder.gep(_row(builder, args, ir.DoubleType()), [args[2]])
        return builder.atomic_rmw("fadd", count, args[3], "seq_cst")

    return types.float64(board, types.int64, types.int64, types.float64), generate


@lean
def _take_chunk(job: Job, chunks: int, odd: int) -> int:
    """A chunk that no thread has begun, from this thread's own share first; -1 if there is none."""
    for other in range(job.rank, job.rank + job.threads):
        rank = other % job.threads
        chunk = chunks * rank // job.threads + int(_advance(job.board, rank, _TAKEN + odd, 1.0))
        if chunk < chunks * (rank + 1) // job.threads:
            return chunk
    return -1


@lean
def _wait_for_all(job: Job, odd: int) -> None:
    # Every thread has left the pass before this one, so its counter is free for the next.
    idle = _TAKEN + 1 - odd
    _advance(job.board, job.rank, idle, -_advance(job.board, job.rank, idle, 0.0))
    done = _advance(job.board, job.rank, _PASSES, 1.0)
    for rank in range(job.threads):
        while _advance(job.board, rank, _PASSES, 0.0) <= done < np.inf:
            _let_others_run()


def across(
    block: Callable[[Job, int, int, A], R], combine: Callable[[R, R], R]
) -> Callable[[Job, A], R]:
    """Make a pass from `block(job, start, stop, args)`, which returns a tuple of doubles."""

    @lean
    def whole(job: Job, args: A) -> R:
        n, alone = job.n, job.threads == 1
        chunks = (n + CHUNK - 1) // CHUNK
        # Two sets of rows take turns: a fast thread may post while a slow one still reads.
        odd = int(not alone and _advance(job.board, job.rank, _PASSES, 0.0) % 2 == 1)
        rows = job.threads + odd * chunks
        for turn in range(chunks):
            chunk = turn if alone else _take_chunk(job, chunks, odd)
            if chunk < 0:
                break
            part = block(job, chunk * CHUNK, min(n, (chunk + 1) * CHUNK), args)
            if not alone:
                _post(job.board, rows + chunk, part)
            elif chunk == 0:
                result = part
            else:
                result = combine(result, part)
        if not alone:
            _wait_for_all(job, odd)
            result = _read(job.board, rows, part)
            for chunk in range(1, chunks):
                result = combine(result, _read(job.board, rows + chunk, part))
        return result

    return whole
