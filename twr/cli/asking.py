"""What `twr solve`, `twr verify` and `twr region` make of their options, and how they word it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from twr import strategies
from twr.cli.framework import printable
from twr.cli.goals import Goal, Limits
from twr.cli.quantities import prefixed, rate_text, users_unit
from twr.cli.source import Setup, Source
from twr.units import PowerUnit

if TYPE_CHECKING:
    from twr.files.loading import Reading
    from twr.model.objectives import Objective
    from twr.model.problem import Problem
    from twr.strategies.definition import Strategy


def settle(
    source: Source,
    reading: Reading,
    asked: dict[str, Any],
    unit: PowerUnit,
    chosen: Iterable[str | Strategy],
) -> Setup:
    """The channel and the nodes' budgets, for these strategies and arguments of `twr.solve`."""
    if reading.channel.direct12 is None:
        notes = direct_link_hints(chosen, source.file is not None)
        reading = reading._replace(notes=reading.notes + notes)
    objective: Objective | None = asked.get("objective")
    priced = objective is not None and (objective.form.minimises or bool(objective.form.circuit))
    return source.settle(reading, asked.get("total"), priced, "mask" in asked, unit)


def direct_link_hints(chosen: Iterable[str | Strategy], from_file: bool) -> tuple[str, ...]:
    """What to say of a channel without a direct link, if any of these strategies would use one."""
    needing = dict.fromkeys(x.name for x in map(strategies.get, chosen) if x.uses_direct_link)
    remedy = "a vector direct12" if from_file else "--direct-snr-db"
    note = f"there is no direct link for {', '.join(needing)} to use; {remedy} adds one"
    return (note,) if needing else ()


def shown_unit(source: Source, goal: Goal, limits: Limits) -> PowerUnit:
    """The first unit that the user gave with a power. One unit makes watts of all bare numbers."""
    power, p1, p2, pr, noise, _ = source.budget
    caps = limits.mask if isinstance(limits.mask, tuple) else ()
    return users_unit(power, p1, p2, pr, limits.total, goal.circuit, *caps, noise)


def headline(problem: Problem) -> str:
    """The strategy and what it is asked for, such as "Strategy df at rho = 1"."""
    name, form = printable(problem.strategy.name), problem.objective.form
    if problem.objective.name == "ray":
        return f"Strategy {name} at rho = {problem.rho:g}"
    details = []
    if (weights := getattr(problem.objective, "weights", (1, 1))) != (1, 1):
        details.append("weights {:g} and {:g}".format(*weights))
    if any(form.floors):
        details.append("R12 >= {:g} and R21 >= {:g}".format(*form.floors))
    words = problem.objective.name.replace("-", " ")
    return f"Strategy {name}, {words}" + (f" with {', '.join(details)}" if details else "")


def value_text(objective: Objective, value: float, spacing: float | None, unit: PowerUnit) -> str:
    """A value of the objective, with its unit."""
    if math.isinf(value):
        return "none, as the rates miss their targets"
    if objective.form.minimises:
        return f"{unit.text(value, 10)} in total"
    if objective.form.circuit is None:
        return rate_text(value, spacing)
    text = f"{value:.10g} bits per channel use per {'W' if unit.name else 'unit of power'}"
    return text + (f" = {prefixed(value * spacing, 'bit/J')}" if spacing and unit.name else "")
