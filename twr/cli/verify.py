"""`twr verify`."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from twr.cli.asking import headline, settle, shown_unit, value_text
from twr.cli.framework import printable
from twr.cli.goals import Goal, Limits
from twr.cli.options import (
    PATH,
    STRATEGY,
    json_option,
    limit_options,
    objective_options,
    setup_options,
)
from twr.cli.quantities import RATIO, Several, bit_rates, rate_text
from twr.cli.source import Source
from twr.units import PowerUnit

if TYPE_CHECKING:
    from twr.files.allocations import Allocation
    from twr.model.problem import Problem
    from twr.strategies.definition import Strategy

_LARGEST_SLACK = 1 - 2**-53  # That of `twr.score`.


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
    """The value that `twr solve` finds."""
    status: str
    """What is proven about `optimum`."""
    upper_bound: float
    shortfall: float
    """Relative to `optimum`; negative if the allocation is better than a local optimum."""
    gap: float
    """Relative to `bound`."""
    objective: str
    value: float
    bound: float


@click.command("verify")
@click.argument("files", type=PATH, nargs=-1, metavar="[FILE] ALLOCATION")
@setup_options
@click.option(
    "--strategy",
    type=STRATEGY,
    metavar="NAME|FILE",
    help=f"One of {STRATEGY.choices}.  [default: as twr solve wrote it, or df]",
)
@click.option("--rho", type=RATIO, help="R21 / R12.  [default: as twr solve wrote it, or 1]")
@objective_options
@limit_options
@click.option(
    "--t",
    "time",
    type=Several(click.FLOAT, "0.6"),
    metavar="T[,T...]",
    help="The time share, or each phase's, if ALLOCATION has none.",
)
@click.option(
    "--select",
    "selections",
    multiple=True,
    metavar="NAME=SELECTOR",
    help="Where p1, p2, pr, t, powers or shares is in ALLOCATION, such as 'p1=x(:,1)'. "
    "Repeat it for each.",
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
    strategy: str | Strategy | None,
    goal: Goal,
    limits: Limits,
    time: tuple[float, ...] | None,
    selections: tuple[str, ...],
    slack: float,
    as_json: bool,
) -> None:
    """Score an allocation that was made elsewhere.

    ALLOCATION holds p1, p2, pr and t, in any format that FILE may have. Give the channel and the
    budgets as for twr solve. A file that twr solve wrote supplies the rest of its problem, unless
    options replace that. The exit code is 1 if the allocation is not feasible.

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
    source = source._replace(file=files[0] if len(files) == 2 else None)
    spacing, unit = source.model.spacing, shown_unit(source, goal, limits)
    objective, reading = goal.read(spacing, rho), source.load()
    n = reading.channel.n
    given = read_allocation(
        files[-1],
        n,
        selectors,
        time,
        source.choice.decimal,
        numbers=reading.numbers,
        bare_budget=None if unit.name else _largest_budget(source, limits, n),
        strategy=strategy,
    )
    asked = given.problem | limits.read(n, spacing, reading.numbers)
    if rho is not None or goal.objective:
        asked |= {"rho": rho, "objective": objective}
    source = _with_budgets(source, asked.pop("power", None))
    setup = settle(source, reading, asked, unit, [asked["strategy"]])
    click.echo(setup.summary, err=as_json)
    origins = ", ".join(f"{name} from {origin}" for name, origin in given.origins.items())
    for line in (f"Read {files[-1]}: {origins}", *(f"  {note}" for note in given.notes)):
        click.echo(printable(line), err=as_json)
    problem, verdict = _judge(
        asked | {"channel": setup.channel, "power": setup.power}, given, slack
    )
    record = verdict._asdict()
    if spacing:
        record |= bit_rates(record, spacing)
    click.echo(to_json(record) if as_json else f"\n{_describe(problem, verdict, spacing, unit)}")
    if not verdict.feasible:
        raise SystemExit(1)


def _selection(text: str) -> tuple[str, str]:
    name, _, selector = (part.strip() for part in text.partition("="))
    if not re.fullmatch(r"p[12r](_\d+)?|t|powers|shares", name.lower()) or not selector:
        raise ValueError(
            f"--select {text!r} must be p1=, p2=, pr= or t= (or for more phases p1_3=, powers= "
            "or shares=) followed by a selector"
        )
    return name.lower(), selector


