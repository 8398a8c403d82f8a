"""`twr-bench stress`."""

from pathlib import Path
from typing import Any

import click

from twr.cli.framework import printable
from twr.kernels.threads import cores
from twr_bench.stress.parts import SIZES, numbers


@click.command("stress")
@click.option(
    "--part",
    "parts",
    type=click.Choice(list(SIZES), case_sensitive=False),
    multiple=True,
    help="Run this part alone. Repeat it for several.  [default: all]",
)
@click.option(
    "--problems",
    type=click.IntRange(1, 10**9),
    metavar="K",
    help="How many problems the largest part solves. The others keep their proportion.  "
    "[default: 1000000 for paper, 200000 for general, and 20000 for each other part]",
)
@click.option(
    "--first",
    type=click.IntRange(0, 10**15),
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
@click.option(
    "--redraw",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Solve nothing: redraw this folder from its stress.json.",
)
def command(redraw: Path | None, **options: Any) -> None:
    """Solve seeded hard problems of every strategy, and check each answer independently.

    Exits with 1 if an answer has a fault.

    \b
    Examples:
      twr-bench stress --problems 20000
      twr-bench stress --part general --part lattice
      twr-bench stress --first 1000000 --out runs/second-million
    """
    from twr_bench import document
    from twr_bench.cli.terminal import print_table
    from twr_bench.stress import report

    if redraw is None:
        folder, record = _run(**options)
    elif any(value not in (None, ()) for value in options.values()):
        raise ValueError("--redraw uses the saved results: give no other option with it")
    else:
        folder, record = redraw, report.load(redraw)
    page = document.write_report(folder, "Stress test", report.blocks(record))
    summary = report.summary(record)
    print_table(summary.columns, summary.rows)
    for each in record["faults"][: report.MOST_LISTED]:
        click.echo(printable(f"Problem {each['problem']} of {each['part']}: {each['fault']}"))
    click.echo(f"{report.verdict(record)}\nReport: {printable(str(page))}")
    if record["faults"]:
        raise SystemExit(1)


def _run(
    parts: tuple[str, ...],
    problems: int | None,
    first: int | None,
    workers: int | None,
    out: Path | None,
) -> tuple[Path, dict[str, Any]]:
    from twr_bench import machine, records
    from twr_bench.cli.terminal import progress_bar
    from twr_bench.stress import campaign, trial

    folder, first = records.prepare(out, "stress"), first or 0
    chosen = numbers([part for part in SIZES if part in (parts or SIZES)], first, problems)
    for part in chosen:
        trial.attempt(part, trial.WARM_UP)  # Compiles once, for all the workers.
    with progress_bar(sum(map(len, chosen.values()))) as bar:
        found = campaign.run(chosen, workers or cores(), bar.advance)
    most = max(map(len, chosen.values()))
    record = {"first": first, "problems": most, "machine": machine.describe(), **found}
    records.save(folder, "stress", record)
    return folder, record
