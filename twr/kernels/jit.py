"""How kernels are compiled. `entry` marks those that Python calls, and the others mark the rest.

No kernel uses `fastmath`: zero gains make infinities and NaNs, and a certificate must not depend on
how the compiler orders a sum.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

from twr.kernels.cache import Cache
from twr.kernels.linking import EntryCompiler, InnerCompiler
from twr.kernels.shortcuts import shortcuts
from twr.kernels.threads import interruptible

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def entry(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return cast(F, _Entry(function, {}, {"nogil": True, **_OPTIONS}))


def kernel(function: F) -> F:
    """Compile a function that other kernels call."""
    return _inner(function)


def inline(function: F) -> F:
    """Compile a small function into each kernel that calls it."""
    return _inner(function, forceinline=True)


def lean(function: F) -> F:
    """Compile a kernel that allocates nothing, and so need not count references to its arrays."""
    return _inner(function, _nrt=False)


def lean_inline(function: F) -> F:
    """Compile a small `lean` kernel into each kernel that calls it."""
    return _inner(function, _nrt=False, forceinline=True)


def pasted(function: F) -> F:
    """Paste a kernel's source into its callers, which then compile it again for each call."""
    return _inner(function, inline="always")


def _inner(function: F, **options: object) -> F:
    # Unless told, a kernel inherits `forceinline` from whichever caller is compiled first.
    options = {"no_cpython_wrapper": True, "forceinline": False, **options, **_OPTIONS}
    return cast(F, _Inner(function, {}, options))


class _Entry(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], *settings: Any) -> None:
        super().__init__(function, *settings, EntryCompiler)
        self._cache = Cache(function)

    def _compile_for_args(self, *args: Any) -> Any:
        compile_ = super()._compile_for_args

        def work() -> Any:
            with shortcuts():
                return compile_(*args)

        # In the main thread Ctrl-C would wait for LLVM, or be swallowed by one of its callbacks.
        return interruptible(work)


class _Inner(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], *settings: Any) -> None:
        super().__init__(function, *settings, InnerCompiler)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """A call from Python, as in a test, needs a copy with machine code of its own."""
        return self._copy(*args, **kwargs)

    @cached_property
    def _copy(self) -> Any:
        return numba.jit(**_OPTIONS)(self.py_func)
