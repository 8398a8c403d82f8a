"""`twr sweep`: mean rates over fades."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from twr.cli import studies
from twr.cli.framework import InputError, printable
from twr.cli.options import PATH, file_options, model_options, seed_option
from twr.cli.quantities import RATIO, SNR
from twr.cli.source import FileChoice, Model, refuse_unused, summarise

if TYPE_CHECKING:
    import pandas as pd

    from twr.model.channel import Channel
    from twr.sweeps.plan import Plan
    from twr.sweeps.running import Chunk, Outcome, Place

_LEVELS = studies.Numbers(lambda *given: SNR.convert(*given)[0])
_SHOWN_ROWS = 60


@click.command("sweep")
@click.argument("file", type=PATH, required=False)
@click.option(
    "--snr-db",
    type=_LEVELS,
    default="0:30:5",
    show_default=True,
    help="The mean SNRs: a list such as 0,10,20, or a range START:STOP:STEP.",
)
@click.option("--snr2-db", type=_LEVELS, help="Terminal 2's, if it differs: one, or one for each.")
@click.option(
    "--rho",
    type=studies.Numbers(RATIO.convert),
    default="1",
    show_default=True,
    help="The ratios R21 / R12, such as 0,1/2,1,2,inf.",
)
@studies.strategies_option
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
    "[default with --scheduler: a folder beside the CSV]",
)
@studies.out_option
@studies.plot_option
def command(file: Path | None, model: Model, choice: FileChoice, **given: Any) -> None:
    """Average rates over the fades of a model, or over the snapshots in FILE.

    Writes the means with their confidence intervals as CSV and as a figure.

    \b
    Examples:
      twr sweep --snr-db 0:30:5 --strategy df,cutset,af
      twr sweep --model tdl-c --n 1200 --snr-db 10 --rho 0,1/2,1,2,inf --out tdl.csv
      twr sweep snapshots.npz --snr-db 0,10,20
      twr sweep --fades 100000 --strategy all --scheduler tcp://127.0.0.1:8786
    """
    from twr.files.text import spreadsheet_safe
    from twr.sweeps.running import check_output
    from twr.sweeps.tables import per_fade_table

    out, plot = studies.choose_outputs("sweep", given["out"], given["plot"], file)
    plan = _plan(file, model, choice, given)
    check_output(plan, given["confidence"], given["per_fade"])
    name = (model.name or "rayleigh") if file is None else printable(file.name)
    seed = (given["seed"] or 0) if file is None else None
    title = f"{name}, N = {plan.n}, {plan.fades} fade{'s' * (plan.fades > 1)}"
    click.echo(title if seed is None else f"{title}, seed {seed}")
    totals, solves = _run(plan, _place(plan, out, given), given["per_fade"])

    from twr.plotting import save_figure
    from twr.sweeps.drawing import sweep_figure

    means = totals.table(given["confidence"])
    table = means.assign(confidence=given["confidence"])
    if solves is not None:
        table = per_fade_table(plan.grid, solves)
    studies.write_table(table.assign(channel=spreadsheet_safe(name), n=plan.n, seed=seed), out)
    intervals = f"{100 * given['confidence']:g}% intervals"
    save_figure(sweep_figure(means, f"{title}, {intervals}" if plan.fades > 1 else title), plot)
    click.echo(f"\nMean rates in bits per channel use, with {intervals}\n{_summary(means)}")
    click.echo(printable(f"Wrote {out} and {plot}"))


def _plan(file: Path | None, model: Model, choice: FileChoice, given: dict[str, Any]) -> Plan:
    from twr.sweeps.grid import make_grid
    from twr.sweeps.plan import make_plan

    grid = make_grid(given["snr_db"], given["snr2_db"], given["rho"], given["strategies"])
    drawing = {"n": given["n"], "seed": given["seed"]}
    if file is None:
        refuse_unused(choice._asdict(), "a FILE")
        drawing |= {"model": model.name, **model.settings()}
        return make_plan(grid, given["fades"], None, drawing)
    if model.name:
        raise ValueError("give either a channel FILE or --model, not both")
    drawing |= {"spacing": model.spacing}
    refuse_unused(drawing | model.flags(), "a model")
    return make_plan(grid, given["fades"], _snapshots(file, choice, given["snr2_db"]), {})


def _snapshots(file: Path, choice: FileChoice, snr2_db: object) -> Channel:
    """Every snapshot at 0 dB, scaled as `twr solve --snr-db` would with one number or with two."""
    from twr.files.loading import read_snapshots

    levels = (0.0, 0.0) if snr2_db else 0.0
    reading = read_snapshots(file, choice._asdict(), noise=None, snr_db=levels)
    note = "these SNRs are at a sweep's 0 dB, to which each snapshot is scaled by itself"
    budget = float(reading.channel.n)
    click.echo(summarise(reading._replace(notes=(*reading.notes, note)), (budget, budget, budget)))
    return reading.channel


def _place(plan: Plan, out: Path, given: dict[str, Any]) -> Place:
    from twr.sweeps.checkpoint import default_name
    from twr.sweeps.running import Place

    folder = given["checkpoint"]
    if folder is None and given["scheduler"] is not None:
        folder = out.with_name(default_name(plan))
    if folder is not None:
        click.echo(printable(f"Finished chunks are kept in {folder}"))
    return Place(given["workers"], given["scheduler"], folder)


def _run(plan: Plan, place: Place, keep: bool) -> Outcome:
    from twr.sweeps.running import run

    done = resumed = 0
    with studies.progress_bar() as show:

        def count(chunk: Chunk) -> None:
            nonlocal done, resumed
            done += len(chunk.points.rate)
            resumed += len(chunk.points.rate) * chunk.resumed
            show(f"{done} of {plan.fades} fades", done, plan.fades)

        try:
            outcome = run(plan, place, keep, count)
        except ModuleNotFoundError as error:
            raise InputError(str(error)) from None
    if resumed:
        click.echo(f"Resumed: {resumed} of {plan.fades} fades came from saved chunks")
    return outcome


def _summary(means: pd.DataFrame) -> str:
    shown = means.head(_SHOWN_ROWS).copy()
    for rate in ("r12", "r21"):
        halves = shown[f"{rate}_high"] - shown[rate]
        pairs = zip(shown[rate], halves, shown.fades, strict=True)
        shown[rate] = [f"{x:.5g}" + f" ± {half:.2g}" * (count > 1) for x, half, count in pairs]
    columns = ["snr_db", "snr2_db", "rho", "strategy", "r12", "r21", "t", "inaccurate"]
    if means.snr_db.equals(means.snr2_db):
        columns.remove("snr2_db")
    text = shown[columns].to_string(index=False, float_format="{:.4g}".format, col_space=8)
    hidden = len(means) - len(shown)
    return f"{text}\n... and {hidden} more rows" if hidden else str(text)
