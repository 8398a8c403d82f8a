"""`twr solve`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from twr.cli.framework import printable
from twr.cli.options import (
    DATA_SUFFIXES,
    FIGURE_SUFFIXES,
    PATH,
    check_output,
    json_option,
    problem_options,
    rho_option,
    strategy_option,
)
from twr.cli.quantities import bit_rates, rate_text
from twr.cli.source import Source

if TYPE_CHECKING:
    from twr.model.solution import Solution


@click.command("solve")
@problem_options
@rho_option
@strategy_option
@json_option
@click.option("--out", type=PATH, help="Write the allocation: .csv, .json, .npz or .mat.")
@click.option("--plot", type=PATH, help="Draw the gains and powers: .png, .pdf or .svg.")
def command(
    source: Source, rho: float, strategy: str, as_json: bool, out: Path | None, plot: Path | None
) -> None:
    """Find the best time share and powers for a channel.

    FILE is a text table, XLSX, NPY, NPZ or MAT file with the links up1 and up2, and down1 and
    down2 unless the channel is reciprocal. --spacing adds the rates in bit/s.

    \b
    Examples:
      twr solve gains.csv --power 16
      twr solve office.xlsx --units db --power 23dBm --noise -101dBm --spacing 15kHz
      twr solve csi.mat --up1 'H(:,1)' --up2 'H(:,2)' --snr-db 20 --out result.mat
      twr solve --model tdl-c --n 1200 --snr-db 15 --rho 0.5 --plot allocation.png
    """
    from twr.dispatch import solve
    from twr.files.writing import solution_record, to_json, write_solution

    check_output("--out", out, DATA_SUFFIXES, [source.file])
    check_output("--plot", plot, FIGURE_SUFFIXES, [source.file])
    setup = source.read()
    click.echo(setup.summary, err=as_json)
    solution = solve(setup.channel, setup.power, rho, strategy)
    if not as_json:
        click.echo(f"\n{_describe(solution, setup.spacing)}")
    if out:
        write_solution(out, solution)
        click.echo(printable(f"Wrote {out}"), err=as_json)
    if plot:
        from twr.cli.picture import draw_allocation
        from twr.plotting import save_figure

        save_figure(draw_allocation(setup.channel, setup.power, solution), plot)
        click.echo(printable(f"Wrote {plot}"), err=as_json)
    if as_json:
        record = solution_record(solution)
        if setup.spacing:
            record |= bit_rates(record, setup.spacing)
        click.echo(to_json(record))


def _describe(solution: Solution, spacing: float | None) -> str:
    bounded = "R21" if solution.rho == float("inf") else "R12"
    return "\n".join(
        [
            f"Strategy {solution.strategy} at rho = {solution.rho:g}: {solution.status}",
            f"  R12      {rate_text(solution.r12, spacing)}",
            f"  R21      {rate_text(solution.r21, spacing)}",
            f"  t        {solution.t:.10g}",
            f"  binding  {', '.join(solution.binding) or 'none'}",
            f"  gap      {solution.gap:.1e}, to a certified bound on {bounded} of "
            f"{solution.upper_bound:.10g}",
        ]
    )
