"""The time and the peak memory of a call."""

import ctypes
import gc
import math
import re
import statistics
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import get_clock_info, perf_counter, process_time
from typing import NamedTuple

FEWEST_CALLS = 3
TICK = get_clock_info("perf_counter").resolution

_BATCH_SECONDS = 1e-3
_PATIENCE = 0.03
# From this multiple of the patience, a single call is measurement enough.
_LONG_CALL = 4
# Repeats end by processor time, so that a busy machine does not leave just a few bad batches. For
# a call that mostly waits, they end after this many times as much wall time.
_WALL_FACTOR = 5
# Windows counts processor time in ticks of 16 ms, which is longer than most calls.
_FINE_PROCESSOR_CLOCK = sys.platform != "win32"


class Cost(NamedTuple):
    seconds: float = math.nan
    solver_seconds: float = math.nan
    repeats: int = 0
    cpu_share: float = math.nan
    """Processor time over wall time: below 1 if other programs were in the way."""
    peak_bytes: float = math.nan
    """How far the resident memory rose during the first call."""


class _Batch(NamedTuple):
    """Calls in a row. The first two fields are for one call, by the chosen clock."""

    seconds: float
    solver_seconds: float
    calls: int
    cpu: float
    wall: float


def first_call(call: Callable[[], object], processor: bool = False) -> tuple[object, Cost]:
    """Call once, watching the memory too. The time is wall time, unless `processor`."""
    resting = _reset_peak()
    answer, batch = _batch(call, 1, processor)
    peak = _status_bytes("VmHWM") - resting
    share = batch.cpu / batch.wall
    return answer, Cost(batch.seconds, batch.solver_seconds, 1, share, 0 if peak < 0 else peak)


def repeated(call: Callable[[], object], first: Cost) -> Cost:
    """Time a short call again, and keep the median wall time."""
    return _again(call, first, _PATIENCE, False, statistics.median)


def best(call: Callable[[], object], first: Cost, patience: float, processor: bool) -> Cost:
    """Time a short call again for `patience` seconds, and keep the best: noise only adds time."""
    cost = _again(call, first, patience, processor, min)
    if first.seconds < _BATCH_SECONDS:
        return cost
    own = min(cost.solver_seconds, first.solver_seconds)
    return cost._replace(seconds=min(cost.seconds, first.seconds), solver_seconds=own)


def _again(
    call: Callable[[], object],
    first: Cost,
    patience: float,
    processor: bool,
    pick: Callable[[list[float]], float],
) -> Cost:
    """Batches each outlast the clock's tick by far."""
    if first.seconds >= _LONG_CALL * patience:
        return first
    batches: list[_Batch] = []
    size, cpu, wall = 1, 0.0, 0.0
    while len(batches) < FEWEST_CALLS - 1 or (cpu < patience and wall < _WALL_FACTOR * patience):
        batch = _batch(call, size, processor)[1]
        if batch.seconds * size < _BATCH_SECONDS:
            size *= 2
            continue
        batches.append(batch)
        cpu, wall = cpu + batch.cpu, wall + batch.wall
    seconds, own = pick([b.seconds for b in batches]), pick([b.solver_seconds for b in batches])
    return Cost(seconds, own, sum(b.calls for b in batches), cpu / wall, first.peak_bytes)


def _batch(call: Callable[[], object], size: int, processor: bool) -> tuple[object, _Batch]:
    cpu_start, start = process_time(), perf_counter()
    for _ in range(size):
        answer = call()
    wall = max(perf_counter() - start, TICK)
    cpu = max(process_time() - cpu_start, TICK)
    processor = processor and _FINE_PROCESSOR_CLOCK
    seconds = (cpu if processor else wall) / size
    # The time without modelling, where the answer tells it.
    own = getattr(answer, "processor_seconds" if processor else "solver_seconds", None)
    own = own if isinstance(own, float) and 0 < own < seconds else seconds
    return answer, _Batch(seconds, own, size, cpu, wall)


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
