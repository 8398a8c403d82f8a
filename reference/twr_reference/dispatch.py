"""`solve`: validate a problem, hand it to a general solver, and time the two parts."""

import math
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec

import numpy as np
from numpy.typing import ArrayLike

from twr import strategies
from twr.model.channel import Channel
from twr.model.objectives import Objective, Ray
from twr.model.validation import check_number
from twr.posing import pose
from twr.strategies.definition import Strategy
from twr_reference.clock import Elapsed
from twr_reference.result import Result
from twr_reference.scaling import Run, Scaled

# Solver, the default first → the module here whose `run` calls it.
_CONIC = dict.fromkeys(("clarabel", "ecos", "scs"), "conic")
_TWO_PHASES = {"ipopt": "sparse", "cvxopt": "dense", "short-step": "short_step"}

# The strategies whose rates are a formula of their own need a model of their own.
_FORMULAS = {
    "af": {"ipopt": "amplify"},
    "af-equal": {"formula": "formula"},
    "af-exact": {"ipopt": "amplify"},
    "af-exact-equal": {"formula": "formula"},
    "lattice": {"ipopt": "lattice"},
}

_PACKAGES = {
    "clarabel": "clarabel",
    "ecos": "ecos",
    "scs": "scs",
    "ipopt": "casadi",
    "cvxopt": "cvxopt",
    "short-step": "scipy",
    "formula": "numpy",
}

CVXPY = "cvxpy:"
"""Before the name of any solver that CVXPY knows."""


def solvers(
    strategy: str | Strategy = "df",
    *,
    objective: Objective | None = None,
    total: object = None,
    shares: object = None,
    mask: object = None,
) -> tuple[str, ...]:
    """The solvers that have a model of this problem, installed or not. The first is the default."""
    found = strategies.get(strategy)
    shares = None if found.shares else shares
    return tuple(_models(found, _beyond_rays(objective, total=total, shares=shares, mask=mask)))


def _beyond_rays(objective: Objective | None, **limits: object) -> list[str]:
    """The names of all that a problem has and the paper's has not."""
    given = [name for name, value in limits.items() if value is not None]
    is_ray = objective is None or isinstance(objective, Ray)
    return given if is_ray else [f"the objective {type(objective).__name__}", *given]


def _models(strategy: Strategy, extras: list[str]) -> dict[str, str]:
    if strategy.formula is not None:
        return {} if extras else _FORMULAS.get(strategy.name, {})
    joint = not (strategy.equal_power or strategy.per_subcarrier)
    plain = strategy.has_t and all(len(limit.terms) <= 1 for limit in strategy.limits)
    return _CONIC | _TWO_PHASES if joint and plain and not extras else _CONIC


def available(solver: str) -> bool:
    """Whether `solver` is installed."""
    if name := _cvxpy_name(solver):
        return bool(import_module("twr_reference.conic").installed(name))
    if not isinstance(solver, str) or solver not in _PACKAGES:
        names = ", ".join(_PACKAGES)
        raise ValueError(f"solver must be one of {names} or {CVXPY}NAME, got {solver!r}")
    return find_spec(_PACKAGES[solver]) is not None


def _cvxpy_name(solver: object) -> str:
    """The NAME of "cvxpy:NAME" in lower case, and nothing for any other solver."""
    text = solver.lower() if isinstance(solver, str) else ""
    return text.removeprefix(CVXPY) if text.startswith(CVXPY) else ""


