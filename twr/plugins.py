"""A user's own solver: loading it, calling it, and reading what it returns or yields.

A solver is `solve(problem)`, or for the paper's problem `solve(channel, power, rho)`. It returns an
allocation, or yields better and better ones, of which the last counts.

    plugin = load("mine.py:solve")
    value = score(problem, plugin.solve(problem)).value
"""

import hashlib
import importlib
import importlib.util
import inspect
import math
import sys
import traceback
from collections.abc import Callable, Iterator
from enum import Enum
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from twr.checks.allocation import read_allocation
from twr.checks.scoring import ROUNDING, Score, assess
from twr.model.objectives import Ray
from twr.model.problem import POWERS, Problem
from twr.model.solution import Solution
from twr.model.validation import Array, check_number, real_array

_FORMS = "(t, p1, p2, pr) or (shares, powers)"


class Allocation(NamedTuple):
    """A copy of what the solver gave, in numbers but of any shape."""

    time: Array
    """t, or a share for each phase."""
    powers: tuple[Array, ...]
    """p1, p2 and pr, or one array by phase and node."""


class Outcome(NamedTuple):
    """What a solver said. None of it is trusted yet."""

    status: str = ""
    """In lower case."""
    message: str = ""
    allocation: Allocation | None = None
    """None if the solver gave up."""
    claimed: float = math.nan
    passes: float = math.nan
    iterations: float = math.nan


class Plugin(NamedTuple):
    """A user's function. To use it in another process, send `name` and `load` it there."""

    name: str
    function: Callable[..., object]
    code: str
    """A digest of its source, by which a resumed job notices an edit."""
    general: bool
    """Whether it takes one `Problem`, rather than a channel, the budgets and rho."""

    def check(self, problem: Problem) -> None:
        """Refuse a problem that the function's arguments cannot express."""
        if self.general:
            return
        unsaid = {
            f"the objective {problem.objective.name}": not isinstance(problem.objective, Ray),
            "a total budget": problem.total is not None,
            "fixed shares": problem.shares is not None,
            "a mask": problem.mask is not None,
            f"the phases of {problem.strategy.name}": not problem.strategy.has_t,
        }
        if missed := [what for what, present in unsaid.items() if present]:
            raise ValueError(
                f"{self.name} takes (channel, power, rho), which does not tell it of "
                f"{' or '.join(missed)}: write it as solve(problem)"
            )

    def bind(self, problem: Problem) -> Callable[[], object]:
        """The bare call, for timing."""
        self.check(problem)
        if self.general:
            return partial(self.function, problem)
        return partial(self.function, problem.channel, problem.power, problem.rho)

    def solve(self, problem: Problem) -> Outcome:
        """Run the function to its end. Its own exceptions pass through; see `cause`."""
        outcome = Outcome(message="the solver yielded no allocation")
        for answer in steps(self.bind(problem)()):
            outcome = read(answer)  # At once, since the solver may go on to change its arrays.
        return outcome


def load(name: str) -> Plugin:
    """The function named "my_file.py:solve" or "my.module:solve". This runs the user's file."""
    place, _, attribute = name.rpartition(":")
    if not place:
        raise ValueError(f"name a function as my_file.py:solve or my.module:solve, not {name!r}")
    try:
        module = _import(place)
    except (Exception, SystemExit) as error:
        raise ValueError(str(error) if type(error) is ValueError else cause(error)) from None
    function = getattr(module, attribute, None)
    if not callable(function):
        raise ValueError(f"{place} has no function {attribute!r}")
    return wrap(name, function, digest(module))


def wrap(name: str, function: Callable[..., object], code: str) -> Plugin:
    """A function that is at hand already."""
    # A function that could be called either way is one for the paper's problem.
    general = not _takes(function, 3)
    if general and not _takes(function, 1):
        raise ValueError(f"{name} must take (problem) or (channel, power, rho)")
    return Plugin(name, function, code, general)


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


def _takes(function: Callable[..., object], count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # A compiled function may not tell.
        pass
    return True


def digest(module: ModuleType) -> str:
    """Of a module's source, or of a whole package's."""
    if not (file := getattr(module, "__file__", None)):
        return ""
    path = Path(file)
    sources = sorted(path.parent.rglob("*.py")) if path.name == "__init__.py" else [path]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]


