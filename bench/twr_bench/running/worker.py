"""A solver in a process of its own, under limits on time and memory."""

import math
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, wait
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any, NamedTuple

import pebble
import psutil

from twr.model.problem import Problem
from twr.plugins import Outcome
from twr_bench.results.schema import CRASHED, MEMORY, TIMEOUT, USER, Entrant
from twr_bench.running import tasks
from twr_bench.running.confine import confine
from twr_bench.running.tasks import Step
from twr_bench.running.timing import FEWEST_CALLS, Cost

_POLL_SECONDS = 0.05
# On top of the limits: for passing arrays, for repeating a short call, and for a compiler.
_SPARE_SECONDS = 0.5
_SPARE_BYTES = 2**31
_SETUP_SECONDS = 900.0


class Limits(NamedTuple):
    memory: float
    """Bytes of resident memory beyond what the warmed-up process holds."""
    warm_up: float
    """Seconds for a user's solver to warm up."""


class _StoppedError(Exception):
    """The process is gone. The arguments are a status and a message."""


class Worker:
    """Runs one solver. After a time-out or a crash, the next call gets a new process."""

    def __init__(self, entrant: Entrant, samples: list[Problem], limits: Limits) -> None:
        """`samples` are small problems like the run's, to warm up on."""
        self.entrant = entrant
        self._samples, self._limits, self._size = samples, limits, 0
        self._pool: Any = None
        self._family: list[psutil.Process] = []  # The process, then those that it started.
        self._resting: int | None = None
        self._warm_up_failure = ""

    def start(self) -> None:
        """Start the process and import the solver, or raise a ValueError that says why not."""
        spawn = multiprocessing.get_context("spawn")
        self._pool = pebble.ProcessPool(1, initializer=confine, context=spawn)
        try:
            with _ctrl_c_held():  # The first task starts the process.
                pid = self._pool.schedule(os.getpid)
            self._family = [psutil.Process(pid.result(_SETUP_SECONDS))]
            seconds = max(self._limits.warm_up, 60.0)
            code = self._call(seconds, _SPARE_BYTES, tasks.load, self.entrant, self._samples[0])
        except (ValueError, _StoppedError) as error:
            self.stop()
            raise ValueError(f"cannot load {self.entrant.name}: {error.args[-1]}") from None
        if self.entrant.code and self.entrant.kind == USER and code != self.entrant.code:
            raise ValueError(f"{self.entrant.name} was edited during the run")
        self.entrant = self.entrant._replace(code=self.entrant.code or code)

    def warm_up(self) -> None:
        """Get ready to measure. A solver that does not survive this is then run without it."""
        if self._resting is not None:
            return
        if self._pool is None:
            self.start()
        if not self._warm_up_failure:
            seconds = self._limits.warm_up if self.entrant.kind == USER else _SETUP_SECONDS
            try:
                self._call(
                    seconds, self._limits.memory + _SPARE_BYTES, tasks.warm_up, self._samples
                )
            except _StoppedError as stopped:
                self._warm_up_failure = f"; its warm-up failed too: {stopped.args[1]}"
                self.start()
        self._resting = self._resident()

    def first_call(
        self, problem: Problem, tol: float | None, time_limit: float
    ) -> tuple[Outcome, Cost, list[Step]]:
        """Solve once. Whatever the solver does, this and the next three return."""
        self.warm_up()
        self._size = problem.channel.n
        try:
            outcome, cost, steps = self._limited(time_limit, tasks.first_call, problem, tol)
        except _StoppedError as stopped:
            return *self._stopped(stopped, time_limit), []
        if cost.seconds > time_limit:
            return *self._stopped(_StoppedError(TIMEOUT, ""), time_limit), []
        if cost.peak_bytes > self._limits.memory:
            return Outcome(MEMORY, self._too_large()), cost, []
        return outcome, cost, steps

    def repeat(
        self, first: Cost, patience: float, time_limit: float
    ) -> tuple[Outcome | None, Cost]:
        """Time the latest call again. There is an outcome only if that goes wrong."""
        try:
            failure, cost = self._limited(FEWEST_CALLS * time_limit, tasks.repeat, first, patience)
        except _StoppedError as stopped:
            return self._stopped(stopped, time_limit)
        return failure, cost

    def trace(self, problem: Problem, time_limit: float) -> list[Step]:
        """The steps of one of twr's methods."""
        try:
            return list(self._limited(time_limit, tasks.trace, problem))
        except _StoppedError:
            return []

    def one_iteration(self, problem: Problem, time_limit: float) -> tuple[Outcome, Cost, float]:
        """An iteration of a dense solver, and the seconds of its factorisation."""
        self.warm_up()
        try:
            outcome, cost, factor_seconds = self._limited(time_limit, tasks.one_iteration, problem)
        except _StoppedError as stopped:
            return *self._stopped(stopped, time_limit), math.nan
        return outcome, cost, factor_seconds

    def _limited(self, time_limit: float, task: Callable[..., Any], *args: object) -> Any:
        # The input arrives as bytes, and is then copied twice.
        allowed = (self._resting or 0) + self._limits.memory + 3 * 32 * self._size
        return self._call(time_limit + _SPARE_SECONDS + 1e-6 * self._size, allowed, task, *args)

    def _stopped(self, error: _StoppedError, time_limit: float) -> tuple[Outcome, Cost]:
        status, message = error.args
        cost = Cost()
        if status == TIMEOUT:
            message, cost = f"over the limit of {time_limit:g} s", Cost(time_limit, time_limit)
        return Outcome(status, message + self._warm_up_failure), cost

    def stop(self) -> None:
        """End the process and those that it started."""
        pool, self._pool, self._resting = self._pool, None, None
        if pool is not None:
            pool.stop()
            self._resident()
            for process in self._family[1:]:
                with suppress(psutil.Error):
                    process.kill()
            pool.join()
        self._family = []

    def _call(self, seconds: float, memory: float, task: Callable[..., Any], *args: object) -> Any:
        """Pebble keeps the time. Memory is watched from here, which works on every system."""
        try:
            future = self._pool.schedule(task, args, timeout=seconds)
            gone = 0
            while not wait([future], _POLL_SECONDS).done:
                if self._resident() > memory:
                    raise _StoppedError(MEMORY, self._too_large())
                # Pebble reports any other end within a moment, but overlooks exit code 0.
                gone += not self._family[0].is_running()
                if gone > 4:
                    raise _StoppedError(CRASHED, _ending(0))
            return future.result()
        except _StoppedError as error:
            stopped = error
        except TimeoutError:
            stopped = _StoppedError(TIMEOUT, f"no answer in {seconds:g} s")
        except pebble.ProcessExpired as error:
            stopped = _StoppedError(CRASHED, _ending(error.exitcode))
        except (BrokenExecutor, RuntimeError):
            stopped = _StoppedError(CRASHED, "the process ended between two calls")
        self.stop()
        raise stopped

    def _resident(self) -> int:
        with suppress(psutil.Error, IndexError):
            self._family[1:] = self._family[0].children(recursive=True)
        total = 0
        for process in self._family:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def _too_large(self) -> str:
        return f"over the limit of {math.ceil(self._limits.memory / 2**20)} MiB"


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A new process inherits this, so Ctrl-C cannot make it print a traceback as it starts."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _ending(exit_code: int) -> str:
    if exit_code < 0:
        return f"the process died of signal {-exit_code} ({signal.strsignal(-exit_code)})"
    return f"the process exited with code {exit_code}"
