"""What `twr region` and `twr sweep` share: lists as options, progress, and their two outputs."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from twr.cli.options import FIGURE_SUFFIXES, PATH, STRATEGY, check_output
from twr.cli.quantities import POWER, QUANTITY
from twr.strategies import PAPER

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
"""Of the CSV files."""

_MAX_RANGE = 100_000


def strategy_list(
    ctx: click.Context, param: click.Parameter, given: Sequence[str], own: bool = False
) -> tuple[Any, ...]:
    """Names and protocols, each once. "all" stands for the paper's six.

    With `own`, the name of a user's function such as mine.py:solve is passed on as it is.
    """
    found: list[Any] = []
    for part in (part.strip() for text in given for part in text.split(",")):
        if own and ":" in part and not part.lower().endswith((".json", ".toml")):
            found.append(part)
        else:
            found += PAPER if part.lower() == "all" else [STRATEGY.convert(part, param, ctx)]
    distinct = tuple(dict.fromkeys(found))
    names = [getattr(strategy, "name", strategy) for strategy in distinct]
    if len(set(names)) < len(names):
        raise click.BadParameter(f"two protocols are named {max(names, key=names.count)!r}")
    return distinct


strategies_option = click.option(
    "--strategy",
    "strategies",
    multiple=True,
    default=["df"],
    callback=strategy_list,
    metavar="NAME[,NAME]",
    help=f"One or more of {STRATEGY.choices}; or all, for the paper's six.  [default: df]",
)
out_option = click.option(
    "--out", type=PATH, help="The CSV file.  [default: named after the command, and never reused]"
)
plot_option = click.option(
    "--plot", type=PATH, help="The figure: PNG, PDF or SVG.  [default: the CSV's name with .png]"
)


class Numbers(click.ParamType):  # type: ignore[type-arg]
    """Values and ranges START:STOP:STEP, separated by commas. A range includes its end."""

    name = "list"

    def __init__(self, one: Callable[..., Any]) -> None:
        self._one = one

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, ...]:
        numbers: list[float] = []
        for part in str(value).split(","):
            ends = [self._one(text, param, ctx) for text in part.split(":")]
            numbers += ends if len(ends) == 1 else self._range(part, ends, param, ctx)
        return tuple(numbers)

    def _range(
        self, text: str, ends: list[float], param: click.Parameter | None, ctx: click.Context | None
    ) -> list[float]:
        try:
            # In decimal, 0:1:0.1 ends at 1 and holds 0.3 as it was typed.
            start, stop, step = (Decimal(repr(end)) for end in ends)
            count = int((stop - start) / step + Decimal("1.000000001")) if step.is_finite() else 0
        except (ValueError, OverflowError, DecimalException):
            count = 0
        # With one value, the likely cause is MATLAB's order, START:STEP:STOP.
        if not 2 <= count <= _MAX_RANGE:
            rule = f"START:STOP:STEP with 2 to {_MAX_RANGE} values, such as 0:30:5"
            self.fail(f"{text!r} is not a range {rule}", param, ctx)
        return [float(start + i * step) for i in range(count)]


class Powers(Numbers):
    """Powers, and ranges of them that step in their own unit, such as 0dBm:30dBm:5dB."""

    def __init__(self) -> None:
        super().__init__(POWER.convert)

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, ...]:
        powers: list[float] = []
        for part in str(value).replace("−", "-").split(","):
            if ":" not in part:
                powers.append(POWER.convert(part, param, ctx))
                continue
            split = [QUANTITY.fullmatch(text.strip()) for text in part.split(":")]
            units = {m[2] for m in split if m and m[2]}
            if any(unit.lower() in ("dbm", "dbw") for unit in units):
                units = {unit for unit in units if unit.lower() != "db"}
            if len(units) > 1 or not all(split):
                self.fail(f"{part!r} is not a range in one unit, as 0dBm:30dBm:5dB is", param, ctx)
            unit, ends = "".join(units), [float(m[1]) for m in split if m]
            steps = self._range(part, ends, param, ctx)
            powers += [POWER.convert(f"{x!r}{unit}", param, ctx) for x in steps]
        return tuple(powers)


def choose_outputs(
    stem: str, out: Path | None, plot: Path | None, source: Path | None
) -> tuple[Path, Path]:
    """The CSV file and the figure. A name that the user did not give replaces no other's file."""
    if out is None:
        numbered = (Path(f"{stem}-{i}.csv") for i in itertools.count(2))
        names = itertools.chain([Path(f"{stem}.csv")], numbered)
        out = next(p for p in names if not (p.exists() or p.with_suffix(".png").exists()))
    check_output("--out", out, [".csv"], [source])
    if plot is None:
        plot = out.with_suffix(".png")
        if plot.exists() and not _is_earlier_table(out):
            raise ValueError(f"{plot} exists already: name the figure with --plot")
    check_output("--plot", plot, FIGURE_SUFFIXES, [source])
    return out, plot


def _is_earlier_table(path: Path) -> bool:
    """Whether `write_table` wrote this file, so that the figure beside it is a command's too."""
    if not path.is_file():
        return False
    with open(path, "rb") as stream:
        return stream.readline(1024).rstrip().endswith(b",format_version")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file with its format version, atomically."""
    from twr.files.atomic import write_text

    versioned = table.assign(format_version=FORMAT_VERSION)
    write_text(path, versioned.to_csv(index=False, lineterminator="\n"))


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A function of (text, done, total) that shows a bar, or in a log a line for each tenth."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    if not console.is_terminal:
        shown = -1

        def log(text: str, done: int, total: int) -> None:
            nonlocal shown
            if (tenth := 10 * done // total) != shown:
                shown = tenth
                click.echo(f"{100 * done // total:3}%  {text}", err=True)

        yield log
        return
    with Progress(console=console, transient=True) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda text, done, total: bar.update(
            task, description=escape(text), completed=done, total=total
        )
