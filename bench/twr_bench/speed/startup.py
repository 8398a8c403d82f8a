"""How long the commands take to answer, and to compile."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple

from twr_bench.speed.measuring import Figure

_TWR = "from twr.cli import main; main()"
_BENCH = "from twr_bench.cli import main; main()"
_HEAVY = "import sys, twr; sys.exit(len({'cvxpy', 'pandas', 'matplotlib'} & set(sys.modules)))"

# A compilation that owes nothing to twr, and so tells how fast this machine compiles just now.
_YARDSTICK = (
    "import numba, numpy as np; numba.njit(lambda a: np.median(np.sort(a)) + np.std(a))(np.ones(3))"
)
# Release 9d1c025's first solve in yardsticks, from running both at once on a core with Numba 0.68.
_RELEASE_FIRST = 4.05
# That release compiled every method in 55 s on a machine where its first solve took 19.2 s.
_RELEASE_ALL = _RELEASE_FIRST * 55 / 19.2


class _Time(NamedTuple):
    wall: float
    processor: float
    """Of the process and all that it started."""


def commands() -> Iterator[Figure]:
    """The wall time of a new process, as the median of five. The first solve has an empty cache,
    and twr compile follows it in the same cache; every method's time is the processor time of both.
    Release 9d1c025 is not run, so its times are estimates. A fixed Numba compilation is timed
    before and after the first solve. The release is taken to need 4.05 times that for a first
    solve, as it did side by side with Numba 0.68, and 11.6 times for every method.
    """
    with tempfile.TemporaryDirectory() as folder:

        def typical(code: str, *arguments: str) -> float:
            return statistics.median(_run(folder, code, *arguments).wall for _ in range(5))

        yield Figure("twr --help", typical(_TWR, "--help"), "s", at_most=0.3)
        yield Figure("twr-bench --help", typical(_BENCH, "--help"), "s", at_most=0.3)
        _run(folder, _TWR, "channel", "--example", "--out", "office.csv")
        solve = "solve", "office.csv", "--snr-db", "10"
        before, first, after = (
            _run(folder, *line) for line in ([_YARDSTICK], [_TWR, *solve], [_YARDSTICK])
        )
        yardstick = (before.processor + after.processor) / 2
        unit = "times as long as the release, estimated"
        yield Figure("The first twr solve, which compiles", first.wall, "s")
        ratio = first.processor / (_RELEASE_FIRST * yardstick)
        yield Figure("The first twr solve, compared", ratio, unit, at_most=0.6)
        yield Figure("twr solve on a small file", typical(_TWR, *solve), "s", at_most=1.5)
        workers = ("--workers", "1") if sys.platform == "win32" else ()
        every = first.processor + _run(folder, _TWR, "compile", *workers).processor
        yield Figure("Compiling every method", every, "s")
        ratio = every / (_RELEASE_ALL * yardstick)
        yield Figure("Compiling every method, compared", ratio, unit, at_most=1)
    heavy = subprocess.run([sys.executable, "-c", _HEAVY], check=False).returncode
    yield Figure("Of CVXPY, pandas and matplotlib, import twr loads", heavy, "", at_most=0)


def _run(folder: str, code: str, *arguments: str) -> _Time:
    """Run Python in `folder`, which is its compile cache too."""
    environment = os.environ | {"NUMBA_CACHE_DIR": folder}
    command = [sys.executable, "-c", code, *arguments]
    used, start = _children_seconds(), perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    wall = perf_counter() - start
    return _Time(wall, _children_seconds() - used or wall)  # Windows does not count children.


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system
