"""`twr-bench speed`."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from twr.cli.framework import printable

if TYPE_CHECKING:
    from twr_bench.speed.measuring import Figure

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
    "work": ("Where the other methods' time goes", "profile.other_methods"),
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
    "--baseline",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A checkout of release 0.1.0. Its code is run, to compare the times of compilation.",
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
    only: tuple[str, ...],
    files: tuple[Path, ...],
    baseline: Path | None,
    out: Path | None,
    redraw: Path | None,
) -> None:
    """Measure twr against its targets for speed, memory and start-up.

    It takes about six minutes and 2 GB of memory. Run nothing else meanwhile. A missed target is
    no error, but a section that fails is reported and gives the exit code 1.

    \b
    Examples:
      twr-bench speed
      twr-bench speed --only warm --channels measured.npz
    """
    if redraw is None:
        _measure(only, files, baseline, out)
    elif only or files or baseline or out:
        raise ValueError("--redraw uses the saved figures: give no other option with it")
    else:
        from twr_bench.speed import report

        _publish(redraw, report.load(redraw))


def _measure(
    only: tuple[str, ...], files: tuple[Path, ...], baseline: Path | None, out: Path | None
) -> None:
    from twr_bench import machine, records
    from twr_bench.cli.terminal import note, print_table
    from twr_bench.speed import report, spread

    if baseline and not (baseline / "twr" / "__init__.py").is_file():
        raise ValueError(f"{baseline} is not a checkout of twr: it has no twr/__init__.py")
    inputs: dict[str, list[Any]] = {
        "warm": [[spread.read_series(path) for path in files]],
        "startup": [baseline],
    }
    folder = records.prepare(out, "speed")
    record: dict[str, Any] = {"machine": machine.describe(), "sections": []}
    errors: list[Exception] = []
    for name in dict.fromkeys(only or SECTIONS):
        title, home = SECTIONS[name]
        module, function = home.split(".")
        measure = getattr(import_module(f"twr_bench.speed.{module}"), function)
        note(f"Measuring: {title} ...")
        figures = _guarded(partial(measure, *inputs.get(name, [])), errors)
        rows = [figure._replace(value=float(figure.value))._asdict() for figure in figures]
        method = " ".join((inspect.getdoc(measure) or "").split())
        record["sections"].append({"title": title, "method": method, "figures": rows})
        print_table(*report.table(record["sections"][-1]))
    records.save(folder, "speed", record)
    _publish(folder, record)
    if errors:
        raise SystemExit(1)


def _guarded(
    measure: Callable[[], Iterable["Figure"]], errors: list[Exception]
) -> Iterator["Figure"]:
    """A section's figures. An error ends it as a missed target, and spares the other sections."""
    from twr_bench.speed.measuring import Figure

    try:
        yield from measure()
    except Exception as error:
        errors.append(error)
        yield Figure(f"Stopped by {type(error).__name__}: {error}", 1, "error", at_most=0)


def _publish(folder: Path, record: dict[str, Any]) -> None:
    from twr_bench import document
    from twr_bench.speed import report

    page = document.write_report(folder, "Speed", report.blocks(record))
    sentence, missed = report.verdict(record)
    click.echo("\n".join(map(printable, [sentence, *missed, f"Report: {page}"])))
