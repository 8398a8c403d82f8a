"""Where each method's time goes, and which instructions the default one runs."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import numba
import numpy as np

import twr
from twr.solvers.newton.driver import solve_one
from twr_bench.speed.measuring import Figure, Task, seconds, tasks
from twr_bench.speed.peers import sum_rate_tasks

# Packed double arithmetic in x86 assembly, and the kind of register that it writes.
_PACKED = re.compile(r"^\s*v?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)pd\s.*%([xyz])mm", re.M)
_COPIES = 1000
_BITS = {"x": 128, "y": 256, "z": 512}


class _Parts(NamedTuple):
    """Seconds, but for the last."""

    channel: float
    solve: float
    passes: float


def breakdown() -> Iterator[Figure]:
    """The default method on the channels of its races. Python's part is a call at N = 16 less the
    time per problem in a batch of copies, and the compiled part is the rest of twr.solve. A pass is
    one loop over the subcarriers. The rise from N = 16 to 1024 is the passes, with the sample that
    may precede them. The assembly is that of the whole solver, compiled afresh for this processor.
    """
    parts = {n: _Parts(*np.mean(list(map(_parts, tasks(n, 4))), axis=0)) for n in (16, 1024)}
    python = parts[16].solve - float(np.mean(list(map(_in_a_batch, tasks(16, 4)))))
    yield Figure("Python's part of twr.solve", python * 1e6, "µs")
    for n, part in parts.items():
        yield Figure(f"N = {n}: twr.Channel", part.channel * 1e6, "µs")
        yield Figure(f"N = {n}: the compiled part", (part.solve - python) * 1e6, "µs")
        yield Figure(f"N = {n}: passes", part.passes, "")
    unit = (parts[1024].solve - parts[16].solve) / (parts[1024].passes * 1024)
    yield Figure("One pass, per subcarrier", unit * 1e9, "ns")
    widths = Counter(_BITS[kind] for kind in _PACKED.findall(_assembly()))
    for bits, count in sorted(widths.items(), reverse=True):
        yield Figure(f"Arithmetic instructions on {bits}-bit vectors", count, "")


def other_methods() -> Iterator[Figure]:
    """On the channels of the races, from plain arrays, as geometric means. The time of a pass
    includes its share of Python's part, and of the work between passes.
    """
    for n, each in ((1024, 1), (16, 2)):
        for strategy in ("df", "tdbc", "hbc"):
            yield from _work(f"Sum rate of {strategy}, N = {n}", sum_rate_tasks(n, each, strategy))
    for strategy in ("df-subcarrier", "af", "lattice"):
        yield from _work(f"{strategy}, N = 256", tasks(256, 2, strategy=strategy))
    for strategy in ("df", "df-equal", "af-equal"):
        time = geometric_mean(seconds(task.solve) for task in tasks(16, 2, strategy=strategy))
        yield Figure(f"{strategy}, N = 16: the whole call", time * 1e6, "µs")


def _work(name: str, problems: list[Task]) -> Iterator[Figure]:
    time = geometric_mean(seconds(task.solve) for task in problems)
    passes = geometric_mean(task.solve().passes for task in problems)
    yield Figure(f"{name}: the whole call", time * 1e6, "µs")
    yield Figure(f"{name}: passes", passes, "")
    each = time / (passes * len(problems[0].links[0]))
    yield Figure(f"{name}: one pass, per subcarrier", each * 1e9, "ns")


def _parts(task: Task) -> _Parts:
    make = partial(twr.Channel, *task.links)
    solve = partial(twr.solve, make(), task.settings["power"])
    return _Parts(seconds(make), seconds(solve), solve().passes)


def _in_a_batch(task: Task) -> float:
    channel, power = twr.Channel(*task.links), task.settings["power"]
    return seconds(partial(twr.solve_batch, channel, power, np.ones(_COPIES), threads=1)) / _COPIES


def _assembly() -> str:
    """Numba shows no assembly for code from its cache."""
    (signature,) = solve_one.signatures  # type: ignore[attr-defined]
    fresh = numba.njit(signature, error_model="numpy")(solve_one.__wrapped__)  # type: ignore[attr-defined]
    return str(fresh.inspect_asm(signature))