def cause(error: BaseException) -> str:
    """The exception and the line that raised it, without the folders of this machine."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    outside = [f for f in frames if not f.filename.startswith("<") and f.filename != __file__]
    outside = [f for f in outside if Path(f.filename).parent.name != "importlib"]
    where = f" ({Path(outside[-1].filename).name}, line {outside[-1].lineno})" if outside else ""
    return f"{type(error).__name__}: {error}".removesuffix(": ") + where


def steps(result: object) -> Iterator[object]:
    """The answers in what a solver returned: itself, or all that a generator yields and returns."""
    if isinstance(result, Iterator):
        result = yield from result  # type: ignore[func-returns-value]
        if result is None:
            return
    yield result


def read(answer: object) -> Outcome:
    """Take one answer apart, or raise a ValueError that says why it is none.

    It is (t, p1, p2, pr) or (shares, powers), perhaps with the claimed value as a last item. Or it
    is an object with such attributes, which may also have `claimed`, `status`, `message`, `passes`
    and `iterations`. A t or shares of None says that the solver gave up.
    """
    by_node, by_phase = ("t", *POWERS), ("shares", "powers")
    names: tuple[str, ...]
    if isinstance(answer, tuple | list) and not _has(answer, by_node) and 2 <= len(answer) <= 5:
        names = by_phase if len(answer) < 4 else by_node
        *items, claimed = (*answer, None)[: len(names) + 1]
    else:
        names = by_phase if _by_phase(answer) else by_node
        if not _has(answer, names):
            size = f" of {len(answer)}" if isinstance(answer, tuple | list) else ""
            raise ValueError(f"expected {_FORMS}, got a {type(answer).__name__}{size}")
        items = [getattr(answer, name) for name in names]
        stated = "value" if isinstance(answer, Solution) else "rate"
        claimed = getattr(answer, "claimed", getattr(answer, stated, None))
    # However it is spelled, a claim of optimality must be checked. An enum prints as Class.NAME.
    said = getattr(answer, "status", "")
    status = str(said.name if isinstance(said, Enum) else said or "").strip().lower()
    message = str(getattr(answer, "message", ""))
    if items[0] is None:
        return Outcome(status, message or "the solver gave no allocation")
    time, *powers = (np.array(real_array(*given)) for given in zip(names, items, strict=True))
    iterations = getattr(answer, "iterations", None)  # It may be a history, and not a count.
    counts = (
        _optional("passes", getattr(answer, "passes", None)),
        float(iterations) if isinstance(iterations, int | np.integer) else math.nan,
    )
    allocation = Allocation(time, tuple(powers))
    return Outcome(status, message, allocation, _optional("the claimed value", claimed), *counts)


def _by_phase(answer: Any) -> bool:
    """Whether to read `shares` and `powers` from an object that may have t, p1, p2 and pr too."""
    if not _has(answer, ("t", *POWERS)) or answer.t is None:
        return hasattr(answer, "powers")
    # Those four say everything about the paper's two phases, in half the memory.
    shares = getattr(answer, "shares", None)
    unlike = isinstance(shares, np.ndarray | tuple) and (len(shares) != 2 or answer.t != shares[0])
    return unlike and hasattr(answer, "powers")


def _has(answer: object, names: tuple[str, ...]) -> bool:
    return all(hasattr(answer, name) for name in names)


def _optional(name: str, value: Any) -> float:
    return math.nan if value is None else check_number(name, value)


def score(problem: Problem, outcome: Outcome, slack: float = ROUNDING) -> Score:
    """What the allocation achieves once it is clipped, or a ValueError that says why it is none.

    Its value is infinitely bad if it misses a target rate by more than `slack`.
    """
    if outcome.allocation is None:
        raise ValueError(outcome.message)
    time, powers = outcome.allocation
    if time.size == 1 and problem.strategy.has_t:
        time = time.reshape(())
    vectors, by_phase = ((None,) * 3, powers[0]) if len(powers) == 1 else (powers, None)
    with np.errstate(all="ignore"):
        result = assess(problem, *read_allocation(problem, time, vectors, by_phase), slack)
    if not math.isfinite(result.rate):
        raise ValueError("the allocation's rate is not finite")
    return result
