"""How kernels are compiled. `entry` marks those that Python calls, `kernel` and `inline` the rest.

No kernel uses `fastmath`: zero gains make infinities and NaNs, and a certificate must not depend on
how the compiler orders a sum.
"""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from twr.kernels.linking import InnerCompiler

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_LEAN = {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": InnerCompiler, **_OPTIONS}


def kernel(function: F) -> F:
    """Compile a function that other kernels call."""
    return cast(F, numba.njit(**_OPTIONS)(function))


def inline(function: F) -> F:
    """Compile a small function into each kernel that calls it."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


def lean(function: F) -> F:
    """Compile a kernel that allocates nothing, and so need not count references to its arrays."""
    return cast(F, numba.njit(**_LEAN)(function))


def lean_inline(function: F) -> F:
    """Compile a small `lean` kernel into each kernel that calls it."""
    return cast(F, numba.njit(forceinline=True, **_LEAN)(function))


def pasted(function: F) -> F:
    """Paste a kernel's source into its callers.

    Its source is analysed again for each call, so `lean_inline` compiles faster wherever it works.
    """
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


def entry(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # Numba notices a change to the function's own file only, not to the kernels that it calls. It
    # names the cache file after the function, so a digest in that name covers its folder, and the
    # modules that all solvers share.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))


@cache
def _digest(folder: Path) -> str:
    shared = [*Path(__file__).parent.glob("*.py"), folder.with_name("ranges.py")]
    sources = sorted([*shared, *folder.glob("*.py")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
