"""The order of a run: every solver on one instance, then on the next."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from time import perf_counter

from twr_bench.results.schema import (
    DENSE,
    INACCURATE,
    OPTIMAL,
    OURS,
    TIMED,
    UNTRIED,
    USER,
    Manifest,
    Row,
)
from twr_bench.running import judge, solvers
from twr_bench.running.history import History
from twr_bench.running.judge import Judge
from twr_bench.running.presets import Effort
from twr_bench.running.suites import Suite
from twr_bench.running.worker import Worker


def run(
    suites: Sequence[Suite],
    workers: Sequence[Worker],
    manifest: Manifest,
    saved: Iterable[Row],
    announce: Callable[[str], None],
) -> Iterator[Row]:
    """Yield each row that is not among the `saved` ones, as soon as it is measured."""
    history, cold = History(saved), set(workers)
    traced = any(worker.entrant.kind == USER for worker in workers)
    instances = [(suite, instance) for suite in suites for instance in suite.instances]
    for index, (suite, instance) in enumerate(instances):
        key, referee = instance.key, None
        # Rotating the order keeps any one solver from always running after the same other.
        first = index % len(workers)
        for worker in [*workers[first:], *workers[:first]]:
            name = worker.entrant.name
            if (key, name) in history.done or not instance.takes(name):
                continue
            if (row := history.excuse(suite, key, name)) is None:
                announce(f"{key.suite}, N = {key.n}: {name}")
                referee = referee or judge.appoint(instance.build(), manifest.tol)
                if worker in cold:  # Compiling is not charged to the time budget.
                    worker.warm_up()
                    cold.remove(worker)
                began, row = perf_counter(), Row(*key, name, UNTRIED, message="infeasible")
                if key.suite == DENSE:
                    row = _one_iteration(row, worker, referee, suite.effort)
                elif not referee.infeasible:
                    row = _solve(row, worker, referee, suite.effort, traced)
                row = row._replace(spent_seconds=perf_counter() - began)
            history.add(row)
            yield row


def _solve(blank: Row, worker: Worker, referee: Judge, effort: Effort, traced: bool) -> Row:
    """Time the solver at the loosest tolerance that brings it within the run's accuracy."""
    earlier = None
    for tol in solvers.tolerances(worker.entrant, referee.problem):
        outcome, cost, steps = worker.first_call(referee.problem, tol, effort.time_limit)
        row = referee.scored(blank._replace(tol=tol or math.nan, **cost._asdict()), outcome)
        if outcome.allocation is None and earlier is not None:
            # Its word "optimal" was for a tolerance that was too loose, so it does not count.
            status = INACCURATE if earlier.status == OPTIMAL else earlier.status
            return earlier._replace(status=status, message=f"at tol = {tol:g}: {row.message}")
        if outcome.status != OPTIMAL or referee.accurate(row):
            break
        earlier = row
    if math.isnan(row.rate):
        return row
    failure, cost = worker.repeat(cost, effort.patience, effort.time_limit)
    if failure is not None:
        return referee.scored(blank._replace(**cost._asdict()), failure)
    if traced and worker.entrant.kind == OURS:
        steps = worker.trace(referee.problem, effort.time_limit)
    return row._replace(**cost._asdict(), curve=referee.curve(steps, cost.seconds))


def _one_iteration(blank: Row, worker: Worker, referee: Judge, effort: Effort) -> Row:
    outcome, cost, factor_seconds = worker.one_iteration(referee.problem, effort.time_limit)
    row = blank._replace(status=outcome.status, message=outcome.message, **cost._asdict())
    if row.status != TIMED:
        return row
    return row._replace(iterations=outcome.iterations, factor_seconds=factor_seconds)
