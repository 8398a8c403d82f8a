"""The numbered problems of each part of the stress test, and the trial of one."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

import twr
from twr import strategies
from twr.checks.scoring import ROUNDING
from twr.model.channel import LINKS
from twr_bench import baselines, general, judging
from twr_bench.families import FAMILIES, Problem, draw
from twr_bench.stress import exact
from twr_bench.stress.parts import GENERAL, PAPER, PROTOCOLS

TOL = 1e-9

# Half of the problems mix the traits.
_ROTA = (*FAMILIES, *["mixed"] * (len(FAMILIES) - 2))

# Each is prime to the others and to the length of the rota, so that all combinations occur.
_CUTSET_EVERY = 3
_SUM_RATE_EVERY = 17
_EXACT_EVERY = 19
_LARGE_EVERY = 101

_LARGEST = 10_000

WARM_UP = range(1, 5)
"""Small problems that reach all of a part's compiled code."""


class Case(NamedTuple):
    family: str
    strategy: str
    problem: Problem


class Trial(NamedTuple):
    number: int
    faults: list[str]
    status: str = "none"
    gap: float = math.nan
    passes: int = 0
    exact: bool = False
    """Whether it was checked in extended precision too."""
    short: bool = False
    """Whether it is an inaccurate answer of a kind that counts as no fault."""


def family_of(number: int) -> str:
    return _ROTA[number % len(_ROTA)]


def strategy_of(part: str, number: int) -> str:
    if part == PAPER:
        return "df" if number % _CUTSET_EVERY else "cutset"
    if part == GENERAL:
        return PROTOCOLS[number // len(_ROTA) % len(PROTOCOLS)]
    return part


def _size(number: int) -> int | None:
    if number % _LARGE_EVERY:
        return None
    return int(100 * (_LARGEST / 100) ** np.random.default_rng(number).random())


def case(number: int, n: int | None = None) -> Case:
    """The paper's problem `number`, on `n` subcarriers if that is given."""
    family = family_of(number)
    return Case(family, strategy_of(PAPER, number), draw(family, number, n or _size(number)))


def arguments(part: str, number: int) -> dict[str, Any]:
    """The keyword arguments of `twr.solve` for a problem of any part."""
    if part == PAPER:
        _, strategy, problem = case(number)
        return problem._asdict() | {"strategy": strategy}
    which = family_of(number), number, _size(number), strategy_of(part, number)
    if part == GENERAL:
        return general.draw(*which)
    return baselines.draw(*which, sum_rate=number % _SUM_RATE_EVERY == 1)


def attempt(part: str, numbers: range) -> list[Trial]:
    """Solve and check these problems."""
    trials: dict[int, Trial] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", twr.InaccurateWarning)
        solved = {}
        for number in numbers:
            with _finding(trials, number):
                asked = arguments(part, number)
                solved[number] = asked, twr.solve(**asked, tol=TOL)
                asked.pop("method", None)
        scores = _scores(solved) if part == PAPER else {}
        for number, (asked, solution) in solved.items():
            with _finding(trials, number):
                trials[number] = _judge(part, number, asked, solution, scores.get(number))
    return [trials[number] for number in numbers]


@contextmanager
def _finding(trials: dict[int, Trial], number: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Whatever it is, it is a finding.
        trials[number] = Trial(number, [f"{type(error).__name__}: {error}"])


def _scores(solved: dict[int, tuple[dict[str, Any], twr.Solution]]) -> dict[int, twr.Score]:
    """Score the paper's problems in batches of one size, which saves a sixth of the time."""
    groups, scores = defaultdict(list), {}
    for number, (asked, _) in solved.items():
        groups[asked["strategy"], asked["channel"].n].append(number)
    for (strategy, _), members in groups.items():
        problems, solutions = zip(*(solved[number] for number in members), strict=True)
        # If a batch cannot be scored, scoring its problems alone finds the one at fault.
        with suppress(Exception):
            batch = twr.score(
                twr.Channel(*([s.channel.link(link) for s in solutions] for link in LINKS)),
                power=[asked["power"] for asked in problems],
                t=[s.shares for s in solutions],
                powers=[s.powers for s in solutions],
                rho=[asked["rho"] for asked in problems],
                strategy=strategy,
            )
            arrays = {name: x for name, x in vars(batch).items() if name != "violations"}
            for i, number in enumerate(members):
                own = {rule: excess[i] for rule, excess in batch.violations.items()}
                scores[number] = twr.Score(**{k: x[i] for k, x in arrays.items()}, violations=own)
    return scores


def _judge(
    part: str, number: int, asked: judging.Asked, solution: twr.Solution, score: twr.Score | None
) -> Trial:
    precise = part == PAPER and number % _EXACT_EVERY == 0
    # The paper's own solver may not overspend even by a rounding error.
    found = judging.faults(asked, solution, TOL, 0.0 if part == PAPER else ROUNDING, score)
    if precise and not found:
        found = exact_faults(Problem(*(asked[name] for name in Problem._fields)), solution)
    # Only the convex rays of the tuned solvers are promised to be optimal on every channel.
    promised = "objective" not in asked and strategies.get(asked["strategy"]).convex
    short = found == [judging.INACCURATE] and not promised
    facts = solution.status.value, solution.gap, solution.passes
    return Trial(number, [] if short else found, *facts, precise, short)


def faults(problem: Problem, solution: twr.Solution) -> list[str]:
    """What is wrong with a solution of the paper's problem."""
    return judging.faults(problem._asdict() | {"strategy": solution.strategy}, solution, TOL, 0.0)


def exact_faults(problem: Problem, solution: twr.Solution) -> list[str]:
    """The same in extended precision, where the bound gets no allowance for rounding."""
    found = judging.Evidence(*exact.evaluate(problem, solution), allowance=0.0)
    return [f"{fault} in extended precision" for fault in judging.findings(solution, found, TOL)]
