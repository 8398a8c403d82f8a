"""What a worker process is asked to do. A process serves one solver."""

import gc
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from time import perf_counter
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from twr import plugins
from twr.model.problem import Problem
from twr.plugins import Outcome
from twr_bench.results import curves
from twr_bench.results.schema import CRASHED, FAILED, MEMORY, TIMED, USER, Entrant
from twr_bench.running import answers, solvers, timing
from twr_bench.running.timing import Cost

_LARGEST_CURVE = 2**14
"""Above this N, copies of a solver's steps would take too much memory."""
_LONG_ITERATION = 2.0
"""Seconds from which a single iteration is timed only once."""


class Step(NamedTuple):
    number: int
    progress: float
    """The share of the solve's time that had passed."""
    outcome: Outcome | float
    """An allocation to score, or the value that one of twr's methods traced."""


_entrant: Entrant
_solver: solvers.Loaded
_latest: list[Callable[[], object]] = []
"""The call that `repeat` is to time again."""


def load(entrant: Entrant, sample: Problem) -> str:
    """Import the solver, and return the digest of its code."""
    global _entrant, _solver
    try:
        _entrant, _solver = entrant, solvers.load(entrant, sample)
    except BaseException as error:
        # A new exception, since the parent may not be able to unpickle the user's.
        text = str(error) if type(error) is ValueError else plugins.cause(error)
        raise ValueError(text) from None
    return _solver.code


def warm_up(samples: Sequence[Problem]) -> None:
    """Let the solver compile and import what it needs, on small problems."""
    for problem in samples:
        with suppress(BaseException):  # If it fails on real instances too, their rows will say so.
            _drain(_solver.bind(problem, solvers.tolerances(_entrant, problem)[0]))
    threadpool_limits(1)  # For libraries that ignore the environment.
    gc.collect()
    gc.freeze()  # Collections then skip the imported modules, and stay short.


def first_call(problem: Problem, tol: float | None) -> tuple[Outcome, Cost, list[Step]]:
    """Call the solver once, and return its answer with the steps that led to it."""
    call, watcher = _solver.bind(problem, tol), _Watcher(problem.channel.n <= _LARGEST_CURVE)
    # A user's solver may wait for another process, and is not taken at its word about its time.
    trusted = _entrant.kind != USER
    try:
        answer, cost = timing.first_call(lambda: watcher.watch(call), processor=trusted)
        outcome = answer if isinstance(answer, Outcome) and watcher.used else answers.read(answer)
    except BaseException as error:
        return _failure(error), Cost(), []
    _latest[:] = [(lambda: _drain(call)) if watcher.used else call]
    if not trusted:
        seconds = max(cost.seconds - watcher.paused, timing.TICK)
        peak = max(cost.peak_bytes - watcher.bytes_kept(), 0)
        cost = cost._replace(seconds=seconds, solver_seconds=seconds, peak_bytes=peak)
    steps = [step._replace(progress=step.progress / cost.seconds) for step in watcher.steps]
    return outcome, cost, steps


def repeat(first: Cost, patience: float) -> tuple[Outcome | None, Cost]:
    """Time the latest call again. There is an outcome only if that goes wrong."""
    trusted = _entrant.kind != USER
    try:
        cost = timing.best(_latest.pop(), first, patience, processor=trusted)
    except BaseException as error:
        return _failure(error), Cost()
    return None, cost if trusted else cost._replace(solver_seconds=cost.seconds)


def trace(problem: Problem) -> list[Step]:
    """The value after each iteration of one of twr's methods, from a call that is not timed."""
    call: Any = _solver.bind(problem, _entrant.tol)
    values = call(trace=True).trace.value.tolist() if problem.channel.n <= _LARGEST_CURVE else []
    steps: list[Step] = []
    for number, value in enumerate(values, 1):
        if number == len(values) or curves.worth_keeping(number, steps[-1].number if steps else 0):
            steps.append(Step(number, number / len(values), float(value)))
    return steps


def one_iteration(problem: Problem) -> tuple[Outcome, Cost, float]:
    """Time an iteration of a dense solver, and the factorisation in it. Count short-step's too."""
    from twr_reference import iterations  # It needs SciPy, which would slow every worker's start.

    stated = problem.channel, problem.budgets, problem.rho, problem.strategy.name
    try:
        timed, cost = timing.first_call(lambda: iterations.time_one(*stated, _entrant.name))
        samples: list[Any] = [timed]
        while len(samples) < timing.FEWEST_CALLS and samples[0].seconds < _LONG_ITERATION:
            samples.append(iterations.time_one(*stated, _entrant.name))
        count = None
        if _entrant.name == "short-step":
            count = iterations.count_short_steps(*stated, _entrant.tol)
    except BaseException as error:
        return _failure(error), Cost(), math.nan
    seconds, factor_seconds = min(samples, key=lambda sample: sample.seconds)
    cost = cost._replace(seconds=seconds, solver_seconds=seconds, repeats=len(samples))
    return Outcome(TIMED, iterations=count or math.nan), cost, factor_seconds or math.nan


class _Watcher:
    """Follows a solver that yields allocations, and copies each with the clock stopped."""

    def __init__(self, keep: bool) -> None:
        self.used, self.paused = False, 0.0
        self.steps: list[Step] = []
        """Their `progress` is still in seconds."""
        self._keep = keep

    def watch(self, call: Callable[[], object]) -> object:
        began, result = perf_counter(), call()
        if not isinstance(result, Iterator):
            return result
        self.used, last = True, None
        for number, answer in enumerate(plugins.steps(result), 1):
            stopped = perf_counter()
            last = Step(number, stopped - began - self.paused, answers.read(answer))
            if self._keep and curves.worth_keeping(number, self._last_kept()):
                self.steps.append(last)
            self.paused += perf_counter() - stopped
        if last is None:
            return Outcome(FAILED, "the solver yielded no allocation")
        if self._keep and self._last_kept() < last.number:
            self.steps.append(last)
        return last.outcome

    def _last_kept(self) -> int:
        return self.steps[-1].number if self.steps else 0

    def bytes_kept(self) -> int:
        kept = (getattr(step.outcome, "allocation", None) for step in self.steps)
        return sum(array.nbytes for allocation in kept if allocation for array in allocation.powers)


def _drain(call: Callable[[], object]) -> None:
    deque(plugins.steps(call()), maxlen=0)


def _failure(error: BaseException) -> Outcome:
    return Outcome(MEMORY if isinstance(error, MemoryError) else CRASHED, plugins.cause(error))
