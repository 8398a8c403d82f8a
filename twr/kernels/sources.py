"""What a compiled function is made from, so that a change to any of it is noticed.

The digest is of the code that this process has loaded. The files may have been edited since.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

# These decide how any kernel is compiled, although no kernel names them.
_TOOLS = sorted(path for path in Path(__file__).parent.glob("*.py") if path.name != "threads.py")
_TOOLS_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _TOOLS)).hexdigest()

_CONSTANT = (int, float, complex, str, bytes, np.generic, np.dtype, ir.Type, types.Type)
# What stands for a class, or for anything from another library.
_IDENTITY = ("__module__", "__name__", "_fields", "_field_defaults")


class Sources(NamedTuple):
    digest: str
    changed: float
    """When the newest of the source files was written."""


def sources(function: Callable[..., Any]) -> Sources:
    """Follow the names that `function` uses to every kernel and constant that they reach."""
    package = function.__module__.partition(".")[0]
    numbers: dict[FunctionType, int] = {}

    def facts(value: Any, names: tuple[str, ...] = ()) -> object:
        """What matters about `value`, in a form whose `repr` is the same in every process."""
        if isinstance(value, _CONSTANT):
            return value
        if isinstance(value, np.ndarray):
            return value.dtype, value.shape, value.tobytes()
        if isinstance(value, tuple | list):
            return getattr(value, "_fields", ()), [facts(item) for item in value]
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        if isinstance(value, dict):
            return facts(list(value.items()))
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, value.co_varnames, facts(value.co_consts)
        if hasattr(value, "__wrapped__"):
            return facts(getattr(value, "targetoptions", None)), facts(value.__wrapped__)
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package:
            return [
                facts(vars(value)[name], tuple(other for other in names if other != name))
                for name in names
                if name in vars(value)
            ]
        if isinstance(value, FunctionType) and value.__module__.partition(".")[0] == package:
            return numbers[value] if value in numbers else follow(value)
        return [getattr(value, name, None) for name in _IDENTITY]

    def follow(inner: FunctionType) -> object:
        numbers[inner] = len(numbers)
        names = tuple(dict.fromkeys(_names(inner.__code__)))
        used = [inner.__globals__[name] for name in names if name in inner.__globals__]
        cells = [cell.cell_contents for cell in inner.__closure__ or ()]
        parts = inner.__code__, inner.__defaults__, *used, *cells
        return [facts(part, names) for part in parts]

    digest = hashlib.sha256(repr((_TOOLS_DIGEST, facts(function))).encode()).hexdigest()
    changed = 0.0
    for path in {*_TOOLS, *(Path(inner.__code__.co_filename) for inner in numbers)}:
        with suppress(OSError):
            changed = max(changed, path.stat().st_mtime)
    return Sources(digest, changed)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
