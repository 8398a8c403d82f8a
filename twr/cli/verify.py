"""`twr verify`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from twr.cli.framework import printable
from twr.cli.options import PATH, STRATEGIES, json_option, setup_options
from twr.cli.quantities import RATIO, bit_rates, rate_text
from twr.cli.source import Setup, Source

if TYPE_CHECKING:
    from twr.files.allocations import Allocation


class Verdict(NamedTuple):
    """What `--json` prints. Rates are those of the allocation clipped to feasibility."""

    feasible: bool
    violation: float
    violated: list[str]
    strategy: str
    rho: float
    t: float
    rate: float
    r12: float
    r21: float
    optimum: float
    """The rate that `twr solve` finds."""
    status: str
    """What is proven about `optimum`."""
    upper_bound: float
    shortfall: float
    """Relative to `optimum`; negative if the allocation is better than a local optimum."""
    gap: float
    """Relative to `upper_bound`."""


@click.command("verify")
@click.argument("files", type=PATH, nargs=-1, metavar="[FILE] ALLOCATION")
@setup_options
@click.option("--rho", type=RATIO, help="R21 / R12.  [default: as twr solve wrote it, or 1]")
@click.option(
    "--strategy",
    type=click.Choice(STRATEGIES, case_sensitive=False),
    help="The relay strategy.  [default: as twr solve wrote it, or df]",
)
@click.option("--t", "share", type=float, help="The time share, if ALLOCATION has none.")
@click.option(
    "--select",
    "selections",
    multiple=True,
    metavar="NAME=SELECTOR",
    help="Where p1, p2, pr or t is in ALLOCATION, such as 'p1=x(:,1)'. Repeat it for each.",
)
@click.option(
    "--slack",
    type=RATIO,
    default="1e-6",
    show_default=True,
    help="The relative violation that still counts as feasible.",
)
@json_option
def command(
    files: tuple[Path, ...],
    source: Source,
    rho: float | None,
    strategy: str | None,
    share: float | None,
    selections: tuple[str, ...],
    slack: float,
    as_json: bool,
) -> None:
    """Score an allocation that was made elsewhere.

    ALLOCATION holds p1, p2, pr and t, in any format that FILE may have. Give the channel and the
    budgets as for twr solve. The exit code is 1 if the allocation is not feasible.

    \b
    Examples:
      twr verify gains.mat cvx_result.mat --power 16
      twr verify gains.csv powers.csv --t 0.58 --power 23dBm --noise -101dBm
      twr verify work.mat work.mat --power 1 --select p1=x --select p2=y --select pr=z
    """
    from twr.files.allocations import read_allocation
    from twr.files.writing import to_json

    if len(files) != (1 if source.model.name else 2):
        raise ValueError(
            "give a channel FILE (or --model) and an ALLOCATION; --help shows examples"
        )
    selectors = dict(map(_selection, selections))
    setup = source._replace(file=files[0] if len(files) == 2 else None).read()
    click.echo(setup.summary, err=as_json)
    given = read_allocation(
        files[-1],
        setup.channel.n,
        selectors,
        share,
        source.choice.decimal,
        numbers=setup.numbers,
        bare_budget=None if source.budget.in_watts else max(setup.power),
    )
    origins = ", ".join(f"{name} from {origin}" for name, origin in given.origins.items())
    for line in (f"Read {files[-1]}: {origins}", *(f"  {note}" for note in given.notes)):
        click.echo(printable(line), err=as_json)
    rho = next(value for value in (rho, given.rho, 1.0) if value is not None)
    verdict = _judge(setup, given, rho, strategy or given.strategy or "df", slack)
    record = verdict._asdict()
    if setup.spacing:
        record |= bit_rates(record, setup.spacing)
    click.echo(to_json(record) if as_json else f"\n{_describe(verdict, setup.spacing)}")
    if not verdict.feasible:
        raise SystemExit(1)


def _selection(text: str) -> tuple[str, str]:
    name, _, selector = (part.strip() for part in text.partition("="))
    if name.lower() not in ("p1", "p2", "pr", "t") or not selector:
        raise ValueError(f"--select {text!r} must be p1=, p2=, pr= or t= followed by a selector")
    return name.lower(), selector


def _judge(setup: Setup, given: Allocation, rho: float, strategy: str, slack: float) -> Verdict:
    from twr.checks.scoring import score
    from twr.dispatch import solve

    t = 0.5 if given.t is None and strategy.startswith("af") else given.t
    if t is None:
        raise ValueError("the allocation has no time share t; add it to the file, or give --t")
    p1, p2, pr = given.powers
    scored = score(setup.channel, setup.power, t, p1, p2, pr, rho, strategy)
    best = solve(setup.channel, setup.power, rho, strategy)
    excess = _violations(setup, given, t, strategy)
    violated = [f"{name} by {100 * size:.3g}%" for name, size in excess.items() if size > slack]
    return Verdict(
        feasible=not violated,
        violation=max(0.0, *excess.values()),
        violated=violated,
        strategy=strategy,
        rho=rho,
        t=t,
        rate=scored.rate,
        r12=scored.r12,
        r21=scored.r21,
        optimum=best.rate,
        status=str(best.status),
        upper_bound=best.upper_bound,
        shortfall=1 - scored.rate / best.rate if best.rate else 0.0,
        gap=max(0.0, 1 - scored.rate / best.upper_bound) if best.upper_bound else 0.0,
    )


def _violations(setup: Setup, given: Allocation, t: float, strategy: str) -> dict[str, float]:
    """How far each constraint is broken; powers count relative to their budget."""
    excess = {"t is outside [0, 1]": max(-t, t - 1)}
    if strategy.startswith("af"):
        excess["t differs from the 1/2 of AF"] = abs(t - 0.5)
    for name, powers, budget in zip(("p1", "p2", "pr"), given.powers, setup.power, strict=True):
        amounts = {
            f"{name} exceeds its budget": powers.clip(min=0).sum() - budget,
            f"{name} is negative": -powers.min(),
        }
        if strategy.endswith("-equal"):
            amounts[f"{name} is not equal across subcarriers"] = powers.max() - powers.min()
        for text, amount in amounts.items():
            excess[text] = float(amount) / budget if budget else math.inf if amount > 0 else 0.0
    return excess


def _describe(verdict: Verdict, spacing: float | None) -> str:
    state = "feasible" if verdict.feasible else "NOT feasible"
    lines = [f"Strategy {verdict.strategy} at rho = {verdict.rho:g}: the allocation is {state}"]
    lines += [f"  violated   {text}" for text in verdict.violated]
    if verdict.violation > 1e-12:
        lines.append(
            f"  clipped    to feasibility before scoring (largest relative violation "
            f"{verdict.violation:.1e})"
        )
    best = "optimum" if verdict.status == "optimal" else "best found"
    return "\n".join(
        [
            *lines,
            f"  R12        {rate_text(verdict.r12, spacing)}",
            f"  R21        {rate_text(verdict.r21, spacing)}",
            f"  {best:<10} {verdict.optimum:.10g} (certified bound {verdict.upper_bound:.10g})",
            f"  shortfall  {verdict.shortfall:.3g} of the {best} ({verdict.shortfall:z.4%})",
        ]
    )
