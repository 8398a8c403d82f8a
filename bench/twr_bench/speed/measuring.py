"""What the speed measurements share."""

import statistics
from collections.abc import Callable
from typing import NamedTuple

import twr_reference
from twr.channels import rayleigh
from twr_bench.families import Problem
from twr_bench.running import timing

SNRS_DB = range(-10, 41, 10)


class Figure(NamedTuple):
    """One measured number, and its target if it has one."""

    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return self.value >= self.at_least
        return None if self.at_most is None else self.value <= self.at_most


def problem(n: int, snr_db: float, seed: int) -> Problem:
    """The paper's channel. It is reciprocal for an even seed."""
    return Problem(rayleigh(n, snr_db, reciprocal=seed % 2 == 0, seed=seed), (float(n),) * 3, 1.0)


def problems(n: int, each: int) -> list[Problem]:
    """`each` problems at every SNR, all on different channels."""
    return [problem(n, snr, i * each + k) for i, snr in enumerate(SNRS_DB) for k in range(each)]


def seconds(call: Callable[[], object]) -> float:
    """The median time of a call, after a warm-up."""
    call()
    return statistics.median(timing.repeated(call, timing.Cost(0.0)).seconds for _ in range(3))


def peer_seconds(task: Problem, strategy: str, solvers: tuple[str, ...]) -> float:
    """The least solver-only time of these peers. One that gives up early gets that time."""
    installed = list(filter(twr_reference.available, solvers))
    repeats = 5 if task.channel.n < 100 else 1
    return min(
        statistics.median(
            twr_reference.solve(*task, strategy, solver).solver_seconds for _ in range(repeats)
        )
        for solver in installed
    )
