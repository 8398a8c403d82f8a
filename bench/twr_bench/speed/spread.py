"""How the time varies between problems: the slow tail, and the gain of a warm start."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from timeit import repeat

import numpy as np

import twr
from twr.files import load_snapshots
from twr_bench.speed.measuring import Figure
from twr_bench.stress.trial import case

_TAIL_PROBLEMS = 10_000
_SNR_DB = 10.0

Series = tuple[str, list[twr.Channel]]


def tail() -> Iterator[Figure]:
    """The first 10,000 stress problems, drawn at N = 1024."""
    cases = (case(number, 1024) for number in range(_TAIL_PROBLEMS))
    times = np.sort([_best(partial(twr.solve, *each.problem, each.strategy)) for each in cases])
    slowest, typical = times[-len(times) // 100 :], np.median(times)
    yield Figure("Mean of the slowest 1%", slowest.mean() / typical, "× the median", at_most=20)
    yield Figure("The slowest problem", slowest[-1] / typical, "× the median")


def read_series(path: Path) -> Series:
    snapshots = load_snapshots(path, _SNR_DB)
    if len(snapshots) < 2:
        raise ValueError(f"{path} has one snapshot, and a warm start needs several")
    return path.name, snapshots


def warm_start(series: Sequence[Series]) -> Iterator[Figure]:
    """Successive snapshots at 10 dB, each started from the solution before it: the total time
    without a start over that with one. The drifting channel has N = 1024 and turns by 0.01 radians
    a step between two sets of Rayleigh taps.
    """
    for name, snapshots in [("A drifting channel", _drifting()), *series]:
        cold = warm = 0.0
        for before, now in itertools.pairwise(snapshots):
            solve = partial(twr.solve, now, now.n)
            cold += _best(solve)
            warm += _best(partial(solve, start=twr.solve(before, before.n)))
        yield Figure(f"{name}, N = {now.n}", cold / warm, "× a cold start")


def _drifting() -> list[twr.Channel]:
    taps = np.random.default_rng(0).normal(size=(2, 2, 4, 2)) @ [1, 1j]
    a, b = np.fft.fft(taps, 1024) * np.sqrt(10 ** (_SNR_DB / 10) / 8)
    return [twr.Channel(*abs(a * np.cos(x) + b * np.sin(x)) ** 2) for x in 0.01 * np.arange(300)]


def _best(call: Callable[[], object]) -> float:
    """The least of a few times, as an interruption would pass for a slow problem."""
    return min(repeat(call, number=1, repeat=5))
