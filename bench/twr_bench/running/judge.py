"""Scoring. It happens in the parent process, outside any timer and out of a solver's reach."""

import math
import warnings
from typing import NamedTuple

import numpy as np

import twr
from twr_bench.families import Problem
from twr_bench.results.schema import INVALID, Key, Row
from twr_bench.running.answers import Outcome
from twr_bench.running.timing import Cost

# Far below the finest accuracy in a report, so that the bound's own gap is charged to nobody.
_TIGHT = 1e-12


class Bracket(NamedTuple):
    """The optimum lies between these two. Both come from the NumPy checks."""

    attained: float = math.nan
    bound: float = math.nan


def bracket(problem: Problem, strategy: str) -> Bracket:
    """Score the default method's allocation, and evaluate the bound of its multipliers."""
    channel, power, rho = problem
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", twr.InaccurateWarning)
        s = twr.solve(channel, power, rho, strategy, _TIGHT, threads=1)
    attained = twr.score(channel, power, s.t, s.p1, s.p2, s.pr, rho, strategy).rate
    return Bracket(attained, twr.bound(channel, power, s.multipliers, rho, strategy))


def score(problem: Problem, strategy: str, outcome: Outcome) -> twr.Score:
    """What the allocation achieves, or a ValueError that says why it is none."""
    if outcome.allocation is None:
        raise ValueError(outcome.message)
    with np.errstate(all="ignore"):
        result = twr.score(
            problem.channel, problem.power, *outcome.allocation, problem.rho, strategy
        )
    if not math.isfinite(result.rate):
        raise ValueError("the allocation's rate is not finite")
    if strategy.endswith("-equal"):
        for name, powers in zip(("p1", "p2", "pr"), outcome.allocation[1:], strict=True):
            if np.ptp(powers) > 1e-9 * np.abs(powers).max():
                raise ValueError(f"{name} must be equal on all subcarriers for {strategy}")
    return result


def shortfall(rate: float, bound: float) -> float:
    """How far `rate` is below `bound`, relative to it."""
    return 0.0 if bound == 0 else 1 - rate / bound


def row(
    key: Key,
    solver: str,
    problem: Problem,
    strategy: str,
    optimum: Bracket,
    result: tuple[Outcome, Cost],
) -> Row:
    """The record of one solver on one instance."""
    outcome, cost = result
    record = Row(*key, solver, outcome.status)._replace(**cost._asdict(), **optimum._asdict())
    record = record._replace(claimed=outcome.claimed, message=outcome.message)
    if outcome.allocation is None:
        return record
    try:
        achieved = score(problem, strategy, outcome)
    except ValueError as error:
        return record._replace(status=INVALID, message=str(error))
    return record._replace(
        passes=outcome.passes,
        rate=achieved.rate,
        r12=achieved.r12,
        r21=achieved.r21,
        violation=abs(achieved.violation),
        error=shortfall(achieved.rate, optimum.bound),
    )
