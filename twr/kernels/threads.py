"""Run compiled calls, which release the GIL, side by side and within reach of Ctrl-C.

Python acts on Ctrl-C only between two of its own instructions, never inside compiled code. So a
batch is cut into short calls, and a call that cannot be cut is left to another thread.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from time import perf_counter
from typing import Any, TypeVar

R = TypeVar("R")

interrupted = threading.Event()
"""A command sets this on Ctrl-C, which Python itself tells only the main thread."""

_LIMITS = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")

_SLICE = 0.02  # Seconds that one call of a batch should take.
_GROWTH = 8  # A slice has at most this many times the problems of the one before it.
_WORTH_A_THREAD = 5e-4  # Seconds of work that repay starting a thread.
_PATIENCE = 0.1  # Seconds between two looks for Ctrl-C, which ends no wait on Windows.


def cores() -> int:
    """How many threads to use if the caller names no number.

    That is the least of what the processor affinity, a container's quota, `OMP_NUM_THREADS` and
    `NUMBA_NUM_THREADS` allow. Asking reads files, so ask only for work that is worth threads.
    """
    from joblib import cpu_count

    # OpenMP takes a list, whose first number is for the outermost level.
    settings = (os.environ.get(name, "").split(",")[0].strip() for name in _LIMITS)
    limits = [int(text) for text in settings if text.isdecimal() and int(text) > 0]
    return min([int(cpu_count()), *limits])


def interruptible(work: Callable[[], R]) -> R:
    """Return `work()`. After Ctrl-C it runs to its end in the background, and nobody waits."""
    try:
        future = _start(work)
    except RuntimeError:  # The system allows no more threads, or Python is ending.
        return work()
    return _result(future)


def busy() -> bool:
    """Whether a call that was started here is still running."""
    return any(thread.name == __name__ for thread in threading.enumerate())


def side_by_side(
    work: Callable[[int], R], threads: int, on_error: Callable[[], object] = lambda: None
) -> R:
    """Call `work(rank)` for each rank at once, and return what rank 0 returned.

    `on_error` must release any rank that waits for another. Only after Ctrl-C can a thread outlive
    the call, so there is no pool for a fork to break.
    """
    if threads == 1:
        return work(0)

    def guarded(rank: int) -> R:
        try:
            return work(rank)
        except BaseException:
            on_error()
            raise

    others: list[Future[R]] = []
    try:
        others.extend(_start(guarded, rank) for rank in range(1, threads))
        result = work(0)
        for other in others:
            _result(other)
    except BaseException as error:
        on_error()
        if isinstance(error, Exception):
            wait(others)
        raise
    return result


def in_slices(
    work: Callable[[int, int], object], size: int, threads: int | None = None, each: float = 1e-3
) -> None:
    """Call `work(start, stop)` on slices that cover `range(size)` once, in no fixed order.

    Args:
        work: solves the problems from `start` to `stop`, and stores their results.
        size: the number of problems.
        threads: the most threads to use; by default `cores()`.
        each: a rough guess of the seconds that one problem takes. It decides how many threads are
            worth starting, and the first slice. Later slices follow the clock.
    """
    team = max(1, min(size, int(size * each / _WORTH_A_THREAD)))
    if team > 1:
        team = min(team, threads or cores())
    taken = 0
    lock = threading.Lock()

    def take(count: int) -> range:
        nonlocal taken
        with lock:
            # Slices shrink towards the end, so that the threads finish together.
            share = size - taken if team == 1 else (size - taken) // (2 * team)
            start, taken = taken, min(size, taken + max(1, min(count, share)))
            return range(start, taken)

    def give_up() -> None:
        nonlocal taken
        with lock:
            taken = size

    def serve(_: int) -> None:
        count = int(_SLICE / _GROWTH / each)
        while part := take(count):
            _heed_interrupt()
            began = perf_counter()
            work(part.start, part.stop)
            count = int(len(part) * _SLICE / max(perf_counter() - began, _SLICE / _GROWTH))

    if each > _PATIENCE:  # Even one problem may take long.
        try:
            interruptible(lambda: side_by_side(serve, team, give_up))
        finally:
            give_up()
    else:
        side_by_side(serve, team, give_up)


def _start(work: Callable[..., R], *args: Any) -> Future[R]:
    """Begin `work` on a thread that, unlike those of an executor, does not delay Python's exit."""
    future: Future[R] = Future()

    def run() -> None:
        try:
            future.set_result(work(*args))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name=__name__, daemon=True).start()
    return future


def _result(future: Future[R]) -> R:
    while not wait([future], _PATIENCE).done:
        _heed_interrupt()
    return future.result()


def _heed_interrupt() -> None:
    if interrupted.is_set():
        raise KeyboardInterrupt
