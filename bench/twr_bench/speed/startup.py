"""How long the commands take to answer."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from time import perf_counter

from twr_bench.speed.measuring import Figure

_TWR = "from twr.cli import main; main()"
_BENCH = "from twr_bench.cli import main; main()"
_HEAVY = "import sys, twr; sys.exit(len({'cvxpy', 'pandas', 'matplotlib'} & set(sys.modules)))"


def commands() -> Iterator[Figure]:
    """The wall time of a new process, as the median of five. The first solve has an empty cache."""
    with tempfile.TemporaryDirectory() as folder:

        def run(code: str, *arguments: str) -> float:
            environment = os.environ | {"NUMBA_CACHE_DIR": folder}
            command = [sys.executable, "-c", code, *arguments]
            start = perf_counter()
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            return perf_counter() - start

        def typical(code: str, *arguments: str) -> float:
            return statistics.median(run(code, *arguments) for _ in range(5))

        yield Figure("twr --help", typical(_TWR, "--help"), "s", at_most=0.3)
        yield Figure("twr-bench --help", typical(_BENCH, "--help"), "s", at_most=0.3)
        run(_TWR, "channel", "--example", "--out", "office.csv")
        solve = "solve", "office.csv", "--snr-db", "10"
        yield Figure("The first twr solve, which compiles", run(_TWR, *solve), "s")
        yield Figure("twr solve on a small file", typical(_TWR, *solve), "s", at_most=1.5)
    heavy = subprocess.run([sys.executable, "-c", _HEAVY], check=False).returncode
    yield Figure("Of CVXPY, pandas and matplotlib, import twr loads", heavy, "", at_most=0)
