"""`twr region`: the rate regions of one channel."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from twr.cli import studies
from twr.cli.asking import settle, shown_unit
from twr.cli.framework import printable
from twr.cli.goals import Goal, Limits
from twr.cli.options import check_output, limit_options, problem_options
from twr.cli.quantities import bit_rates
from twr.cli.source import Setup, Source

if TYPE_CHECKING:
    import pandas as pd

    from twr.regions import Region
    from twr.strategies.definition import Strategy


@click.command("region")
@problem_options
@studies.strategies_option
@limit_options
@click.option(
    "--tol", type=float, default=1e-4, show_default=True, help="The polygon's relative error."
)
@studies.out_option
@studies.plot_option
def command(
    source: Source,
    strategies: tuple[str | Strategy, ...],
    limits: Limits,
    tol: float,
    out: Path | None,
    plot: Path | None,
) -> None:
    """Trace the rate region of one channel, and write it as CSV and as a figure.

    \b
    Examples:
      twr region office.csv --snr-db 10 --strategy df,cutset,af
      twr region gains.mat --power 20dBm --noise -110dBm --out df.csv --plot df.pdf
      twr region --model rayleigh --n 16 --snr-db 30,5 --strategy all
      twr region --model epa --direct-snr-db 0 --total 192 --strategy df,tdbc,hbc,mine.toml
    """
    out, plot = studies.choose_outputs("region", out, plot, source.file)
    check_output("--out", out, [".csv"], [limits.file])
    reading = source.load()
    asked = limits.read(reading.channel.n, source.model.spacing, reading.numbers)
    setup = settle(source, reading, asked, shown_unit(source, Goal(), limits), strategies)
    click.echo(setup.summary)
    regions = _trace_all(setup, strategies, asked, tol)

    import pandas as pd

    from twr.plotting import save_figure
    from twr.regions.figure import region_figure

    studies.write_table(pd.concat(_table(found, setup.spacing) for found in regions), out)
    name = source.model.name if source.file is None else printable(source.file.name)
    save_figure(region_figure(regions, f"{name}, N = {setup.channel.n}"), plot)
    click.echo("\nRates in bits per channel use")
    width = max(14, *(len(found.strategy) + 1 for found in regions))
    click.echo(f"{'strategy':<{width}}{'max r12':>12}{'max r21':>12}{'max sum':>12}  points  error")
    for found in regions:
        rates = (found.r12.max(), found.r21.max(), (found.r12 + found.r21).max())
        kind = "certified" if found.certified else "estimated, of local optima"
        cells = "".join(f"{rate:12.6g}" for rate in rates)
        click.echo(f"{found.strategy:<{width}}{cells}{len(found):8}  {found.error:.1e} ({kind})")
    click.echo(printable(f"Wrote {out} and {plot}"))


def _trace_all(
    setup: Setup, strategies: tuple[str | Strategy, ...], limits: dict[str, Any], tol: float
) -> list[Region]:
    from twr.kernels.threads import cores
    from twr.posing import pose
    from twr.regions.tracing import trace, warn_if_inaccurate
    from twr.solvers import Request, find

    for strategy in strategies:  # Refuse any that is not offered before the first is traced.
        find(Request(pose(setup.channel, setup.power, strategy=strategy, **limits)))
    regions: list[Region] = []
    with studies.progress_bar() as show:

        def report(found: Region) -> None:
            text = f"{found.strategy}: {len(found)} points, error {found.error:.1e}"
            # The error falls with the square of the number of points.
            share = 1 if found.error <= tol else (tol / found.error) ** 0.5
            show(text, int(100 * (len(regions) + share)), 100 * len(strategies))

        for strategy in strategies:
            regions.append(
                trace(
                    setup.channel,
                    setup.power,
                    strategy,
                    tol,
                    threads=cores(),
                    progress=report,
                    **limits,
                )
            )
    for found in regions:
        warn_if_inaccurate(found, tol)
    return regions


def _table(found: Region, spacing: float | None) -> pd.DataFrame:
    from twr.files.text import spreadsheet_safe

    table = found.to_frame().assign(error=found.error, certified=found.certified)
    table.insert(0, "strategy", spreadsheet_safe(found.strategy))
    if spacing:
        table = table.assign(**bit_rates(table, spacing))
    return table
