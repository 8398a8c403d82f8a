"""The time and the peak memory of a call."""

import ctypes
import gc
import math
import re
import statistics
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import get_clock_info, perf_counter, process_time
from typing import NamedTuple

LONG_CALL = 0.1
"""Seconds from which a single call is measurement enough."""

_TICK = get_clock_info("perf_counter").resolution
_BATCH_SECONDS = 1e-3
# Repeats end by processor time, so that a busy machine does not leave just a few bad batches.
_CPU_SECONDS = 0.03
_WALL_SECONDS = 0.15


class Cost(NamedTuple):
    seconds: float = math.nan
    solver_seconds: float = math.nan
    repeats: int = 0
    cpu_share: float = math.nan
    """Processor time over wall time: below 1 if other programs were in the way."""
    peak_bytes: float = math.nan
    """How far the resident memory rose during the first call."""


def first_call(call: Callable[[], object]) -> tuple[object, Cost]:
    """Call once, watching the memory too."""
    resting = _reset_peak()
    cpu_start, start = process_time(), perf_counter()
    answer = call()
    seconds = max(perf_counter() - start, _TICK)
    share = (process_time() - cpu_start) / seconds
    peak = _status_bytes("VmHWM") - resting
    return answer, Cost(seconds, _own_time(answer, seconds), 1, share, 0 if peak < 0 else peak)


def repeated(call: Callable[[], object], first: Cost) -> Cost:
    """Time a short call again: the median of batches that each outlast the clock's tick by far."""
    if first.seconds >= LONG_CALL:
        return first
    samples: list[tuple[float, float]] = []
    size, repeats, cpu, wall = 1, 0, 0.0, 0.0
    while cpu < _CPU_SECONDS and wall < _WALL_SECONDS:
        cpu_start, start = process_time(), perf_counter()
        for _ in range(size):
            answer = call()
        elapsed = perf_counter() - start
        if elapsed < _BATCH_SECONDS:
            size *= 2
            continue
        repeats, cpu, wall = repeats + size, cpu + process_time() - cpu_start, wall + elapsed
        samples.append((elapsed / size, _own_time(answer, elapsed / size)))
    seconds, solver_seconds = map(statistics.median, zip(*samples, strict=True))
    return Cost(seconds, solver_seconds, repeats, cpu / wall, first.peak_bytes)


def _own_time(answer: object, seconds: float) -> float:
    """The time without modelling, where the answer tells it."""
    own = getattr(answer, "solver_seconds", None)
    return float(own) if isinstance(own, float) and 0 < own < seconds else seconds


def _reset_peak() -> float:
    """Forget the peak so far, and return the resident bytes; NaN anywhere but on Linux."""
    gc.collect()
    # Memory that was freed but is still resident would be reused without raising the peak.
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return math.nan
    return _status_bytes("VmRSS")


def _status_bytes(field: str) -> float:
    with suppress(OSError):
        if match := re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return 1024.0 * int(match[1])
    return math.nan
