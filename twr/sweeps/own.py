"""A user's own algorithm as one curve of a sweep. It gives allocations, and twr scores them."""

import hashlib
import inspect
import math
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from twr import plugins
from twr.model.problem import Problem
from twr.sweeps.solves import Solves

SLACK = 1e-6
"""By how much, relatively, an allocation may break a limit or miss a target rate."""

# A user's function need not be safe for threads, and most hold the GIL anyway.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Own:
    """The function, or on a worker what it takes to load the very same one."""

    name: str
    code: str
    """A digest of its source."""
    source: bytes | None = None
    """The file that holds it, for workers that share no disk with the client."""
    loaded: plugins.Plugin | None = field(default=None, compare=False)
    importable: bool = True

    @classmethod
    def named(cls, name: str) -> "Own":
        """The function "my_file.py:solve" or "my.module:solve"."""
        plugin, place = plugins.load(name), name.rpartition(":")[0]
        source = Path(place).expanduser().read_bytes() if place.endswith(".py") else None
        return cls(name, plugin.code, source, plugin)

    @classmethod
    def given(cls, function: Callable[..., object]) -> "Own":
        """A function that the caller has at hand."""
        name = getattr(function, "__name__", type(function).__name__)
        try:
            text = inspect.getsource(function)
        except (OSError, TypeError):
            code = getattr(function, "__code__", None)
            text = repr(function if code is None else (code.co_code, code.co_consts, code.co_names))
        text += repr(_parameters(function))
        digest = hashlib.sha256(text.encode()).hexdigest()[:12]
        return cls(name, digest, None, plugins.wrap(name, function, digest), importable=False)

    @property
    def plugin(self) -> plugins.Plugin:
        """The function, ready to call."""
        with _ONE_AT_A_TIME:
            return self.loaded or _load_again(self)

    def solve_all(self, problems: Problem, optimum: Solves) -> Solves:
        """Its scores on a batch, with the bounds that were proven for the optimum."""
        rows = [self._score(problems.pick(i)) for i in range(len(optimum.value))]
        value, r12, r21, t, status = map(np.array, zip(*rows, strict=True))
        hopeless = (status == "failed") & (optimum.status == "infeasible")
        return Solves(value, optimum.bound, r12, r21, t, np.where(hopeless, "infeasible", status))

    def _score(self, problem: Problem) -> tuple[float, float, float, float, str]:
        plugin, failed = self.plugin, (problem.objective.form.worst, 0.0, 0.0, math.nan, "failed")
        try:
            with _ONE_AT_A_TIME:
                outcome = plugin.solve(problem)
        except (Exception, SystemExit) as error:
            raise ValueError(f"{self.name} failed: {plugins.cause(error)}") from error
        if outcome.allocation is None:
            return failed
        try:
            score = plugins.score(problem, outcome, SLACK)
        except ValueError as error:
            raise ValueError(f"{self.name} gave an allocation that is not valid: {error}") from None
        if not math.isfinite(score.value):
            return failed
        time = outcome.allocation.time.ravel()
        t = np.clip(time if time.size == 1 else time[problem.strategy.listening], 0, 1).sum()
        status = "feasible" if score.feasible else "clipped"
        return score.value, score.r12, score.r21, min(float(t), 1.0), status

    def __reduce__(self) -> tuple[Any, ...]:
        loaded = None if self.importable else self.loaded
        return Own, (self.name, self.code, self.source, loaded, self.importable)


def _parameters(function: Callable[..., object]) -> list[object]:
    """The numbers and words that a function takes from its defaults, its maker and its module."""
    if not inspect.isfunction(function):
        return []
    around = inspect.getclosurevars(function)
    named = around.nonlocals, around.globals, function.__kwdefaults__ or {}
    values = [*(function.__defaults__ or ()), *(x[key] for x in named for key in sorted(x))]
    return [value for value in values if isinstance(value, Number | str)]


@cache
def _load_again(own: Own) -> plugins.Plugin:
    """On a worker. A file that is there too is preferred, because it can import its neighbours."""
    place, _, attribute = own.name.rpartition(":")
    if own.source is None:
        stale = place in sys.modules and _imported.setdefault(place, own.code) != own.code
        plugin = plugins.load(own.name)
        if stale or plugin.code != own.code:
            raise ValueError(f"a Dask worker has other code for {own.name} than the client has")
        _imported[place] = own.code
        return plugin
    with suppress(OSError):
        if Path(place).expanduser().read_bytes() == own.source:
            return plugins.load(own.name)
    copy = Path(_copies().name, own.code, Path(place).name)
    copy.parent.mkdir(exist_ok=True)
    copy.write_bytes(own.source)
    return plugins.load(f"{copy}:{attribute}")._replace(name=own.name)


_imported: dict[str, str] = {}
"""The digest that each module had when this worker first used it, as Python imports only once."""


@cache
def _copies() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="twr-")
