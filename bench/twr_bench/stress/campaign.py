"""Run many trials in worker processes, so that a hang or a crash is a finding too."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from multiprocessing import get_context
from typing import Any

import pebble

from twr_bench.stress import trial
from twr_bench.stress.trial import Trial

CHUNK = 500

# For a chunk that takes a second, but may have to compile first.
_PATIENCE = 300.0
_START_METHOD = "spawn"  # The progress bar has a thread, which a fork would not survive.


@dataclass
class _Tally:
    problems: int = 0
    exact: int = 0
    faulty: int = 0
    largest_gap: float = 0.0
    passes: Counter[int] = field(default_factory=Counter)

    def add(self, result: Trial) -> None:
        self.problems += 1
        self.exact += result.exact
        self.faulty += bool(result.faults)
        self.largest_gap = max(self.largest_gap, result.gap)
        self.passes[result.passes] += 1


def run(numbers: range, workers: int, advance: Callable[[], object]) -> dict[str, Any]:
    """A tally for each family, and every fault. Calls `advance` after each problem."""
    tallies: defaultdict[str, _Tally] = defaultdict(_Tally)
    faults = []
    for result in _trials(numbers, workers):
        tallies[result.family].add(result)
        faults += [{"problem": result.number, "fault": fault} for fault in result.faults]
        advance()
    families = {
        family: vars(tally) | {"passes": sorted(tally.passes.items())}
        for family, tally in tallies.items()
    }
    return {"families": families, "faults": faults}


def _trials(numbers: range, workers: int) -> Iterator[Trial]:
    chunks = [numbers[start : start + CHUNK] for start in range(0, len(numbers), CHUNK)]
    pool = pebble.ProcessPool(workers, context=get_context(_START_METHOD))
    try:
        # A window at a time keeps the memory flat.
        for start in range(0, len(chunks), 50 * workers):
            window = chunks[start : start + 50 * workers]
            futures = [pool.schedule(trial.attempt, [each], timeout=_PATIENCE) for each in window]
            for chunk, future in zip(window, futures, strict=True):
                try:
                    yield from future.result()
                except (TimeoutError, pebble.ProcessExpired) as error:
                    kind = "hang" if isinstance(error, TimeoutError) else "crash"
                    lost = [f"{kind} among problems {chunk[0]} to {chunk[-1]}"]
                    for number in chunk:
                        yield Trial(number, trial.family_of(number), math.nan, 0, False, lost)
    finally:
        pool.stop()
        pool.join()
