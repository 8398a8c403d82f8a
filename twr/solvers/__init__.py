"""The way into the solvers. Each method loads, and compiles, only when it is first used."""

from collections.abc import Callable
from functools import lru_cache, partial
from importlib import import_module
from typing import NamedTuple

import numpy as np

from twr.kernels.threads import in_slices
from twr.model.answer import Answer, new_answers
from twr.model.problem import Problem
from twr.strategies.definition import OPTIONS, Method, Strategy

_SECONDS = 2e-6  # Roughly what a subcarrier costs the slower methods.


class Request(NamedTuple):
    """A validated problem, or a batch of them, and how to solve it."""

    problem: Problem
    tol: float = 1e-9
    start: Answer | None = None
    """An earlier answer to a similar problem. A method may ignore it."""
    threads: int | None = None
    """The most threads to use; None for all cores. A method may use fewer."""
    trace: bool = False
    thrifty: bool = False
    """Whether to return, of all optimal allocations, the one that spends least."""


class Solver(NamedTuple):
    """A method, ready to run."""

    name: str
    solve: Callable[[Request], Answer]
    solve_all: Callable[[Request], Answer]
    """Solves a batch, each problem as `solve` would."""
    brief: int = 2**14
    """With fewer gains than this, `solve` returns too soon for anyone to press Ctrl-C."""


def find(request: Request, method: str | None = None) -> Solver:
    """The solver of this name for the request, or the strategy's first that can solve it."""
    _, strategy, objective, _, total, shares, mask, _ = request.problem
    given = total is not None, shares is not None, mask is not None, request.thrifty
    if method is not None and not isinstance(method, str):
        raise ValueError(f"method must be a name, got {method!r}")
    return _find(strategy, objective.name, given, method)


def offers(method: Method, objective: str, options: tuple[str, ...] = ()) -> bool:
    """Whether `method` solves this objective under these options, itself or ray by ray."""
    by_rays = objective == "sum-rate" and "ray" in method.objectives
    return (by_rays or objective in method.objectives) and set(options) <= set(method.options)


@lru_cache(maxsize=256)
def _find(strategy: Strategy, objective: str, given: tuple[bool, ...], name: str | None) -> Solver:
    options = tuple(option for option, used in zip(OPTIONS, given, strict=True) if used)
    named = [method for method in strategy.methods if name in (None, method.name)]
    if not named:
        names = " or ".join(method.name for method in strategy.methods)
        raise ValueError(f"method must be {names} for strategy {strategy.name!r}, got {name!r}")
    able = [method for method in named if offers(method, objective, options)]
    if not able:
        lacking = [x for x in options if not any(offers(m, "ray", (x,)) for m in named)]
        where = "" if name is None else f"by method {name!r} "
        raise ValueError(
            f"{' with '.join(lacking) or f'the objective {objective}'} is not offered "
            f"{where}for strategy {strategy.name!r}"
        )
    method = min(able, key=lambda method: objective not in method.objectives)
    module = import_module(f"twr.solvers.{method.module}")
    solve_all = getattr(module, "solve_all", partial(one_by_one, module.solve))
    if objective in method.objectives:
        return Solver(method.name, module.solve, solve_all, getattr(module, "BRIEF", 2**14))
    rays = import_module("twr.solvers.rays")
    return Solver(
        method.name,
        partial(rays.solve, module.solve),
        partial(rays.solve_all, module.solve, solve_all),
    )


def one_by_one(solve: Callable[[Request], Answer], request: Request) -> Answer:
    """Solve a batch by a method that has no `solve_all` of its own."""
    problems = request.problem
    answers = new_answers(problems, problems.strategy.per_subcarrier)

    def work(start: int, stop: int) -> None:
        for i in range(start, stop):
            answer = in_batch(i, solve, request)
            for field, value in zip(answers[:-1], answer, strict=False):
                np.asarray(field)[i] = value

    in_slices(work, problems.size or 1, request.threads, _SECONDS * (problems.channel.n + 100))
    return answers


def in_batch(index: int, solve: Callable[[Request], Answer], request: Request) -> Answer:
    """Solve one problem of a batch alone, and name it if it is refused."""
    try:
        return solve(request._replace(problem=request.problem.pick(index), threads=1))
    except ValueError as error:
        raise ValueError(f"problem {index} of the batch: {error}") from None
