"""`twr-bench report`."""

from pathlib import Path

import click

from twr.cli.framework import printable

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command("report")
@click.argument("folder", metavar="DIR", type=FOLDER)
def command(folder: Path) -> None:
    """Redraw a run's report from its saved data.

    \b
    Example:
      twr-bench report reports/scaling
    """
    publish(folder)


def publish(folder: Path) -> None:
    """Write the report of the run in `folder`, and print its summary."""
    from twr_bench.cli.terminal import print_table
    from twr_bench.report import page, tables, verdict
    from twr_bench.results import store
    from twr_bench.results.analysis import Analysis

    run = store.read(folder)
    if not run.rows:
        raise ValueError(f"{folder} has no results yet")
    analysis = Analysis(run)
    path = page.write(folder, analysis)
    for title, part in [
        ("Median time", tables.times),
        ("Growth", tables.exponents),
        ("Summary", tables.outcomes),
        ("No answer", tables.failures),
    ]:
        if table := part(analysis):
            print_table(table.columns, table.rows, title)
    for sentence in verdict.verdict(analysis):
        click.echo(f"- {printable(sentence)}")
    click.echo(f"\nReport: {printable(str(path))}")
