"""`twr-bench paper`: measure, save the tables, and draw the report from them."""

import time
from pathlib import Path

import click

from twr.cli.framework import printable
from twr.cli.studies import progress_bar

_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command("paper")
@click.option("--out", type=_FOLDER, help="The report's folder.  [default: a new one under runs/]")
@click.option(
    "--fades",
    type=click.IntRange(2, 100_000),
    help="Fades behind the mean rates. The other claims take the first 200.  [default: 500]",
)
@click.option("--seed", type=click.IntRange(min=0), help="Seed of the fades.  [default: 0]")
@click.option("--redraw", type=_FOLDER, help="Measure nothing: redraw this folder from its tables.")
def command(out: Path | None, fades: int | None, seed: int | None, redraw: Path | None) -> None:
    """Redraw the paper's figures and give a computed verdict on each of its claims.

    \b
    Examples:
      twr-bench paper
      twr-bench paper --fades 50 --seed 1 --out runs/quick
      twr-bench paper --redraw runs/quick
    """
    from twr_bench.paper import report, study
    from twr_bench.paper.verdicts import Verdict
    from twr_bench.records import new_folder

    if redraw is not None and (out, fades, seed) != (None, None, None):
        raise ValueError("--redraw uses the saved tables: give no other option with it")
    folder = redraw or out or new_folder("paper")
    if redraw is None:
        study.check_folder(folder)
        folder.mkdir(parents=True, exist_ok=True)
        _measure(folder, fades or 500, seed or 0)
    claims, page = report.write(study.load(folder), folder)
    for claim in claims:
        click.echo(f"{claim.verdict:<14} {claim.text}{claim.caveat}")
        if claim.checks and claim.verdict != Verdict.HOLDS:
            click.echo(f"{'':<14} {claim.finding}")
    click.echo(f"\nReport: {printable(str(page))}")


def _measure(folder: Path, fades: int, seed: int) -> None:
    from twr_bench import machine
    from twr_bench.paper import experiments, study

    began = time.perf_counter()
    with progress_bar() as show:
        tables = experiments.measure(experiments.Fades(seed, fades), show)
    seconds = round(time.perf_counter() - began, 1)
    study.save(study.Study(seed, fades, seconds, machine.describe(), tables), folder)
