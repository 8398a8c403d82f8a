"""Where the default method's time goes, and which instructions it runs."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from statistics import mean

import numba
import numpy as np

import twr
from twr.solvers.newton.driver import solve_one
from twr_bench.speed.measuring import Figure, problems, seconds

# Packed double arithmetic in x86 assembly, and the kind of register that it writes.
_PACKED = re.compile(r"^\s*v?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)pd\s.*%([xyz])mm", re.M)
_COPIES = 1000
_BITS = {"x": 128, "y": 256, "z": 512}


def breakdown() -> Iterator[Figure]:
    """The time at N = 16 is nearly all fixed cost, and the rise to N = 1024 is the passes. Python's
    part is a single call less the time per problem of a batch of copies. The assembly is that of
    the whole solver, compiled afresh for this processor.
    """
    small, large = problems(16, 4), problems(1024, 4)
    copies = partial(twr.solve_batch, rho=np.ones(_COPIES), threads=1)
    rows: list[tuple[Callable[[], object], ...]] = [
        (partial(twr.solve, *a), partial(copies, a.channel, a.power), partial(twr.solve, *b))
        for a, b in zip(small, large, strict=True)
    ]
    single, batch, whole = np.mean([list(map(seconds, calls)) for calls in rows], axis=0)
    few, many = (mean(twr.solve(*task).passes for task in tasks) for tasks in (small, large))
    compiled, unit = batch / _COPIES, (whole - single) / (many * 1024)
    yield Figure("Python's part of a call", (single - compiled) * 1e6, "µs")
    yield Figure("Passes at N = 1024", many, "")
    yield Figure("One pass, per subcarrier", unit * 1e9, "ns")
    yield Figure("Passes at N = 16", few, "")
    yield Figure("Compiled work at N = 16", compiled * 1e6, "µs")
    yield Figure("Of that, the work on subcarriers", unit * few * 16 * 1e6, "µs")
    widths = Counter(_BITS[kind] for kind in _PACKED.findall(_assembly()))
    for bits, count in sorted(widths.items(), reverse=True):
        yield Figure(f"Arithmetic instructions on {bits}-bit vectors", count, "")


def _assembly() -> str:
    """Numba shows no assembly for code from its cache."""
    (signature,) = solve_one.signatures  # type: ignore[attr-defined]
    fresh = numba.njit(signature, error_model="numpy")(solve_one.__wrapped__)  # type: ignore[attr-defined]
    return str(fresh.inspect_asm(signature))
