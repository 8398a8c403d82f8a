"""`twr-bench speed`."""

import inspect
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from twr.cli.framework import printable

# Name → the section's title, and the function that measures it. Its docstring is the method.
SECTIONS = {
    "peers": ("The default method against general solvers", "peers.default_method"),
    "general": ("The general method against general solvers", "peers.general_method"),
    "strategies": ("The other strategies against general solvers", "peers.other_strategies"),
    "sizes": ("Large problems", "growth.sizes"),
    "threads": ("Threads", "threads.threads"),
    "tail": ("The slowest problems", "spread.tail"),
    "warm": ("Warm starts", "spread.warm_start"),
    "startup": ("Start-up", "startup.commands"),
    "profile": ("Where the time goes", "profile.breakdown"),
}


@click.command("speed")
@click.option(
    "--only",
    type=click.Choice(list(SECTIONS)),
    multiple=True,
    help="Measure this section alone. Repeat it for several.",
)
@click.option(
    "--channels",
    "files",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    multiple=True,
    help="A file of successive snapshots for the warm starts. Repeat it for several.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The report's folder.  [default: a new one under runs/]",
)
@click.option(
    "--redraw",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Measure nothing: redraw this folder from its speed.json.",
)
def command(
    only: tuple[str, ...], files: tuple[Path, ...], out: Path | None, redraw: Path | None
) -> None:
    """Measure twr against its targets for speed, memory and start-up.

    It takes up to five minutes and 2 GB of memory. Run nothing else meanwhile.

    \b
    Examples:
      twr-bench speed
      twr-bench speed --only warm --channels measured.npz
    """
    if redraw is None:
        _measure(only, files, out)
    elif only or files or out:
        raise ValueError("--redraw uses the saved figures: give no other option with it")
    else:
        from twr_bench.speed import report

        _publish(redraw, report.load(redraw))


def _measure(only: tuple[str, ...], files: tuple[Path, ...], out: Path | None) -> None:
    from twr_bench import machine, records
    from twr_bench.cli.terminal import note, print_table
    from twr_bench.speed import report, spread

    series = [spread.read_series(path) for path in files]
    folder = records.prepare(out, "speed")
    sections = []
    for name in dict.fromkeys(only or SECTIONS):
        title, home = SECTIONS[name]
        module, function = home.split(".")
        measure = getattr(import_module(f"twr_bench.speed.{module}"), function)
        note(f"Measuring: {title} ...")
        figures = list(measure(series) if name == "warm" else measure())
        rows = [figure._replace(value=float(figure.value))._asdict() for figure in figures]
        method = " ".join((inspect.getdoc(measure) or "").split())
        sections.append({"title": title, "method": method, "figures": rows})
        print_table(*report.table(sections[-1]))
    record = {"machine": machine.describe(), "sections": sections}
    records.save(folder, "speed", record)
    _publish(folder, record)


def _publish(folder: Path, record: dict[str, Any]) -> None:
    from twr_bench import document
    from twr_bench.speed import report

    page = document.write_report(folder, "Speed", report.blocks(record))
    sentence, missed = report.verdict(record)
    click.echo("\n".join(map(printable, [sentence, *missed, f"Report: {page}"])))
