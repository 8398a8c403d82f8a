"""Spare Numba work that it repeats while it compiles. The code that it makes stays the same."""

import gc
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba import types
from numba.core.compiler_lock import global_compiler_lock


@contextmanager
def shortcuts(typing: Any) -> Iterator[None]:
    """These hold for one compilation, so that they touch nobody else's use of Numba."""
    with global_compiler_lock, _no_collections(), _remembered_operators(typing):
        yield


@contextmanager
def _no_collections() -> Iterator[None]:
    """Nearly all that the compiler allocates stays alive, so collecting meanwhile is wasted."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@contextmanager
def _remembered_operators(typing: Any) -> Iterator[None]:
    """Numba tries dozens of rules for each `a * b` that it meets, several times over."""
    resolve = typing.resolve_function_type
    known: dict[object, Any] = {}

    def remembering(function: Any, args: Any, kwargs: Any) -> Any:
        python = function.typing_key if isinstance(function, types.Function) else function
        is_operator = getattr(python, "__module__", None) == operator.add.__module__
        if kwargs or not is_operator or not all(map(_is_plain, args)):
            return resolve(function, args, kwargs)
        key = function, *args
        if key not in known:
            known[key] = resolve(function, args, kwargs)
        return known[key]

    typing.resolve_function_type = remembering
    try:
        yield
    finally:
        typing.resolve_function_type = resolve


def _is_plain(kind: Any) -> bool:
    """A number or one of our vectors. For an array the answer depends on the kernel's options."""
    return isinstance(kind, types.Number | types.Boolean) or type(kind).__module__.startswith("twr")
