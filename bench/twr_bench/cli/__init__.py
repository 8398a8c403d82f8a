"""The `twr-bench` command. Its modules import NumPy only once they run, so `--help` is quick."""

import click

from twr import __version__
from twr.cli.framework import LazyGroup

_COMMANDS = {
    "run": "twr_bench.cli.run:command",
    "check": "twr_bench.cli.check:command",
    "report": "twr_bench.cli.report:command",
    "compare": "twr_bench.cli.compare:command",
    "paper": "twr_bench.paper.command:command",
    "stress": "twr_bench.stress.command:command",
    "speed": "twr_bench.speed.command:command",
}


@click.group("twr-bench", cls=LazyGroup, lazy=_COMMANDS)
@click.version_option(__version__, prog_name="twr-bench")
def main() -> None:
    """Time and score solvers for two-way OFDM relay channels.

    \b
    Examples:
      twr-bench run
      twr-bench run --solvers newton,my_file.py:solve --sizes 16,256
      twr-bench run --channels measured.npz --snr-db 20
      twr-bench run --suite full --out runs/full
      twr-bench check --strategy cutset
      twr-bench compare runs/old runs/new
    """
