"""`twr sweep`: means, outage and distributions over fades."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from twr.cli import studies
from twr.cli.framework import InputError, printable
from twr.cli.goals import Goal, Limits
from twr.cli.interrupts import EXIT_CODE
from twr.cli.options import (
    PATH,
    STRATEGY,
    check_output,
    file_options,
    limit_options_with,
    model_options,
    objective_options,
    seed_option,
)
from twr.cli.quantities import LEVEL, NOISE, POWER, RATE, RATIO, per_channel_use
from twr.cli.source import FileChoice, Model
from twr.cli.sweep_plan import DEFAULT_SNRS, read_plan, sweep_unit
from twr.cli.sweep_words import summary, title_of

if TYPE_CHECKING:
    import pandas as pd

    from twr.sweeps.plan import Plan
    from twr.sweeps.running import Outcome, Place
    from twr.sweeps.tables import Wanted

_LEVELS = studies.Numbers(LEVEL.convert)
_RATIOS = studies.Numbers(RATIO.convert)
_MOST_SAVED_UNASKED = 2**24  # Solves, of about 50 bytes each.


@click.command("sweep")
@click.argument("file", type=PATH, required=False)
@click.option(
    "--snr-db",
    type=_LEVELS,
    help="The mean SNRs: a list such as 0,10,20, or a range START:STOP:STEP. It scales each "
    f"snapshot of a FILE by itself.  [default: {DEFAULT_SNRS}, or 10 with --position]",
)
@click.option("--snr2-db", type=_LEVELS, help="Terminal 2's, if it differs: one, or one for each.")
@click.option(
    "--common-scale",
    is_flag=True,
    help="Bring a FILE to the SNR with one factor, so that its snapshots keep their levels.",
)
@click.option(
    "--power",
    type=studies.Powers(),
    help="Each node's budget. Without --snr-db a FILE's gains are used as they are, and this or "
    "--total may be a list or a range such as 0dBm:30dBm:5dB.",
)
@click.option("--p1", type=POWER, help="Terminal 1's budget, if it differs.")
@click.option("--p2", type=POWER, help="Terminal 2's budget, if it differs.")
@click.option("--pr", type=POWER, help="The relay's budget, if it differs.")
@click.option(
    "--noise",
    type=NOISE,
    help="Noise on one subcarrier of a FILE, such as -101dBm, or -174dBm/Hz with --spacing.",
)
@click.option(
    "--position",
    type=_RATIOS,
    help="The relay's places between terminal 1, at 0, and terminal 2, at 1, such as "
    "0.05:0.95:0.05. The SNR is then that of the direct link.",
)
@click.option("--exponent", type=float, help="The path-loss exponent of --position.  [default: 3]")
@click.option(
    "--direct-offset-db",
    type=LEVEL,
    help="Give a model a direct link that follows the SNR at this offset, such as -10.",
)
@click.option("--rho", type=_RATIOS, help="The ratios R21 / R12, such as 0,1/2,inf.  [default: 1]")
@click.option(
    "--strategy",
    "strategies",
    multiple=True,
    default=["df"],
    callback=partial(studies.strategy_list, own=True),
    metavar="NAME[,NAME]",
    help=f"One or more of {STRATEGY.choices}; all, for the paper's six; or your own algorithm, as "
    "mine.py:solve or mine.py:solve@hbc.  [default: df]",
)
@objective_options
@limit_options_with(studies.Powers())
@click.option(
    "--outage",
    type=RATE,
    help="Add the share of fades on which R12 is below this rate, in bits per channel use or "
    "such as 2Mbit/s with --spacing.",
)
@click.option("--fades", type=int, help="How many fades.  [default: 500, or all of FILE]")
@model_options
@click.option("--n", "-n", "--subcarriers", type=int, help="Subcarriers of a model.  [default: 16]")
@seed_option
@file_options
@click.option("--confidence", default=0.95, show_default=True, help="The level of the intervals.")
@click.option("--per-fade", is_flag=True, help="Write a row for each solve instead of the means.")
@click.option("--workers", type=int, help="Local threads.  [default: all cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Solve on this Dask scheduler's workers.")
@click.option(
    "--checkpoint",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep finished chunks in this folder, and resume from it.  "
    "[default: a folder beside the CSV, which a local sweep deletes at its end]",
)
@studies.out_option
@studies.plot_option
@click.option(
    "--figure",
    type=click.Choice(["mean", "outage", "distribution"], case_sensitive=False),
    help="What to draw.  [default: outage with --outage, and otherwise mean]",
)
@click.option("--title", help="The figure's title; '' for none.  [default: the conditions]")
def command(
    file: Path | None, model: Model, choice: FileChoice, goal: Goal, limits: Limits, **given: Any
) -> None:
    """Average an objective over the fades of a model, or over the snapshots in FILE.

    Writes the means with their confidence intervals as CSV, and draws them against what was swept.

    \b
    Examples:
      twr sweep --snr-db 0:30:5 --strategy df,cutset,af
      twr sweep --model tdl-c --n 1200 --snr-db 10 --rho 0,1/2,1,2,inf --out tdl.csv
      twr sweep snapshots.npz --power 0dBm:30dBm:5dB --noise -101dBm
      twr sweep --snr-db 0:15:2.5 --outage 8 --fades 10000
      twr sweep --position 0.05:0.95:0.05 --objective sum-rate --strategy df,tdbc,hbc,direct
      twr sweep --strategy df,mine.py:solve
      twr sweep --fades 100000 --strategy all --scheduler tcp://127.0.0.1:8786
    """
    from twr.sweeps.tables import Wanted, per_fade_table

    out, plot = studies.choose_outputs("sweep", given["out"], given["plot"], file)
    check_output("--out", out, [".csv"], [limits.file])
    outage = given["outage"] and per_channel_use("--outage", given["outage"], model.spacing)
    kind = given["figure"] or ("mean" if outage is None else "outage")
    if kind == "outage" and outage is None:
        raise ValueError("--figure outage needs a rate, as in --outage 4")
    plan = read_plan(file, model, choice, goal, limits, given)
    wanted = Wanted(given["confidence"], outage, given["per_fade"] or kind == "distribution")
    wanted.check(plan.solves)
    name = (model.name or "rayleigh") if file is None else printable(file.name)
    seed = (given["seed"] or 0) if file is None else None
    click.echo(title_of(name, plan) + ("" if seed is None else f", seed {seed}"))
    for curve in plan.grid.curves:
        if curve.own:
            click.echo(printable(f"{curve.name} is scored on the problem of {curve.strategy.name}"))

    with _saving(plan, out, given) as place:
        totals, solves, _ = _run(plan, place, wanted)

        from twr.plotting import save_figure
        from twr.sweeps import drawing

        means = totals.table()
        single = None if solves is None else per_fade_table(plan.grid, solves, outage)
        table = single if given["per_fade"] else means.assign(confidence=wanted.confidence)
        studies.write_table(_annotated(table, plan, wanted, name, seed), out)
        view = drawing.View(plan.grid.objective, outage, sweep_unit(goal, limits, given))
        # All models but Rayleigh's are named by their initials.
        title = title_of(name if file else name.upper().replace("RAYLEIGH", "Rayleigh"), plan)
        if plan.fades > 1 and kind != "distribution":
            title += f", {100 * wanted.confidence:g}% intervals"
        if given["title"] is not None:
            title, view = given["title"], view._replace(captioned=True)
        if kind == "distribution":
            figure = drawing.distribution_figure(single, title, view)
        else:
            draw = drawing.outage_figure if kind == "outage" else drawing.sweep_figure
            figure = draw(means, title, view)
        save_figure(figure, plot)
    click.echo(f"\n{summary(means, view, wanted.confidence)}")
    click.echo(printable(f"Wrote {out} and {plot}"))


def _annotated(
    table: pd.DataFrame, plan: Plan, wanted: Wanted, name: str, seed: int | None
) -> pd.DataFrame:
    """The table with the conditions that hold for all its rows, and users' names kept as text."""
    from twr.files.text import spreadsheet_safe

    grid = plan.grid
    safe = {curve.name: spreadsheet_safe(curve.name) for curve in grid.curves}
    used = grid.paths._asdict() | {"outage_rate": wanted.outage}
    used |= {"objective": grid.objective and repr(grid.objective)}
    used |= {"shares": plan.settings().get("shares") if grid.shares is not None else None}
    notes = {"channel": spreadsheet_safe(name), "n": plan.n, "seed": seed}
    notes |= {key: value for key, value in used.items() if value is not None}
    return table.assign(strategy=table.strategy.map(safe), **notes)


