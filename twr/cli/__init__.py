"""The `twr` command. Its modules import NumPy only once they run, so that `--help` is quick."""

import click

from twr import __version__
from twr.cli.framework import LazyGroup, rare_collections

_COMMANDS = {
    "solve": "twr.cli.solve:command",
    "verify": "twr.cli.verify:command",
    "region": "twr.cli.region:command",
    "sweep": "twr.cli.sweep:command",
    "channel": "twr.cli.channel:command",
    "compile": "twr.cli.compile:command",
}


@click.group("twr", cls=LazyGroup, lazy=_COMMANDS)
@click.version_option(__version__, prog_name="twr")
def main() -> None:
    """Certified power and time allocation for two-way OFDM relay channels.

    \b
    Examples:
      twr channel --example --out office.csv
      twr solve office.csv --power 20dBm --noise -110dBm --plot allocation.png
      twr solve --model tdl-c --n 1200 --snr-db 15 --json
      twr verify gains.mat cvx_result.mat --power 1
      twr region office.csv --snr-db 10
    """
    click.get_current_context().with_resource(rare_collections())
