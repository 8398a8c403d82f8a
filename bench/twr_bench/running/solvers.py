"""The solvers that a run can name, and how each is called."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import twr
import twr_reference
from twr import plugins
from twr.model.problem import Problem
from twr.solvers import Request, find, offers
from twr.strategies.definition import OPTIONS
from twr_bench.results.schema import DEFAULT_TOL, OURS, PEER, USER, Entrant
from twr_bench.running.question import arguments
from twr_reference.dispatch import CVXPY

_OURS = {
    "newton": "twr's default method for the paper's problem",
    "interior": "twr's general interior-point method, which uses the structure",
    "algorithm4": "the paper's Algorithm 4, compiled",
    "standard-dual": "standard Lagrangian duality: one ellipsoid over all multipliers, compiled",
}
_PEERS = {
    "clarabel": "sparse interior point, through CVXPY",
    "ecos": "sparse interior point, through CVXPY",
    "scs": "first-order splitting, through CVXPY",
    "ipopt": "sparse nonlinear interior point, through CasADi",
    "cvxopt": "dense interior point, CVXOPT's cpl",
    "short-step": "the dense textbook barrier method that the paper cites",
    "formula": "the rate of equal powers, in NumPy",
}
BUILT_IN = {
    name: Entrant(name, kind, DEFAULT_TOL, about)
    for kind, known in ((OURS, _OURS), (PEER, _PEERS))
    for name, about in known.items()
}

# A general solver's tolerance is on residuals of its own. These are the multiples of the run's
# accuracy that it is given in turn. That of short-step is a bound on the error itself.
_TIGHTENING = (10, 1, 0.1, 0.01, 0.001)


class Lineup(NamedTuple):
    entrants: list[Entrant]
    missing: list[str]
    """The peers that were asked for but are not installed."""


class Loaded(NamedTuple):
    bind: Callable[[Problem, float | None], Callable[[], object]]
    """From a problem and a tolerance to the call that is timed."""
    code: str
    """A digest of the source, by which a resumed run notices an edit."""


def default_method(problem: Problem) -> str:
    """The method that `twr.solve` would choose."""
    return find(Request(problem)).name


def _solves(name: str, problem: Problem) -> bool:
    if name in _PEERS or name.startswith(CVXPY):
        return (name if name in _PEERS else "clarabel") in _modelled(problem)
    limits = tuple(option for option in OPTIONS if getattr(problem, option, None) is not None)
    methods = (method for method in problem.strategy.methods if method.name == name)
    return any(offers(method, problem.objective.name, limits) for method in methods)


def _modelled(problem: Problem) -> tuple[str, ...]:
    _, strategy, objective, _, total, shares, mask, _ = problem
    return twr_reference.solvers(
        strategy, objective=objective, total=total, shares=shares, mask=mask
    )


def suited(problem: Problem) -> list[str]:
    """The built-in solvers that can solve `problem`, installed or not; the default is first."""
    able = [name for name in BUILT_IN if _solves(name, problem)]
    return list(dict.fromkeys([default_method(problem), *able]))


def defaults(problem: Problem, peers: Sequence[str] | None) -> list[str]:
    """The default method and those of `peers` that suit the problem; without any, all that do."""
    first, *others = suited(problem)
    return [first, *([name for name in others if name in (peers or ())] or others)]


def _spelled(name: str) -> str:
    if name.lower().startswith(CVXPY):
        return CVXPY + name[len(CVXPY) :].upper()
    return name if ":" in name else name.lower()


def line_up(names: Iterable[str], problem: Problem, tol: float) -> Lineup:
    """Check the names, and set aside the peers that are not installed."""
    lineup = Lineup([], [])
    methods = [method.name for method in problem.strategy.methods]
    for name in dict.fromkeys(map(_spelled, names)):
        by_name = name.startswith(CVXPY)
        if ":" in name and not by_name:
            lineup.entrants.append(Entrant(name, USER, tol, "supplied by the user"))
        elif not (by_name or name in BUILT_IN or name in methods):
            raise ValueError(
                f"--solvers: {name!r} is not one of {', '.join(BUILT_IN)}; name one of CVXPY's as "
                f"{CVXPY}NAME, and your own as my_file.py:solve or my.module:solve"
            )
        elif not _solves(name, problem):
            what = f"{problem.strategy.name} with this objective and these limits"
            able = ", ".join(suited(problem))
            raise ValueError(f"--solvers: {name} does not solve {what}; these do: {able}")
        elif by_name:
            if name == CVXPY or not twr_reference.available(name):
                raise ValueError(f"--solvers: CVXPY finds no solver {name[len(CVXPY) :]!r}")
            lineup.entrants.append(Entrant(name, PEER, tol, "through CVXPY"))
        elif name in _PEERS and not twr_reference.available(name):
            lineup.missing.append(name)
        else:
            known = BUILT_IN.get(name, Entrant(name, OURS, tol, "a method of twr.solve"))
            lineup.entrants.append(known._replace(tol=tol))
    if not lineup.entrants:
        raise ValueError(f"not installed: {', '.join(lineup.missing)}; install the peers extra")
    return lineup


def tolerances(entrant: Entrant, problem: Problem) -> list[float | None]:
    """What to give the solver, loosest first. None leaves the choice to it."""
    if entrant.kind == OURS or entrant.name == "short-step":
        return [entrant.tol]
    if entrant.kind == USER or not problem.strategy.convex:
        return [None]
    return [float(f"{entrant.tol * factor:.6g}") for factor in _TIGHTENING]


def load(entrant: Entrant, sample: Problem) -> Loaded:
    """Import the solver, and refuse it if it cannot take problems like `sample`."""
    if entrant.kind == USER:
        plugin = plugins.load(entrant.name)
        plugin.check(sample)
        return Loaded(lambda problem, _: plugin.bind(problem), plugin.code)
    if entrant.kind == OURS:
        solve = partial(twr.solve, method=entrant.name, threads=1)
        return Loaded(partial(_bind, solve), plugins.digest(twr))
    peer = partial(_bind, partial(twr_reference.solve, solver=entrant.name))
    if entrant.name.startswith(CVXPY):
        peer(sample, None)()  # It may have no exponential cone.
    return Loaded(peer, plugins.digest(twr_reference))


def _bind(
    solve: Callable[..., object], problem: Problem, tol: float | None
) -> Callable[[], object]:
    return partial(solve, **arguments(problem), tol=tol)
