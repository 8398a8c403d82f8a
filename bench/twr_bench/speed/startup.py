"""How long the commands take to answer, and to compile."""

import os
import re
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

from twr_bench.speed.measuring import Figure

_TWR = "from twr.cli import main; main()"
_BENCH = "from twr_bench.cli import main; main()"
_HEAVY = "import sys, twr; sys.exit(len({'cvxpy', 'pandas', 'matplotlib'} & set(sys.modules)))"
# This leaves Python's bytecode of the libraries behind, as an installation by pip does.
_WARM_UP = "import numba, twr.solvers.newton; numba.njit(lambda: 0)()"
_EXAMPLE = _TWR, "channel", "--example", "--out", "office.csv"
_SOLVE = _TWR, "solve", "office.csv", "--snr-db", "10"
# Release 0.1.0 has no command that compiles, so a baseline solves one problem by each method.
_EVERY_METHOD = """
import twr
channel = twr.channels.rayleigh(16, 0, seed=0)
for strategy in ("df", "cutset", "df-subcarrier", "af", "df-equal", "af-equal"):
    twr.solve(channel, 16, 1, strategy)
twr.solve(channel, 16, method="algorithm4")
twr.solve_batch(channel, 16, [1, 2])
"""

# Release 0.1.0's seconds for the first solve and for every method, on the machine of its reports.
_RELEASE = 19.2, 55.0
_FIRST_PART = 0.6


class _Run(NamedTuple):
    wall: float
    processor: float
    """Of the process and all that it started."""
    output: str


def commands(baseline: Path | None) -> Iterator[Figure]:
    """The wall time of a new process, as the median of five where nothing is compiled. The first
    solve and twr compile each begin with an empty cache, and twr compile uses all cores. The
    targets are 60% of release 0.1.0's time for the first solve, and no more than its time for
    every method. With --baseline, that version is timed in the same run: it compiles its seven
    methods on one core. Otherwise its times are taken to be 19.2 s and 55 s.
    """
    with TemporaryDirectory() as name:
        ours, other, old = (Path(name, part) for part in ("ours", "other", "old"))

        def typical(*line: str) -> float:
            return statistics.median(_run(ours, *line).wall for _ in range(5))

        _run(ours, _WARM_UP)
        _run(ours, *_EXAMPLE)
        yield Figure("twr --help", typical(_TWR, "--help"), "s", at_most=0.3)
        yield Figure("twr-bench --help", typical(_BENCH, "--help"), "s", at_most=0.3)
        first = _run(ours, *_SOLVE).wall
        yield Figure("twr solve on a small file", typical(*_SOLVE), "s", at_most=1.5)
        heavy = subprocess.run([sys.executable, "-c", _HEAVY], check=False).returncode
        yield Figure("Of CVXPY, pandas and matplotlib, import twr loads", heavy, "", at_most=0)
        old_first, old_all = _compile_times(old, baseline) if baseline else _RELEASE
        every = _run(other, _TWR, "compile")
    unit = f"times as long as the {'baseline' if baseline else 'release on its own machine'}"
    for what, time, theirs, target in (
        ("The first twr solve", first, old_first, _FIRST_PART),
        ("Compiling every method", every.wall, old_all, 1),
    ):
        yield Figure(what, time / theirs, unit, at_most=target)
        yield Figure(f"{what}: our time", time, "s")
        if baseline:
            yield Figure(f"{what}: the baseline's time", theirs, "s")
    if every.processor:  # Windows does not count children.
        yield Figure("Compiling every method: our time on all cores together", every.processor, "s")
    for solver, seconds in re.findall(r"(\w+): ready in ([\d.]+) s", every.output):
        yield Figure(f"Compiling {solver}", float(seconds), "s")


def _compile_times(folder: Path, source: Path) -> tuple[float, float]:
    """The seconds of another version's first solve, and of all its methods."""
    lines = [_WARM_UP], _EXAMPLE, _SOLVE, [_EVERY_METHOD]
    *_, first, rest = (_run(folder, *line, source=source).wall for line in lines)
    return first, first + rest


def _run(folder: Path, code: str, *arguments: str, source: Path | None = None) -> _Run:
    """Run Python in `folder`, which is its compile cache too. It imports twr from any `source`."""
    folder.mkdir(exist_ok=True)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    if environment.pop("PYTHONDONTWRITEBYTECODE", None):  # It can double the time of a start.
        environment["PYTHONPYCACHEPREFIX"] = str(folder.with_name("bytecode"))
    if source:
        environment["PYTHONPATH"] = str(source.resolve())
    command = [sys.executable, "-c", code, *arguments]
    used, start = _children_seconds(), perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stderr.decode(errors="replace").strip().rpartition("\n")[2])
    output = done.stdout.decode(errors="replace")
    return _Run(perf_counter() - start, _children_seconds() - used, output)


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system
