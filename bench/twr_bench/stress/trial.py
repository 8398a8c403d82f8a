"""One numbered stress problem, and everything that can be wrong with its answer."""

import math
import warnings
from decimal import Decimal
from typing import NamedTuple

import numpy as np

import twr
from twr_bench.families import FAMILIES, Problem, draw
from twr_bench.stress import exact

TOL = 1e-9

# How far two double-precision evaluations of the same rate or bound may differ.
_ROUNDING = 1e-12

# Half of the problems mix the traits.
_ROTA = (*FAMILIES, *["mixed"] * (len(FAMILIES) - 2))

# Each is prime to the others and to the length of the rota, so that all combinations occur.
_CUTSET_EVERY = 3
_LARGE_EVERY = 101
_EXACT_EVERY = 19

_LARGEST = 10_000


class Case(NamedTuple):
    family: str
    strategy: str
    problem: Problem


class Trial(NamedTuple):
    number: int
    family: str
    gap: float
    passes: int
    exact: bool
    """Whether it was checked in extended precision too."""
    faults: list[str]


def family_of(number: int) -> str:
    return _ROTA[number % len(_ROTA)]


def case(number: int, n: int | None = None) -> Case:
    """Problem `number`, on `n` subcarriers if that is given."""
    if n is None and number % _LARGE_EVERY == 0:
        n = int(100 * (_LARGEST / 100) ** np.random.default_rng(number).random())
    strategy = "df" if number % _CUTSET_EVERY else "cutset"
    return Case(family_of(number), strategy, draw(family_of(number), number, n))


def attempt(numbers: range) -> list[Trial]:
    """Solve and check these problems."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", twr.InaccurateWarning)
        return [_attempt(number) for number in numbers]


def _attempt(number: int) -> Trial:
    family, strategy, problem = case(number)
    precise = number % _EXACT_EVERY == 0
    try:
        solution = twr.solve(*problem, strategy, TOL)
        found = faults(problem, solution)
        if precise and not found:
            found = exact_faults(problem, solution)
    except Exception as error:  # Whatever it is, it is a finding.
        return Trial(number, family, math.nan, 0, False, [f"{type(error).__name__}: {error}"])
    return Trial(number, family, solution.gap, solution.passes, precise, found)


def faults(problem: Problem, solution: twr.Solution) -> list[str]:
    """What `twr.score` and `twr.bound` find wrong with a solution."""
    channel, power, rho = problem
    s = solution
    numbers = [s.rate, s.upper_bound, s.t], s.p1, s.p2, s.pr, *s.multipliers
    if not np.isfinite(np.concatenate(numbers)).all():
        return ["not finite"]
    score = twr.score(channel, power, s.t, s.p1, s.p2, s.pr, rho, s.strategy)
    bound = twr.bound(channel, power, s.multipliers, rho, s.strategy)
    return _findings(s, score.violation == 0, score.rate, bound, _ROUNDING)


def exact_faults(problem: Problem, solution: twr.Solution) -> list[str]:
    """The same in extended precision, where the bound gets no allowance for rounding."""
    found = _findings(solution, *exact.evaluate(problem, solution), 0.0)
    return [f"{fault} in extended precision" for fault in found]


def _findings(
    solution: twr.Solution,
    feasible: bool,
    rate: float | Decimal,
    bound: float | Decimal,
    allowance: float,
) -> list[str]:
    optimal = solution.status == twr.Status.OPTIMAL
    holds = {
        "infeasible": feasible,
        "misstated rate": math.isclose(rate, solution.rate, rel_tol=_ROUNDING),
        "unproven bound": bound <= solution.upper_bound * (1 + allowance),
        "false bound": rate <= solution.upper_bound,
        "false optimal": not optimal or float(rate) >= (1 - TOL - allowance) * float(bound),
        "inaccurate": optimal,
    }
    return [fault for fault, good in holds.items() if not good]
