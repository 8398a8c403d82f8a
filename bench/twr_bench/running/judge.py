"""Scoring. It happens in the parent process, outside any timer and out of a solver's reach."""

import math
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

import twr
from twr import plugins
from twr.model.problem import Problem
from twr.plugins import Outcome
from twr_bench.results import curves
from twr_bench.results.analysis import share
from twr_bench.results.schema import INVALID, Row
from twr_bench.running.question import arguments
from twr_bench.running.tasks import Step

# Far below the finest accuracy in a report, so that the bound's own gap is charged to nobody.
_TIGHT = 1e-12


class Judge(NamedTuple):
    """Scores the answers to one problem, whose optimum lies between `attained` and `bound`."""

    problem: Problem
    tol: float
    """The accuracy of the run, by which an answer may also miss a target rate."""
    attained: float
    bound: float

    @property
    def infeasible(self) -> bool:
        """Whether the bound proves that no allocation meets the target rates."""
        return self.bound == self.problem.objective.form.worst

    def shortfall(self, value: float, optimum: float) -> float:
        """How far `value` is from `optimum`, as a share of it."""
        return 1 - float(share(value, optimum, self.problem.objective.form.minimises))

    def accurate(self, row: Row) -> bool:
        """Whether an answer is within the run's accuracy."""
        known = (
            math.isfinite(self.attained) and self.shortfall(self.attained, self.bound) < self.tol
        )
        return self.shortfall(row.rate, self.bound if known else self.attained) <= self.tol

    def scored(self, row: Row, outcome: Outcome) -> Row:
        """`row` with what the solver said, and what its allocation really achieves."""
        row = row._replace(status=outcome.status, message=outcome.message, claimed=outcome.claimed)
        row = row._replace(attained=self.attained, bound=self.bound)
        if outcome.allocation is None:
            return row
        try:
            achieved = self._score(outcome)
        except ValueError as error:
            return row._replace(status=INVALID, message=str(error))
        return row._replace(
            passes=outcome.passes,
            iterations=outcome.iterations,
            rate=achieved.value,
            r12=achieved.r12,
            r21=achieved.r21,
            violation=abs(achieved.violation),
            error=self.shortfall(achieved.value, self.bound),
        )

    def curve(self, steps: Iterable[Step], seconds: float) -> str:
        """Score each step of a solve that took `seconds` in all."""
        marks = []
        for number, progress, outcome in steps:
            try:
                value = outcome if isinstance(outcome, float) else self._score(outcome).value
            except ValueError:
                value = math.nan
            marks.append(curves.Mark(number, progress * seconds, value))
        return curves.write(marks)

    def _score(self, outcome: Outcome) -> twr.Score:
        achieved = plugins.score(self.problem, outcome, self.tol)
        if self.problem.strategy.equal_power and outcome.allocation:
            vectors = [p for given in outcome.allocation.powers for p in np.atleast_2d(given)]
            if any((np.ptp(p, axis=-1) > 1e-9 * np.abs(p).max()).any() for p in vectors):
                name = self.problem.strategy.name
                raise ValueError(f"the powers must be equal on all subcarriers for {name}")
        if not math.isfinite(achieved.value):
            raise ValueError("the allocation misses the target rates")
        return achieved


def appoint(problem: Problem, tol: float) -> Judge:
    """Solve by the default method, and check its allocation and its bound in plain NumPy."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", twr.InaccurateWarning)
        solution = twr.solve(**arguments(problem), tol=_TIGHT, threads=1)
    attained = plugins.score(problem, plugins.read(solution)).value
    bound = twr.bound(**arguments(problem), multipliers=solution.multipliers)
    return Judge(problem, tol, attained if math.isfinite(attained) else math.nan, bound)
