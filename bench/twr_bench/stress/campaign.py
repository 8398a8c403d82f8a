"""Run many trials in worker processes, so that a hang or a crash is a finding too."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from multiprocessing import get_context
from typing import Any

import numpy as np
import pebble

from twr import strategies
from twr_bench.stress import trial
from twr_bench.stress.trial import Trial

CHUNK = 1000
GAP_QUANTILES = (0.5, 0.9, 0.99)
MOST_SHORT = 0.002
"""The share of a part's answers that may be inaccurate, where that is allowed at all."""

# For a chunk that takes a few seconds, but may have to compile first.
_PATIENCE = 300.0
_START_METHOD = "spawn"  # The progress bar has a thread, which a fork would not survive.


@dataclass
class _Tally:
    problems: int = 0
    exact: int = 0
    faulty: int = 0
    largest_gap: float = 0.0
    statuses: Counter[str] = field(default_factory=Counter)
    strategies: Counter[str] = field(default_factory=Counter)
    passes: Counter[int] = field(default_factory=Counter)
    gaps: list[float] = field(default_factory=list)
    """Only of strategies that are not convex."""

    def add(self, result: Trial, strategy: str) -> None:
        self.problems += 1
        self.exact += result.exact
        self.faulty += bool(result.faults)
        self.statuses[result.status] += 1
        self.strategies[strategy] += 1
        self.passes[result.passes] += 1
        if result.gap <= 1:  # An answer that misses its target rates has no gap.
            self.largest_gap = max(self.largest_gap, result.gap)
            if not strategies.get(strategy).convex:
                self.gaps.append(result.gap)

    def record(self) -> dict[str, Any]:
        gaps = np.quantile(self.gaps, GAP_QUANTILES).tolist() if self.gaps else []
        return vars(self) | {"passes": sorted(self.passes.items()), "gaps": gaps}


def run(parts: Mapping[str, range], workers: int, advance: Callable[[], object]) -> dict[str, Any]:
    """A tally for each part and family, and every finding. Calls `advance` after each problem."""
    tallies = {part: defaultdict[str, _Tally](_Tally) for part in parts}
    faults, shortfalls = [], []
    allowed = {part: math.ceil(MOST_SHORT * len(numbers)) for part, numbers in parts.items()}
    for part, result in _trials(parts, workers):
        allowed[part] -= result.short
        if result.short and allowed[part] < 0:
            result.faults.append(f"inaccurate, like more than {100 * MOST_SHORT:g}% of the part")
        number, family = result.number, trial.family_of(result.number)
        tallies[part][family].add(result, trial.strategy_of(part, number))
        faults += [{"part": part, "problem": number, "fault": fault} for fault in result.faults]
        if result.short:
            gap = result.gap if result.gap <= 1 else 1.0
            shortfalls.append({"part": part, "problem": number, "family": family, "gap": gap})
        advance()
    records = {
        part: {family: tally.record() for family, tally in families.items()}
        for part, families in tallies.items()
    }
    return {"parts": records, "faults": faults, "shortfalls": shortfalls}


def _trials(parts: Mapping[str, range], workers: int) -> Iterator[tuple[str, Trial]]:
    chunks = [
        (part, numbers[start : start + CHUNK])
        for part, numbers in parts.items()
        for start in range(0, len(numbers), CHUNK)
    ]
    pool = pebble.ProcessPool(workers, context=get_context(_START_METHOD))
    try:
        # A window at a time keeps the memory flat.
        for start in range(0, len(chunks), 50 * workers):
            window = chunks[start : start + 50 * workers]
            futures = [pool.schedule(trial.attempt, [*each], timeout=_PATIENCE) for each in window]
            for (part, chunk), future in zip(window, futures, strict=True):
                try:
                    results = future.result()
                except (TimeoutError, pebble.ProcessExpired) as error:
                    kind = "hang" if isinstance(error, TimeoutError) else "crash"
                    lost = [f"{kind} among problems {chunk[0]} to {chunk[-1]}"]
                    results = [Trial(number, lost) for number in chunk]
                yield from ((part, result) for result in results)
    finally:
        pool.stop()
        pool.join()