def solve(
    channel: Channel,
    power: ArrayLike | None = None,
    rho: float | None = None,
    strategy: str | Strategy = "df",
    solver: str | None = None,
    *,
    objective: Objective | None = None,
    total: float | None = None,
    shares: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    starts: int = 1,
    tol: float | None = None,
) -> Result:
    """Solve the problem of `twr.solve` with a general solver.

    Args:
        channel: gains over noise, of shape (N,).
        power: as for `twr.solve`, and so are `rho`, `strategy`, `objective`, `total`, `shares`
            and `mask`.
        solver: one of `solvers(strategy)`; by default the first, which is Clarabel where it can be.
            Where Clarabel can, so can any installed solver of CVXPY's, named as "cvxpy:MOSEK".
        starts: for a strategy that is not convex, how many starting points to take the best of.
        tol: the solver's stopping tolerance, on its own measures. None keeps its default.

    Returns:
        The solver's answer as it gave it. A solver that fails gives the status "failed".

    Raises:
        ValueError: an argument is not valid, or the solver has no model of the problem. The
            message names the cause.
        ModuleNotFoundError: the solver is not installed.
    """
    posed = pose(channel, power, rho, strategy, objective, total, shares, mask)
    extras = _beyond_rays(objective, total=total, shares=posed.shares, mask=mask)
    run = _find(posed.strategy, extras, solver, starts)
    if tol is not None and not 0 < check_number("tol", tol) < 1:
        raise ValueError(f"tol must be between 0 and 1, got {tol!r}")
    began = time.perf_counter()
    with np.errstate(all="ignore"):
        problem = Scaled(posed)
        try:
            outcome = run(problem, tol=tol)
        except MemoryError:
            raise  # The machine's limit, which a caller tells apart from the solver's.
        except Exception as error:  # Each solver has its own ways of giving up.
            outcome = Run(None, False, f"{type(error).__name__}: {error}", Elapsed())
        return _result(problem, outcome, time.perf_counter() - began)


def _find(
    strategy: Strategy, extras: list[str], solver: str | None, starts: int
) -> Callable[..., Run]:
    """The model's function, imported before any clock starts."""
    models = _models(strategy, extras)
    asked = f"strategy {strategy.name!r}" + (f" with {' and '.join(extras)}" if extras else "")
    if not models:
        raise ValueError(f"no general solver has a model of {asked}")
    solver = next(iter(models)) if solver is None else solver
    by_name = _cvxpy_name(solver) if "clarabel" in models else ""
    if not by_name and not (isinstance(solver, str) and solver in models):
        raise ValueError(f"solver must be one of {', '.join(models)} for {asked}, got {solver!r}")
    if isinstance(starts, bool) or not isinstance(starts, int | np.integer) or starts < 1:
        raise ValueError(f"starts must be a positive integer, got {starts!r}")
    if starts != 1 and strategy.convex:
        raise ValueError(
            f"starts applies only to a strategy that is not convex, not to {strategy.name!r}"
        )
    if by_name:
        if not available(solver):
            raise ModuleNotFoundError(f"solver {solver!r} is not among CVXPY's installed solvers")
        conic = import_module("twr_reference.conic")
        conic.check(by_name)
        return partial(conic.run, solver=by_name)
    if not available(solver):
        package = _PACKAGES[solver]
        raise ModuleNotFoundError(
            f"solver {solver!r} needs the package {package}: install twr[peers]", name=package
        )
    options: dict[str, object] = {} if strategy.convex else {"starts": starts}
    if solver in _CONIC:
        options["solver"] = solver
    return partial(import_module(f"twr_reference.{models[solver]}").run, **options)


def _result(problem: Scaled, run: Run, seconds: float) -> Result:
    timed = partial(
        Result,
        message=run.message,
        modelling_seconds=max(seconds - run.elapsed.wall, 0.0),
        solver_seconds=run.elapsed.wall,
        processor_seconds=run.elapsed.processor,
        iterations=run.iterations,
    )
    point, strategy = run.point, problem.strategy
    if point is None:
        return timed(status="infeasible" if run.infeasible else "failed")
    powers = strategy.by_phase(point.x) * problem.unit[:, None]
    shares = np.array(point.t if np.ndim(point.t) else (point.t, 1 - point.t))
    if not (np.isfinite(powers).all() and math.isfinite(point.rate + shares.sum())):
        return timed(status="failed")
    p1, p2, pr = powers.sum(axis=0)
    multipliers = None if point.duals is None else problem.multipliers(*point.duals)
    if multipliers is not None and not np.isfinite(np.concatenate(multipliers)).all():
        multipliers = None
    return timed(
        status="optimal" if run.converged else "inaccurate",
        t=float(shares[strategy.listening].sum()),
        p1=p1,
        p2=p2,
        pr=pr,
        shares=shares,
        powers=powers,
        claimed=point.rate / (1 if problem.posed.objective.form.minimises else math.log(2)),
        multipliers=multipliers,
    )
