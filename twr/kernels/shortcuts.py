"""Spare Numba work that it repeats while it compiles. The code that it makes stays the same."""

import gc
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba import types
from numba.core.compiler_lock import global_compiler_lock


@contextmanager
def shortcuts() -> Iterator[None]:
    """These hold for one compilation, so that they touch nobody else's use of Numba."""
    with global_compiler_lock, _no_collections(), _remembered_operators():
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
def _remembered_operators() -> Iterator[None]:
    """Numba tries dozens of rules for each `a * b` or `a[i]` that it meets, several times over."""
    resolve = types.Function.get_call_type
    known: dict[object, Any] = {}

    def remembering(function: Any, typing: Any, args: Any, kwargs: Any) -> Any:
        if kwargs or not _is_plain_operation(function.typing_key, args):
            return resolve(function, typing, args, kwargs)
        key = function, *args
        if key not in known:
            known[key] = resolve(function, typing, args, kwargs)
        return known[key]

    types.Function.get_call_type = remembering
    try:
        yield
    finally:
        del types.Function.get_call_type


def _is_plain_operation(function: Any, args: Any) -> bool:
    """Whether it allocates nothing, so that its rule does not depend on the kernel's options."""
    if function in (operator.getitem, operator.setitem) and isinstance(args[0], types.Array):
        args = args[1:]
    is_operator = getattr(function, "__module__", None) == operator.add.__module__
    return is_operator and all(map(_is_plain, args))


def _is_plain(kind: Any) -> bool:
    """A number, one of our vectors, or a tuple of such."""
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_plain, kind))
    return isinstance(kind, types.Number | types.Boolean) or type(kind).__module__.startswith("twr")