def _largest_budget(source: Source, limits: Limits, n: int) -> float | None:
    """Of those that the user gave, or else the default one, if there is any."""
    given = [value for value in (*source.budget[:4], limits.total) if value is not None]
    return max(given, default=n if source.file is None or source.budget.snr_db else None)


def _with_budgets(source: Source, stored: Any) -> Source:
    """The budgets that the allocation's file states, if the user gave none."""
    from twr.model.validation import check_power

    if stored is None or any(value is not None for value in source.budget[:4]):
        return source
    p1, p2, pr = check_power(stored)
    if source.budget.snr_db and not p1 == p2 == pr:
        raise ValueError(
            "--snr-db scales the gains to the budgets, so give those as you did for twr solve"
        )
    return source._replace(budget=source.budget._replace(power=p1, p2=p2, pr=pr))


def _judge(asked: dict[str, Any], given: Allocation, slack: float) -> tuple[Problem, Verdict]:
    import numpy as np

    from twr.checks.scoring import score
    from twr.dispatch import solve
    from twr.model.answer import relative_gap
    from twr.posing import pose

    problem = pose(**asked)
    strategy, minimises = problem.strategy, problem.objective.form.minimises
    time = problem.timing if given.t is None else given.t
    if time is None:
        lacking = "time share t" if strategy.has_t else "shares of time"
        raise ValueError(f"the allocation has no {lacking}; add it to the file, or give --t")
    by_node = np.ndim(given.powers) == 2
    powers = (
        dict(zip(("p1", "p2", "pr"), given.powers, strict=False))
        if by_node
        else {"powers": given.powers}
    )
    scored = score(**asked | powers, t=time, slack=min(slack, _LARGEST_SLACK))
    best = solve(**asked)
    violated = [f"{rule} by {100 * x:.3g}%" for rule, x in scored.violations.items() if x > slack]
    with np.errstate(all="ignore"):
        behind = np.divide(scored.value, best.value) - 1 if scored.value or best.value else 0.0
        ratio = (
            problem.rho if problem.objective.name == "ray" else np.divide(scored.r21, scored.r12)
        )
    return problem, Verdict(
        feasible=not violated,
        violation=scored.violation,
        violated=violated,
        strategy=strategy.name,
        rho=float(ratio),
        t=float(np.asarray(time)[strategy.listening].sum() if np.ndim(time) else np.asarray(time)),
        rate=scored.rate,
        r12=scored.r12,
        r21=scored.r21,
        optimum=best.value,
        status=str(best.status),
        upper_bound=best.upper_bound,
        shortfall=float(behind if minimises else -behind if best.value else 0.0) + 0.0,
        gap=float(relative_gap(scored.value, best.bound, minimises)),
        objective=problem.objective.name,
        value=scored.value,
        bound=best.bound,
    )


def _describe(problem: Problem, verdict: Verdict, spacing: float | None, unit: PowerUnit) -> str:
    state, objective = "feasible" if verdict.feasible else "NOT feasible", problem.objective
    lines = [("violated", text) for text in verdict.violated]
    if verdict.violation > 1e-12:
        size = f"largest relative violation {verdict.violation:.1e}"
        lines.append(("clipped", f"to feasibility before scoring ({size})"))
    if objective.name != "ray":
        lines.append(("value", value_text(objective, verdict.value, spacing, unit)))
    lines += [("R12", rate_text(verdict.r12, spacing)), ("R21", rate_text(verdict.r21, spacing))]
    best = "optimum" if verdict.status == "optimal" else "best found"
    unit = unit if objective.form.minimises else PowerUnit()
    if verdict.status == "infeasible":
        lines.append(("optimum", "none: no allocation within the limits carries these rates"))
    else:
        optimum, bound = unit.text(verdict.optimum, 10), unit.text(verdict.bound, 10)
        lines.append((best, f"{optimum} (certified bound {bound})"))
    if math.isfinite(share := verdict.shortfall):
        name = "excess" if objective.form.minimises else "shortfall"
        lines.append((name, f"{share:.3g} of the {best} ({share:z.4%})"))
    head = f"{headline(problem)}: the allocation is {state}"
    return "\n".join([head, *(f"  {name:<10} {text}" for name, text in lines)])
