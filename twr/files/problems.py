"""A problem without its channel, as named numbers and text that every format can hold."""

import dataclasses
import json
import math
from typing import Any

import numpy as np

from twr import strategies
from twr.files.formats.opening import single_value
from twr.files.names import normal
from twr.files.protocols import protocol_from
from twr.files.tree import Leaf, Struct
from twr.model.objectives import OBJECTIVES, Ray
from twr.model.problem import Problem
from twr.model.validation import Array
from twr.strategies.protocol import Protocol

_NO_CAP = 1e308  # Stands for infinity in a mask, because JSON and spreadsheets have none.
_LIMITS = {"power": "budgets", "total": "total", "shares": "fixed_shares", "mask": "mask"}
"""Argument of `twr.solve` → field."""


def is_the_papers(problem: Problem) -> bool:
    """Whether `strategy`, `rho` and the nodes' budgets say all that there is to say."""
    limited = any(limit is not None for limit in (problem.total, problem.shares, problem.mask))
    ray = isinstance(problem.objective, Ray)
    return ray and not limited and problem.strategy.name in strategies.PAPER


def problem_fields(problem: Problem) -> dict[str, Any]:
    """The strategy, the objective and those limits that are set."""
    objective: Any = problem.objective
    fields = {"strategy": problem.strategy.name, "objective": objective.name}
    fields |= {_field(x.name): getattr(objective, x.name) for x in dataclasses.fields(objective)}
    for argument, name in _LIMITS.items():
        if (value := getattr(problem, argument)) is not None:
            fields[name] = np.minimum(value, _NO_CAP) if name == "mask" else value
    if isinstance(problem.strategy, Protocol):
        fields["protocol"] = json.dumps(problem.strategy.declaration)
    return {name: np.array(x) if isinstance(x, tuple) else x for name, x in fields.items()}


def _field(argument: str) -> str:
    return argument if argument == "rho" else f"objective_{argument}"


class Fields:
    """The fields of a file that this package wrote, and that a spreadsheet may have saved since."""

    def __init__(self, root: Struct) -> None:
        self._root, self._names = root, {normal(name): name for name in root.names}

    def __contains__(self, name: str) -> bool:
        return name in self._names or f"{name}_1" in self._names

    def one(self, name: str) -> float | str:
        """A number or a text, which a table repeats in each row or gives once."""
        if name not in self._names:
            raise ValueError(f"it lacks {name}")
        return single_value(name, self._root[self._names[name]])

    def array(self, name: str) -> Array:
        """Numbers in the shape in which they are stored."""
        leaf = self._root[self._names[name]] if name in self._names else None
        if not isinstance(leaf, Leaf) or leaf.values.dtype.kind == "c":
            raise ValueError(f"it lacks {name}" if leaf is None else f"{name} must be real numbers")
        return np.asarray(leaf.values, np.float64)

    def parts(self, name: str) -> list[str]:
        """The columns name_1, name_2 and so on, over which a table spreads a vector."""
        parts: list[str] = []
        while (part := f"{name}_{len(parts) + 1}") in self._names:
            parts.append(part)
        return parts

    def numbers(self, name: str) -> Any:
        """One number, or a few."""
        if parts := self.parts(name):
            return [self.one(part) for part in parts]
        node = self._root[self._names[name]] if name in self._names else None
        is_table = "subcarrier" in self._names
        if is_table or not isinstance(node, Leaf) or node.size == 1:
            return self.one(name)
        return self.array(name).squeeze()


def stored_problem(fields: Fields, batch: bool = False) -> dict[str, Any]:
    """The inverse of `problem_fields`: arguments for `twr.solve`, or for `twr.solve_batch`."""
    name = fields.one("objective") if "objective" in fields else Ray.name
    if name not in OBJECTIVES:
        raise ValueError(f"its objective {name!r:.40} is not one of {', '.join(OBJECTIVES)}")
    kind: Any = OBJECTIVES[str(name)]
    arguments = {x.name: fields.numbers(_field(x.name)) for x in dataclasses.fields(kind)}
    stored = arguments if kind is Ray else {"objective": kind(**arguments)}
    stored["strategy"] = _strategy(fields)
    for argument, field in _LIMITS.items():
        if field not in fields:
            continue
        if field == "mask":
            caps = np.array(
                [fields.array(part) for part in fields.parts(field)] or fields.array(field)
            )
            stored[argument] = np.where(caps >= _NO_CAP, math.inf, caps)
        else:
            stored[argument] = fields.array(field) if batch else fields.numbers(field)
    if "shares" in stored:
        stored["shares"] = np.atleast_1d(stored["shares"])
    return stored


def _strategy(fields: Fields) -> Any:
    if "protocol" not in fields:
        return strategies.get(fields.one("strategy")).name
    try:
        declaration = json.loads(str(fields.one("protocol")))
    except (json.JSONDecodeError, RecursionError):
        raise ValueError("its protocol is damaged: it is not valid JSON") from None
    return protocol_from(declaration)
