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
    from twr_bench.report import page, tables
    from twr_bench.report.notes import notes
    from twr_bench.report.verdict import verdict
    from twr_bench.results import store
    from twr_bench.results.analysis import Analysis

    run = store.read(folder)
    if not run.rows:
        raise ValueError(f"{folder} has no results yet")
    analysis = Analysis(run)
    if analysis.rows.empty:
        raise ValueError(f"{folder} has no results: every instance is {run.rows[0].message}")
    path = page.write(folder, analysis)
    for title, part in [
        ("Median time", tables.times),
        ("Growth", tables.exponents),
        ("Summary", tables.outcomes),
        ("No answer", tables.failures),
    ]:
        if table := part(analysis):
            print_table(table.columns, table.rows, title)
    opening, more = verdict(analysis)
    for title, sentences in (("Notes", [*more, *notes(analysis)]), ("Verdict", opening)):
        if sentences:
            click.echo("\n".join([f"\n{title}", *(f"- {printable(text)}" for text in sentences)]))
    click.echo(f"\nReport: {printable(str(path))}")
