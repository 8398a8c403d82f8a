"""Passes in chunks, which other threads may help with. Who does a chunk never changes the result.

The calling thread leads: it runs the solver, and announces each pass on a board. Any thread may
then take a chunk and post its sums, and the leader adds these up in a fixed order.

On a busy machine a thread can lose its core for many passes. So the leader never waits for a helper
to start, to take a chunk or to end: it does all that is left itself. It waits only for a chunk that
is under way, and if that takes long it sends the helpers away for the rest of the solve.
"""

import _thread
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
from twr.solvers.newton.job import DOUBLE, Job
from twr.solvers.newton.model import EPS

CHUNK = 4096
"""Subcarriers to a chunk. This also limits how far the rounding error of a sum can grow."""

SURVEY, PROBE, MEASURE = range(3)
"""The tasks that a pass can have."""

# The board's rows are the counters, the arguments of the pass, and then each chunk's sums.
_COUNTERS, _ARGUMENTS, _SUMS = range(3)
_ROW = 16  # Words to a row: room for any arguments or sums, on cache lines of their own.
_TASK, _UNTAKEN, _UNFINISHED, _DISMISSED, _PATIENCE = range(5)

# How often the leader looks at an unfinished chunk before it blames a busy machine. It comes to
# about a third of a millisecond, and for a large problem to about the time of a pass.
_LOOKS, _LOOKS_PER_SUBCARRIER = 2**20, 4

A = TypeVar("A")
R = TypeVar("R")

_let_others_run = types.ExternalFunction(
    "SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32()
)


def with_helpers(run: Callable[[Array, bool], R], n: int, helpers: int) -> R:
    """Return `run(board, False)`, while each of `helpers` threads calls `run(board, True)`."""
    board = np.zeros((_SUMS + -(-n // CHUNK), _ROW))
    counters = board[_COUNTERS].view(np.int64)
    counters[_PATIENCE] = _LOOKS + _LOOKS_PER_SUBCARRIER * n
    counters[_DISMISSED] = True
    run(board, True)  # This returns at once, and keeps compilation out of the helpers.
    counters[_DISMISSED] = False
    try:
        for _ in range(helpers):
            if not _start(run, board):
                break
        return run(board, False)
    finally:
        counters[_DISMISSED] = True


def _start(run: Callable[[Array, bool], object], board: Array) -> bool:
    """Start a helper if the system allows it. `threading.Thread` would wait until it runs."""
    try:
        _thread.start_new_thread(run, (board, True))
    except RuntimeError:
        return False
    return True


@lean_inline
def rounding(n: int) -> float:
    """Covers the relative rounding error of a pass's sums: of a term, a lane and the chunks."""
    return EPS * (16 + min(n, CHUNK) / (2 * LANES) + n / (2 * CHUNK))


def _row(builder: Any, args: Any, kind: Any) -> Any:
    address = builder.add(args[0], builder.mul(args[1], args[1].type(DOUBLE * _ROW)))
    return builder.inttoptr(address, kind.as_pointer())


def _counter(builder: Any, args: Any) -> Any:
    return builder.gep(builder.inttoptr(args[0], ir.IntType(64).as_pointer()), [args[1]])


@intrinsic  # type: ignore[untyped-decorator]
def _post(typing: Any, board: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _row(builder, args, args[2].type), align=DOUBLE)

    return types.void(board, types.int64, value), generate


@intrinsic  # type: ignore[untyped-decorator]
def _read(typing: Any, board: Any, row: Any, like: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(builder, args, args[2].type), align=DOUBLE)

    like = types.unliteral(like)
    return like(board, types.int64, like), generate


@intrinsic  # type: ignore[untyped-decorator]
def _get(typing: Any, board: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_counter(builder, args), "seq_cst", DOUBLE)

    return types.int64(board, types.int64), generate


def _atomic(operation: str) -> Any:
    """A change of a counter that returns its old value."""

    def change(typing: Any, board: Any, counter: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.atomic_rmw(operation, _counter(builder, args), args[2], "seq_cst")

        return types.int64(board, types.int64, types.int64), generate

    return intrinsic(change)


_set, _lower = _atomic("xchg"), _atomic("sub")


@lean_inline
def _chunks(job: Job) -> int:
    return (job.n + CHUNK - 1) // CHUNK


@lean
def _take(job: Job) -> int:
    """A chunk that no thread has begun, or 0 if there is none: chunk 0 is always the leader's."""
    untaken: int = _get(job.board, _UNTAKEN) > 0 and _lower(job.board, _UNTAKEN, 1)
    if untaken <= 0:
        return 0
    # From both ends in turn, so that two threads do not make the same page fault.
    taken = _chunks(job) - untaken
    return taken // 2 if taken % 2 == 0 else _chunks(job) - 1 - taken // 2


@lean
def _await_chunks(job: Job) -> None:
    """Look without yielding at first, because on a busy machine that would give the core away."""
    patience = _get(job.board, _PATIENCE)
    while _get(job.board, _UNFINISHED):
        patience -= 1
        if patience < 0:
            _set(job.board, _DISMISSED, 1)
            _let_others_run()


@lean_inline
def next_chunk(job: Job) -> int:
    """For a helper: wait for a chunk. Returns 0 once the helpers are sent away."""
    while not _get(job.board, _DISMISSED):
        # If the core is wanted, lose it here and not in the middle of a chunk.
        _let_others_run()
        chunk = _take(job)
        if chunk:
            return chunk
    return 0


@lean_inline
def chunk_done(job: Job) -> None:
    _lower(job.board, _UNFINISHED, 1)


def across(
    task: int, block: Callable[[Job, int, int, A], R], combine: Callable[[R, R], R], like: A
) -> tuple[Callable[[Job, A], R], Callable[[Job, int], None]]:
    """Make a pass from `block(job, start, stop, args)`, where `args` has the type of `like`.

    Returns the pass, and a function that does one chunk if the pass under way is this one.
    """

    @lean
    def do_chunk(job: Job, chunk: int) -> None:
        if _get(job.board, _TASK) == task:
            args = _read(job.board, _ARGUMENTS, like)
            sums = block(job, chunk * CHUNK, min(job.n, (chunk + 1) * CHUNK), args)
            _post(job.board, _SUMS + chunk, sums)

    @lean
    def in_chunks(job: Job, args: A) -> R:
        board, chunks = job.board, _chunks(job)
        if board:
            _post(board, _ARGUMENTS, args)
            _set(board, _TASK, task)
            _set(board, _UNFINISHED, chunks - 1)
            _set(board, _UNTAKEN, chunks - 1)
        sums = block(job, types.intp(0), types.intp(CHUNK), args)
        if board:
            chunk = _take(job)
            while chunk:
                do_chunk(job, chunk)
                chunk_done(job)
                chunk = _take(job)
            _await_chunks(job)
        for chunk in range(1, chunks):
            if board:
                more = _read(board, _SUMS + chunk, sums)
            else:
                more = block(job, chunk * CHUNK, min(job.n, (chunk + 1) * CHUNK), args)
            sums = combine(sums, more)
        return sums

    @lean_inline
    def whole(job: Job, args: A) -> R:
        return block(job, types.intp(0), job.n, args) if job.n <= CHUNK else in_chunks(job, args)

    return whole, do_chunk
