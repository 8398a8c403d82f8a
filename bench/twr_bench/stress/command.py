"""`twr-bench stress`."""

from pathlib import Path

import click

from twr.cli.framework import printable
from twr.kernels.threads import cores


@click.command("stress")
@click.option(
    "--problems",
    type=click.IntRange(1, 10**9),
    default=1_000_000,
    show_default=True,
    metavar="K",
    help="How many problems to solve.",
)
@click.option(
    "--first",
    type=click.IntRange(0, 10**15),
    default=0,
    metavar="NUMBER",
    help="The first problem's number, which is also its seed.  [default: 0]",
)
@click.option(
    "--workers", type=click.IntRange(1, 1024), metavar="W", help="Processes.  [default: all cores]"
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The report's folder.  [default: a new one under runs/]",
)
def command(problems: int, first: int, workers: int | None, out: Path | None) -> None:
    """Solve seeded hard problems, and check each certificate independently.

    Exits with 1 unless every answer is feasible, proven and optimal.

    \b
    Examples:
      twr-bench stress --problems 20000
      twr-bench stress --first 1000000 --out runs/second-million
    """
    from twr_bench import document, machine, records
    from twr_bench.cli.terminal import print_table, progress_bar
    from twr_bench.stress import campaign, report, trial

    folder = records.prepare(out, "stress")
    trial.attempt(range(1))  # Compiles once, for all the workers.
    with progress_bar(problems) as bar:
        found = campaign.run(range(first, first + problems), workers or cores(), bar.advance)
    record = {"first": first, "problems": problems, "machine": machine.describe(), **found}
    records.save(folder, "stress", record)
    page = document.write_report(folder, "Stress test", report.blocks(record))
    print_table(*report.table(record))
    for each in found["faults"][: report.MOST_LISTED]:
        click.echo(printable(f"Problem {each['problem']}: {each['fault']}"))
    click.echo(f"{report.verdict(record)}\nReport: {printable(str(page))}")
    if found["faults"]:
        raise SystemExit(1)
