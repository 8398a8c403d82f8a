"""How time and memory grow with N, and shrink with threads."""

import copy
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from timeit import timeit

import numpy as np

import twr
from twr.kernels.threads import cores, side_by_side
from twr_bench.families import Problem
from twr_bench.running.timing import first_call
from twr_bench.speed.measuring import SNRS_DB, Figure, problem, problems, seconds


def sizes() -> Iterator[Figure]:
    """One thread, on the same 12 channels at each size (6 for the other strategies, whose figure is
    the largest time per subcarrier over the least). Memory is the rise in resident memory during
    twr.solve, the result included, over the size of a reciprocal channel's gains.
    """
    small, large = (_per_subcarrier(problems(n, 2), "df") for n in (2**12, 2**20))
    yield Figure("Time per subcarrier, N = 2^20 over 2^12", large / small, "×", at_most=1.5)
    yield Figure("Time per subcarrier, N = 2^20", large * 1e9, "ns")
    for strategy, name in (("df-subcarrier", "Per-subcarrier DF"), ("af", "AF")):
        times = [_per_subcarrier(problems(n, 1), strategy) for n in (2**8, 2**12, 2**16)]
        what = f"{name}: spread of the time per subcarrier, N = 256 to 65,536"
        yield Figure(what, max(times) / min(times), "×", at_most=3)
    task = problem(2**24, 10, 0)
    _, cost = first_call(partial(twr.solve, *task))
    extra = cost.peak_bytes / (2 * task.channel.up1.nbytes)
    yield Figure("Extra memory, N = 2^24", extra, "× the input", at_most=2)


def threads() -> Iterator[Figure]:
    """The time on one thread over that on two, measured in turn, from −10 to 40 dB. Two unrelated
    solves side by side show the most that this machine's cores and memory give.
    """
    if cores() < 2:
        yield Figure("Two threads cannot be measured; cores available", cores(), "")
        return
    batches = (twr.channels.rayleigh(16, snr, seed=0, size=20_000) for snr in SNRS_DB)
    gain = geometric_mean(map(_batch_gain, batches))
    yield Figure("Two threads, a batch of 20,000 at N = 16", gain, "× one thread", at_least=1.7)
    gain, most = map(geometric_mean, zip(*map(_team_gains, problems(2**20, 2)), strict=True))
    yield Figure("Two threads, one problem of N = 2^20", gain, "× one thread", at_least=1.7)
    yield Figure("Two threads, each with its own problem of N = 2^20", most, "× one thread")


def _per_subcarrier(tasks: list[Problem], strategy: str) -> float:
    times = (seconds(partial(twr.solve, *task, strategy, threads=1)) for task in tasks)
    return geometric_mean(times) / tasks[0].channel.n


def _gains(one: Callable[[], object], *others: Callable[[], object]) -> list[float]:
    """The median time of `one` over that of each other call."""
    times = np.array([[timeit(call, number=1) for call in (one, *others)] for _ in range(15)])
    return list(np.median(times[:, :1] / times[:, 1:], axis=0))


def _batch_gain(batch: twr.Channel) -> float:
    return _gains(*(partial(twr.solve_batch, batch, 16.0, threads=k) for k in (1, 2)))[0]


def _team_gains(task: Problem) -> tuple[float, float]:
    twins = task, copy.deepcopy(task)
    team, pair = _gains(
        partial(twr.solve, *task, threads=1),
        partial(twr.solve, *task, threads=2),
        lambda: side_by_side(lambda rank: twr.solve(*twins[rank], threads=1), 2),
    )
    return team, 2 * pair
