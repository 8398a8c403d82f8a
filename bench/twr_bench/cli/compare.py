"""`twr-bench compare`."""

from pathlib import Path

import click

from twr_bench.cli.report import FOLDER


@click.command("compare")
@click.argument("old", type=FOLDER)
@click.argument("new", type=FOLDER)
@click.option(
    "--slower",
    type=float,
    default=1.5,
    show_default=True,
    metavar="FACTOR",
    help="The ratio of times from which a solver counts as slower; inf ignores time.",
)
def command(old: Path, new: Path, slower: float) -> None:
    """Show what became slower or less accurate between two runs.

    Exits with 1 if anything did, and with 2 if the runs cannot be compared.

    \b
    Example:
      twr-bench compare runs/before runs/after --slower 1.2
    """
    from twr_bench.cli.terminal import note, print_table
    from twr_bench.results import store
    from twr_bench.results.compare import compare

    if not slower > 1:
        raise ValueError(f"--slower must be above 1, got {slower}")
    result = compare(store.read(old), store.read(new), slower)
    for text in result.notes:
        note(text)
    for title, changes in (("Better", result.better), ("Worse", result.worse)):
        if changes:
            print_table(["Solver", "Where", "Change", "Old", "New"], changes, title)
    finding = f"{len(result.worse)} regression(s)" if result.worse else "No regression"
    click.echo(f"{finding} in {result.compared} pairs of results.")
    if result.worse:
        raise SystemExit(1)
