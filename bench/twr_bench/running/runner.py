"""The order of a run: every solver on one instance, then on the next."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from twr_bench.results.schema import OVER_LIMIT, SCALING, SKIPPED, Key, Manifest, Row
from twr_bench.running import judge
from twr_bench.running.suites import Instance
from twr_bench.running.worker import Worker

_TRIES_AT_ONE_SIZE = 2


class _History:
    """Where each solver has hit a limit. It follows from the rows, so it survives a restart."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self.done: set[tuple[Key, str]] = set()
        self._hits: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)
        self._in_time: set[tuple[tuple[str, ...], int]] = set()
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> None:
        self.done.add((row.key, row.solver))
        series = (row.solver, row.suite, row.family, row.snr_db)
        if row.status in OVER_LIMIT:
            self._hits[series].append(row.n)
        elif row.status != SKIPPED:
            self._in_time.add((series, row.n))

    def reason_to_skip(self, key: Key, solver: str) -> str:
        series = (solver, key.suite, key.family, key.snr_db)
        hits = self._hits[series]
        hopeless = (
            key.suite == SCALING
            and len(hits) >= _TRIES_AT_ONE_SIZE
            and (series, key.n) not in self._in_time
        )
        if hits and (min(hits) < key.n or hopeless):
            return f"hit a limit at N = {min(hits)}"
        return ""


def run(
    instances: Sequence[Instance],
    workers: Sequence[Worker],
    manifest: Manifest,
    saved: Iterable[Row],
    announce: Callable[[str], None],
) -> Iterator[Row]:
    """Yield each row that is not among the `saved` ones, as soon as it is measured."""
    history = _History(saved)
    for index, instance in enumerate(instances):
        key, problem = instance.key, None
        # Rotating the order keeps any one solver from always running after the same other.
        first = index % len(workers)
        for worker in [*workers[first:], *workers[:first]]:
            name = worker.entrant.name
            if (key, name) in history.done or not instance.takes(name):
                continue
            if reason := history.reason_to_skip(key, name):
                row = Row(*key, name, SKIPPED, message=reason)
            else:
                announce(f"{key.suite}, N = {key.n}: {name}")
                if problem is None:
                    problem = instance.build()
                    optimum = judge.bracket(problem, manifest.strategy)
                result = worker.measure(problem, manifest.time_limits[key.suite])
                row = judge.row(key, name, problem, manifest.strategy, optimum, result)
            history.add(row)
            yield row
