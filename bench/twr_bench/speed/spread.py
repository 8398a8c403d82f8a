"""How the time varies between problems: the slow tail, and the gain of a warm start."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from timeit import repeat

import numpy as np

import twr
from twr.files import load_snapshots
from twr_bench.families import FAMILIES, draw
from twr_bench.speed.measuring import Figure, fading

_TAIL_PROBLEMS = 10_000
_SNR_DB = 10.0
_FEW_PERCENT = 1.05

Series = tuple[str, list[twr.Channel]]


def tail() -> Iterator[Figure]:
    """10,000 DF problems at N = 1024, from each family of the stress test in turn."""
    problems = (draw(FAMILIES[k % len(FAMILIES)], k, 1024) for k in range(_TAIL_PROBLEMS))
    times = np.sort([_best(partial(twr.solve, *problem)) for problem in problems])
    slowest, typical = times[-len(times) // 100 :], np.median(times)
    yield Figure(
        "Mean of the slowest 1%",
        slowest.mean() / typical,
        "times as long as the median",
        at_most=20,
    )
    yield Figure("The slowest problem", slowest[-1] / typical, "times as long as the median")


def read_series(path: Path) -> Series:
    snapshots = load_snapshots(path, _SNR_DB)
    if len(snapshots) < 2:
        raise ValueError(f"{path} has one snapshot, and a warm start needs several")
    return path.name, snapshots


def warm_start(series: Sequence[Series]) -> Iterator[Figure]:
    """Successive snapshots at 10 dB, each started from the solution before it: the total time with
    a start over that without. The drifting channel turns by 0.01 radians a step between two sets
    of Rayleigh taps. Unrelated channels show what a start costs when it is of no use.
    """
    unrelated = [
        ("Unrelated channels", [fading(n, _SNR_DB, True, True, seed) for seed in range(200)])
        for n in (16, 1024)
    ]
    for name, snapshots in [("A drifting channel", _drifting()), *series, *unrelated]:
        cold = warm = 0.0
        for before, now in itertools.pairwise(snapshots):
            cold += _best(partial(twr.solve, now, now.n, start=None))
            warm += _best(partial(twr.solve, now, now.n, start=twr.solve(before, before.n)))
        unit = "times as long as a cold start"
        yield Figure(f"{name}, N = {now.n}", warm / cold, unit, at_most=_FEW_PERCENT)


def _drifting() -> list[twr.Channel]:
    taps = np.random.default_rng(0).normal(size=(2, 2, 4, 2)) @ [1, 1j]
    a, b = np.fft.fft(taps, 1024) * np.sqrt(10 ** (_SNR_DB / 10) / 8)
    return [twr.Channel(*abs(a * np.cos(x) + b * np.sin(x)) ** 2) for x in 0.01 * np.arange(300)]


def _best(call: Callable[[], object]) -> float:
    """The least of a few times, as an interruption would pass for a slow problem."""
    return min(repeat(call, number=1, repeat=5))
