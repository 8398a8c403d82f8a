"""The solvers that a run can name. Each is a function of channel, power and rho."""

import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, TypeAlias

import twr
import twr_reference
from twr import strategies
from twr.model.channel import Channel
from twr.model.validation import Budgets
from twr_bench.results.schema import OURS, PEER, USER, Entrant

Function: TypeAlias = Callable[[Channel, Budgets, float], object]

# General solvers aim at about 1e-8 in residuals of their own, so they are held to a looser rate.
_PEER_TOL = 1e-6

BUILT_IN = {
    entrant.name: entrant
    for entrant in [
        Entrant("newton", OURS, 1e-9, "the default method of twr.solve"),
        Entrant("algorithm4", OURS, 1e-6, "the paper's Algorithm 4, compiled"),
        Entrant("clarabel", PEER, _PEER_TOL, "sparse interior point, through CVXPY"),
        Entrant("ecos", PEER, _PEER_TOL, "sparse interior point, through CVXPY"),
        Entrant("scs", PEER, _PEER_TOL, "first-order splitting, through CVXPY"),
        Entrant("ipopt", PEER, _PEER_TOL, "sparse nonlinear interior point, through CasADi"),
        Entrant("cvxopt", PEER, _PEER_TOL, "dense interior point, CVXOPT's cpl"),
        Entrant("formula", PEER, _PEER_TOL, "the rate of equal powers, in NumPy"),
    ]
}


class Lineup(NamedTuple):
    entrants: list[Entrant]
    missing: list[str]
    """The peers that were asked for but are not installed."""


class Loaded(NamedTuple):
    function: Function
    code: str
    """A digest of the source, by which a resumed run notices an edit."""


def suited(strategy: str) -> list[str]:
    """The built-in solvers that can solve `strategy`, whether installed or not."""
    able = {
        *(method.name for method in strategies.get(strategy).methods),
        *twr_reference.solvers(strategy),
    }
    return [name for name in BUILT_IN if name in able]


def defaults(strategy: str, preferred: Sequence[str] | None) -> list[str]:
    """The `preferred` solvers if one of their peers suits the strategy, and otherwise all."""
    chosen = [name for name in suited(strategy) if name in (preferred or ())]
    return chosen if any(BUILT_IN[name].kind == PEER for name in chosen) else suited(strategy)


def line_up(names: Iterable[str], strategy: str) -> Lineup:
    """Check the names, and set aside the peers that are not installed."""
    lineup = Lineup([], [])
    for name in dict.fromkeys(name if ":" in name else name.lower() for name in names):
        if ":" in name:
            lineup.entrants.append(Entrant(name, USER, _PEER_TOL, "supplied by the user"))
        elif name not in BUILT_IN:
            raise ValueError(
                f"--solvers: {name!r} is not one of {', '.join(BUILT_IN)}; "
                "name your own as my_file.py:solve or my.module:solve"
            )
        elif name not in suited(strategy):
            able = ", ".join(suited(strategy))
            raise ValueError(f"--solvers: {name} does not solve {strategy}; these do: {able}")
        elif BUILT_IN[name].kind == PEER and not twr_reference.available(name):
            lineup.missing.append(name)
        else:
            lineup.entrants.append(BUILT_IN[name])
    if not lineup.entrants:
        raise ValueError(f"not installed: {', '.join(lineup.missing)}; install the peers extra")
    return lineup


def load(entrant: Entrant, strategy: str) -> Loaded:
    """The function to time. For a user's solver this runs the user's file."""
    if entrant.kind == OURS:
        solve = partial(
            twr.solve, strategy=strategy, tol=entrant.tol, method=entrant.name, threads=1
        )
        return Loaded(solve, _digest(twr))
    if entrant.kind == PEER:
        peer = partial(twr_reference.solve, strategy=strategy, solver=entrant.name)
        return Loaded(peer, _digest(twr_reference))
    place, _, name = entrant.name.rpartition(":")
    module = _import(place)
    function = getattr(module, name, None)
    if not callable(function):
        raise ValueError(f"{place} has no function {name!r}")
    return Loaded(function, _digest(module))


def _import(place: str) -> ModuleType:
    if not place.endswith(".py"):
        sys.path.insert(0, str(Path.cwd()))
        return importlib.import_module(place)
    path = Path(place).expanduser().resolve()
    # Under its own name the file can use Numba's cache, unless that name is taken.
    name = f"_user_{path.stem}" if path.stem in sys.modules else path.stem
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise ValueError(f"there is no file {place}")
    sys.path.insert(0, str(path.parent))  # It may import its neighbours, as a script can.
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _digest(module: ModuleType) -> str:
    if not (file := getattr(module, "__file__", None)):
        return ""
    path = Path(file)
    sources = sorted(path.parent.rglob("*.py")) if path.name == "__init__.py" else [path]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
