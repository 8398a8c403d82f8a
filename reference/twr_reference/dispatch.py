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
from twr.model.channel import Channel, check_channel
from twr.model.validation import check_number, check_power, check_rho
from twr_reference.clock import Elapsed
from twr_reference.result import Result
from twr_reference.scaling import Run, Scaled

_CONIC = dict.fromkeys(("clarabel", "ecos", "scs"), "conic")
_JOINT = _CONIC | {"ipopt": "sparse", "cvxopt": "dense", "short-step": "short_step"}

# Strategy → solver, the default first → the module here whose `run` calls it.
_MODELS = {
    "df": _JOINT,
    "cutset": _JOINT,
    "df-subcarrier": _CONIC,
    "df-equal": _CONIC,
    "af": {"ipopt": "amplify"},
    "af-equal": {"formula": "formula"},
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


def solvers(strategy: str = "df") -> tuple[str, ...]:
    """The solvers that have a model of `strategy`, installed or not. The first is the default."""
    return tuple(_MODELS[strategies.get(strategy).name])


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
    power: ArrayLike,
    rho: float = 1.0,
    strategy: str = "df",
    solver: str | None = None,
    *,
    starts: int = 1,
    tol: float | None = None,
) -> Result:
    """Solve the problem of `twr.solve` with a general solver.

    Args:
        channel: gains over noise, of shape (N,).
        power: the budget of every node, or (P1, P2, PR).
        rho: R21 / R12, from 0 to infinity. At infinity R21 is maximised.
        strategy: any strategy of `twr.solve`.
        solver: one of `solvers(strategy)`; by default the first, which is Clarabel where it can be.
            Where Clarabel can, so can any installed solver of CVXPY's, named as "cvxpy:MOSEK".
        starts: for "af", which is not convex, how many starting points to take the best of.
        tol: the solver's stopping tolerance, on its own measures. None keeps its default.

    Returns:
        The solver's answer as it gave it. A solver that fails gives the status "failed".

    Raises:
        ValueError: an argument is not valid; the message names it.
        ModuleNotFoundError: the solver is not installed.
    """
    arguments = check_channel(channel), check_power(power), check_rho(rho), strategy
    run = _find(strategy, solver, starts)
    if tol is not None and not 0 < check_number("tol", tol) < 1:
        raise ValueError(f"tol must be between 0 and 1, got {tol!r}")
    began = time.perf_counter()
    with np.errstate(all="ignore"):
        problem = Scaled(*arguments)
        try:
            outcome = run(problem, tol=tol)
        except MemoryError:
            raise  # The machine's limit, which a caller tells apart from the solver's.
        except Exception as error:  # Each solver has its own ways of giving up.
            outcome = Run(None, False, f"{type(error).__name__}: {error}", Elapsed())
        return _result(problem, outcome, time.perf_counter() - began)


def _find(strategy: str, solver: str | None, starts: int) -> Callable[..., Run]:
    """The model's function, imported before any clock starts."""
    names = solvers(strategy)
    solver = names[0] if solver is None else solver
    by_name = _cvxpy_name(solver) if "clarabel" in names else ""
    if solver not in names and not by_name:
        raise ValueError(
            f"solver must be one of {', '.join(names)} for strategy {strategy!r}, got {solver!r}"
        )
    if isinstance(starts, bool) or not isinstance(starts, int | np.integer) or starts < 1:
        raise ValueError(f"starts must be a positive integer, got {starts!r}")
    if starts != 1 and strategy != "af":
        raise ValueError(f"starts applies to strategy 'af' only, not to {strategy!r}")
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
    model = _MODELS[strategy][solver]
    options: dict[str, dict[str, object]] = {
        "conic": {"solver": solver},
        "amplify": {"starts": starts},
    }
    return partial(import_module(f"twr_reference.{model}").run, **options.get(model, {}))


def _result(problem: Scaled, run: Run, seconds: float) -> Result:
    timed = partial(
        Result,
        message=run.message,
        modelling_seconds=max(seconds - run.elapsed.wall, 0.0),
        solver_seconds=run.elapsed.wall,
        processor_seconds=run.elapsed.processor,
        iterations=run.iterations,
    )
    point = run.point
    if point is None:
        return timed(status="failed")
    powers = point.x * problem.unit[:, None]
    if not (np.isfinite(powers).all() and math.isfinite(point.rate + point.t)):
        return timed(status="failed")
    multipliers = None if point.duals is None else problem.multipliers(*point.duals)
    if multipliers is not None and not np.isfinite(np.concatenate(multipliers)).all():
        multipliers = None
    return timed(
        status="optimal" if run.converged else "inaccurate",
        t=point.t,
        p1=powers[0],
        p2=powers[1],
        pr=powers[2],
        claimed=point.rate / math.log(2),
        multipliers=multipliers,
    )
