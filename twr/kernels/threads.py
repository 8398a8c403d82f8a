"""Run compiled calls, which release the GIL, side by side."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

R = TypeVar("R")


def cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def side_by_side(
    work: Callable[[int], R], threads: int, on_error: Callable[[], object] = lambda: None
) -> R:
    """Call `work(rank)` for each rank at once, and return what rank 0 returned.

    `on_error` must release any rank that waits for another. No thread outlives the call, so there
    is no pool for a fork to break.
    """
    if threads == 1:
        return work(0)

    def guarded(rank: int) -> R:
        try:
            return work(rank)
        except BaseException:
            on_error()
            raise

    with ThreadPoolExecutor(threads - 1) as pool:
        try:
            others = [pool.submit(guarded, rank) for rank in range(1, threads)]
            result = work(0)
        except BaseException:
            on_error()
            raise
        for other in others:
            other.result()
    return result