@contextmanager
def _saving(plan: Plan, out: Path, given: dict[str, Any]) -> Iterator[Place]:
    """Choose the folder for the chunks, and after Ctrl-C say how to resume from it."""
    from twr.sweeps.checkpoint import default_folder, fingerprint
    from twr.sweeps.running import Place

    folder, scratch = given["checkpoint"], None
    if folder is None and given["scheduler"] is not None:
        folder = default_folder(out.parent, plan)
    if folder is not None:
        click.echo(printable(f"Finished chunks are kept in {folder}"))
    elif plan.solves <= _MOST_SAVED_UNASKED:
        folder = scratch = out.with_name(f"{out.stem[:100]}-{fingerprint(plan)}.partial")
    else:
        click.echo("This sweep is too large to save unasked: with --checkpoint it could resume")
    try:
        yield Place(given["workers"], given["scheduler"], folder)
    except KeyboardInterrupt:
        kept = f"Run the same command again to resume from {folder}"
        advice = kept if folder else "Add --checkpoint FOLDER to a sweep, and it can resume"
        click.echo(printable(f"Interrupted. {advice}"), err=True)
        raise SystemExit(EXIT_CODE) from None
    except ValueError:
        if scratch and not any(scratch.glob("chunk-*")):
            _discard(scratch)
        elif scratch:
            click.echo(printable(f"Finished chunks are kept in {scratch}"))
        raise
    if scratch:
        _discard(scratch)


def _discard(folder: Path) -> None:
    if (folder / "sweep.json").exists():  # Otherwise the folder is not a sweep's.
        shutil.rmtree(folder, ignore_errors=True)


def _run(plan: Plan, place: Place, wanted: Wanted) -> Outcome:
    from twr.sweeps.running import run

    with studies.progress_bar() as show:

        def progress(done: int, total: int) -> None:
            show(f"{done} of {total} fades", done, total)

        try:
            outcome = run(plan, place, wanted, progress, lambda text: click.echo(printable(text)))
        except ModuleNotFoundError as error:
            raise InputError(str(error)) from None
    if outcome.resumed:
        click.echo(f"Resumed: {outcome.resumed} of {plan.fades} fades came from saved chunks")
    return outcome
