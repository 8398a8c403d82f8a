"""`twr solve`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from twr.cli.asking import headline, settle, shown_unit, value_text
from twr.cli.framework import printable
from twr.cli.goals import Goal, Limits
from twr.cli.options import (
    DATA_SUFFIXES,
    FIGURE_SUFFIXES,
    PATH,
    check_output,
    json_option,
    limit_options,
    objective_options,
    problem_options,
    rho_option,
    strategy_option,
)
from twr.cli.quantities import bit_rates, rate_text
from twr.cli.source import Source
from twr.units import PowerUnit

if TYPE_CHECKING:
    from twr.model.solution import Solution
    from twr.strategies.definition import Strategy


@click.command("solve")
@problem_options
@strategy_option
@rho_option
@objective_options
@limit_options
@click.option(
    "--thrifty", is_flag=True, help="Of all optimal allocations, the one that spends least."
)
@click.option(
    "--method",
    type=str.lower,
    metavar="NAME",
    help="The algorithm, such as newton, interior, algorithm4 or standard-dual.  "
    "[default: the fastest]",
)
@json_option
@click.option("--out", type=PATH, help="Write the allocation: .csv, .json, .npz or .mat.")
@click.option("--plot", type=PATH, help="Draw the SNRs and powers: .png, .pdf or .svg.")
def command(
    source: Source,
    strategy: str | Strategy,
    rho: float | None,
    goal: Goal,
    limits: Limits,
    thrifty: bool,
    method: str | None,
    as_json: bool,
    out: Path | None,
    plot: Path | None,
) -> None:
    """Find the best shares of time and powers for a channel.

    FILE is a text table, XLSX, NPY, NPZ or MAT file with the links up1 and up2, and down1 and
    down2 unless the channel is reciprocal. --spacing adds the rates in bit/s. The exit code is 1 if
    the target rates cannot be met.

    \b
    Examples:
      twr solve gains.csv --power 16
      twr solve office.xlsx --units db --power 23dBm --noise -101dBm --spacing 15kHz
      twr solve csi.mat --up1 'H(:,1)' --up2 'H(:,2)' --snr-db 20 --out result.mat
      twr solve --model tdl-c --n 1200 --snr-db 15 --rho 0.5 --plot allocation.png
      twr solve --model epa --direct-snr-db 0 --strategy hbc --objective sum-rate --total 192
      twr solve gains.csv --objective least-power --rates 20,10 --shares 1/2,1/2
    """
    from twr.dispatch import solve
    from twr.files.writing import solution_record, to_json, write_solution

    check_output("--out", out, DATA_SUFFIXES, [source.file, limits.file])
    check_output("--plot", plot, FIGURE_SUFFIXES, [source.file])
    spacing, unit = source.model.spacing, shown_unit(source, goal, limits)
    asked = {"objective": goal.read(spacing, rho)}
    reading = source.load()
    asked |= limits.read(reading.channel.n, spacing, reading.numbers)
    setup = settle(source, reading, asked, unit, [strategy])
    click.echo(setup.summary, err=as_json)
    options: dict[str, Any] = asked | {"thrifty": thrifty, "method": method}
    solution = solve(setup.channel, setup.power, rho, strategy, **options)
    infeasible = solution.status == "infeasible"
    if not as_json or infeasible:
        click.echo(f"\n{_describe(solution, spacing, unit, thrifty)}", err=as_json)
    for path in filter(None, (out, plot)):
        if infeasible:
            click.echo(printable(f"Did not write {path}"), err=as_json)
            continue
        if path is out:
            write_solution(path, solution)
        else:
            from twr.picture import draw_allocation
            from twr.plotting import save_figure

            save_figure(draw_allocation(solution, unit), path)
        click.echo(printable(f"Wrote {path}"), err=as_json)
    if as_json:
        record = solution_record(solution)
        if setup.spacing:
            record |= bit_rates(record, setup.spacing)
        click.echo(to_json(record))
    if infeasible:
        raise SystemExit(1)


def _describe(solution: Solution, spacing: float | None, unit: PowerUnit, thrifty: bool) -> str:
    problem, objective = solution._problem, solution.objective
    head = f"{headline(problem)}: {solution.status}"
    if solution.status == "infeasible":
        return (
            f"{head}\n  No allocation within the limits carries these rates, and the multipliers "
            "prove it.\n  Ask for lower rates, or allow more power."
        )
    lines = {}
    bounded = "R21" if solution.rho == float("inf") else "R12"
    if objective.name != "ray":
        lines["value"], bounded = value_text(objective, solution.value, spacing, unit), "the value"
    lines |= {"R12": rate_text(solution.r12, spacing), "R21": rate_text(solution.r21, spacing)}
    if problem.strategy.has_t and problem.shares is None:
        lines["t"] = f"{solution.t:.10g}"
    else:
        senders = ("+".join("12R"[node] for node in nodes) for nodes in problem.strategy.phases)
        pairs = zip(solution.shares, senders, strict=True)
        lines["shares"] = ", ".join(f"{share:.6f} ({who})" for share, who in pairs)
    lines["binding"] = printable(", ".join(solution.binding)) or "none"
    lines["spent"] = "P1 = {}, P2 = {}, PR = {}".format(*map(unit.text, solution.spent))
    if solution.spare.any():
        lines["spare"] = _spare(solution, thrifty)
    bound = unit.text(solution.bound, 10) if objective.form.minimises else f"{solution.bound:.10g}"
    lines["gap"] = f"{solution.gap:.1e}, to a certified bound on {bounded} of {bound}"
    return "\n".join([head, *(f"  {name:<8} {text}" for name, text in lines.items())])


def _spare(solution: Solution, thrifty: bool) -> str:
    """Which budgets do not bind, and how to spend less where the objective does not see to that."""
    names = [name for name, spare in zip(("P1", "P2", "PR"), solution.spare, strict=True) if spare]
    text = f"{', '.join(names)} {'does' if len(names) == 1 else 'do'} not bind"
    form, methods = solution.objective.form, solution._problem.strategy.methods
    frugal = thrifty or form.minimises or form.circuit or not solution.spent[solution.spare].any()
    if frugal or not any("thrifty" in method.options for method in methods):
        return text
    return f"{text}; --thrifty finds the optimum that spends least"
