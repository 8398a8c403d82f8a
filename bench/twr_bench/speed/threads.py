"""What threads gain on an idle machine, and what they cost on a busy one."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from statistics import geometric_mean
from time import perf_counter
from timeit import timeit

import numpy as np

import twr
from twr.kernels.threads import cores, side_by_side
from twr_bench.speed.measuring import SNRS_DB, Figure, Task, tasks

_FASTER = "times as fast as one thread"
_ROUNDS = 9
_BUSY_PER_CORE = 3
_BUSY_SECONDS = 4.0
# It says when it has begun, and ends by itself if this process is killed.
_SPIN = "import time; print(flush=True); end = time.time() + 60\nwhile time.time() < end: pass"


def threads() -> Iterator[Figure]:
    """One thread and two are timed in turn, from −10 to 40 dB. Two unrelated solves side by side
    show the most that this machine's cores and memory give. For the busy machine, three processes
    spin on each core for four seconds, and all the time of the solves in them is added up.
    """
    if cores() < 2:
        yield Figure("Two threads cannot be measured; cores available", cores(), "")
        return
    batches = (twr.channels.rayleigh(16, snr, seed=0, size=20_000) for snr in SNRS_DB)
    gain = geometric_mean(map(_batch_gain, batches))
    yield Figure("Two threads, a batch of 20,000 at N = 16", gain, _FASTER, at_least=1.7)
    gain, most = map(geometric_mean, zip(*map(_team_gains, tasks(2**20, 2)), strict=True))
    yield Figure("Two threads, one problem of N = 2^20", gain, _FASTER, at_least=1.7)
    yield Figure("Two threads, each with its own problem of N = 2^20", most, _FASTER)
    what = "The default threads on a busy machine, N = 65,536"
    yield Figure(what, _cost_when_busy(tasks(2**16, 1)), "times as long as one thread", at_most=1.5)


def _gains(one: Callable[[], object], *others: Callable[[], object]) -> list[float]:
    """The median time of `one` over that of each other call."""
    times = np.array([[timeit(call, number=1) for call in (one, *others)] for _ in range(_ROUNDS)])
    return list(np.median(times[:, :1] / times[:, 1:], axis=0))


def _batch_gain(batch: twr.Channel) -> float:
    return _gains(*(partial(twr.solve_batch, batch, 16.0, threads=k) for k in (1, 2)))[0]


def _team_gains(task: Task) -> tuple[float, float]:
    twins = [partial(twr.solve, twr.Channel(*task.links), **task.settings) for _ in range(2)]
    team, pair = _gains(
        partial(twins[0], threads=1),
        partial(twins[0], threads=2),
        lambda: side_by_side(lambda rank: twins[rank](threads=1), 2),
    )
    return team, 2 * pair


def _cost_when_busy(problems: list[Task]) -> float:
    calls = [partial(twr.solve, twr.Channel(*task.links), **task.settings) for task in problems]
    default = alone = 0.0
    with _busy(_BUSY_PER_CORE * cores()):
        end = perf_counter() + _BUSY_SECONDS
        while perf_counter() < end:
            default += timeit(lambda: [call() for call in calls], number=1)
            alone += timeit(lambda: [call(threads=1) for call in calls], number=1)
    return default / alone


@contextmanager
def _busy(processes: int) -> Iterator[None]:
    with ExitStack() as stack:
        line = [sys.executable, "-S", "-c", _SPIN]
        for _ in range(processes):
            process = stack.enter_context(subprocess.Popen(line, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            if process.stdout:
                process.stdout.readline()
        yield
