"""Which instances a solver is spared. It all follows from the rows, so it survives a restart."""

from collections import defaultdict
from collections.abc import Iterable

from twr_bench.results.schema import ACCURACY, OVER_LIMIT, SCALING, SKIPPED, UNTRIED, Key, Row
from twr_bench.running.suites import Suite
from twr_reference.iterations import DENSE

_OVER_BUDGET = "beyond the time budget"
_TRIES_AT_ONE_SIZE = 2
# The first round plans on less than its share, since independent fading takes up to twice as long.
_PLANNED = 0.6


class History:
    """Where each solver has hit a limit, and what it has spent of its time budget."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self.done: set[tuple[Key, str]] = set()
        self._hits: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)
        self._in_time: set[tuple[tuple[str, ...], int]] = set()
        self._spent: defaultdict[tuple[str, str], float] = defaultdict(float)
        self._latest: dict[tuple[str, str], Row] = {}
        self._out_of_reach: dict[tuple[str, str], int] = {}
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> None:
        self.done.add((row.key, row.solver))
        series, account = (row.solver, row.suite, row.family, row.snr_db), (row.solver, row.suite)
        if row.status in OVER_LIMIT:
            self._hits[series].append(row.n)
        elif row.status not in (SKIPPED, UNTRIED):
            self._in_time.add((series, row.n))
        if row.spent_seconds > 0:
            self._spent[account] += row.spent_seconds
            self._latest[account] = row
        if row.status == UNTRIED and row.message == _OVER_BUDGET:
            self._out_of_reach[account] = min(row.n, self._out_of_reach.get(account, row.n))

    def excuse(self, suite: Suite, key: Key, solver: str) -> Row | None:
        """The row of an instance that the solver is not to try."""
        if self._over_budget(suite, key, solver):
            return Row(*key, solver, UNTRIED, message=_OVER_BUDGET)
        series = (solver, key.suite, key.family, key.snr_db)
        hits = self._hits[series]
        hopeless = (
            key.suite == SCALING
            and len(hits) >= _TRIES_AT_ONE_SIZE
            and (series, key.n) not in self._in_time
        )
        if hits and (min(hits) < key.n or hopeless):
            return Row(*key, solver, SKIPPED, message=f"hit a limit at N = {min(hits)}")
        return None

    def _over_budget(self, suite: Suite, key: Key, solver: str) -> bool:
        """The first round of sizes decides how far the solver goes in all of them."""
        budget, account = suite.effort.budget, (solver, key.suite)
        if budget is None:
            return False
        if sum(self._spent.values()) >= budget.run:
            return True
        if account not in self._latest:
            return False
        spent, latest, allowed = self._spent[account], self._latest[account], budget.of(solver)
        if spent >= allowed or key.n >= self._out_of_reach.get(account, key.n + 1):
            return True
        if key.suite == ACCURACY or key._replace(n=0) != suite.instances[0].key._replace(n=0):
            return False
        # A dense solver's whole solves end before its cubic cost takes over.
        exponent = 1 if solver not in DENSE else 2 if key.suite == SCALING else 3
        forecast = latest.spent_seconds * (key.n / latest.n) ** exponent
        return spent + forecast > _PLANNED * allowed / suite.rounds
