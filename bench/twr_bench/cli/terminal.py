"""Tables and progress on the terminal. Names are shown as they are, never read as markup."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import click
from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from twr.cli.framework import printable


class Bar(NamedTuple):
    announce: Callable[[str], None]
    advance: Callable[[], None]


def note(text: str) -> None:
    """A line on standard error."""
    click.echo(printable(text), err=True)


def print_table(columns: Sequence[str], rows: Sequence[Sequence[str]], title: str = "") -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, title=Text(title), title_justify="left")
    for index, name in enumerate(columns):
        table.add_column(
            Text(printable(name)), justify="right" if index else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(table)


@contextmanager
def progress_bar(total: int, done: int = 0) -> Iterator[Bar]:
    """It redraws rarely, to leave the processor to the solvers."""
    columns = (
        progress.BarColumn(30),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=2) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield Bar(
            lambda text: bar.update(task, description=printable(text)), lambda: bar.advance(task)
        )
        bar.update(task, description="")
