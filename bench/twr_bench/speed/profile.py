"""Where the default method's time goes, and which instructions it runs."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean, mean

import numba
import numpy as np

import twr
from twr.solvers.newton.driver import solve_one
from twr_bench.speed.measuring import Figure, problems, seconds

# Packed double arithmetic in x86 assembly, and the kind of register that it writes.
_PACKED = re.compile(r"^\s*v?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)pd\s.*%([xyz])mm", re.M)
_BITS = {"x": 128, "y": 256, "z": 512}


def breakdown() -> Iterator[Figure]:
    """The time at N = 16 is nearly all fixed cost, and the rise to N = 1024 is the passes. Python's
    part is a single call less the time per problem of a batch of copies. The assembly is that of
    the whole solver, compiled afresh for this processor.
    """
    small, large = problems(16, 4), problems(1024, 4)
    single, whole = (
        geometric_mean(seconds(partial(twr.solve, *task)) for task in tasks)
        for tasks in (small, large)
    )
    batch = partial(twr.solve_batch, rho=np.ones(1000), threads=1)
    compiled = geometric_mean(seconds(partial(batch, *task[:2])) / 1000 for task in small)
    passes = mean(twr.solve(*task).passes for task in large)
    yield Figure("Python's part of a call", (single - compiled) * 1e6, "µs")
    yield Figure("Compiled work at N = 16", compiled * 1e6, "µs")
    yield Figure("Passes at N = 1024", passes, "")
    yield Figure("One pass, per subcarrier", (whole - single) / passes / (1024 - 16) * 1e9, "ns")
    widths = Counter(_BITS[kind] for kind in _PACKED.findall(_assembly()))
    for bits, count in sorted(widths.items(), reverse=True):
        yield Figure(f"Arithmetic instructions on {bits}-bit vectors", count, "")


def _assembly() -> str:
    """Numba shows no assembly for code from its cache."""
    (signature,) = solve_one.signatures  # type: ignore[attr-defined]
    fresh = numba.njit(signature, error_model="numpy")(solve_one.__wrapped__)  # type: ignore[attr-defined]
    return str(fresh.inspect_asm(signature))
