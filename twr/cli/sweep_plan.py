"""From the options of `twr sweep` to its plan, with an account of what was read."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from twr.cli import studies
from twr.cli.asking import direct_link_hints
from twr.cli.framework import printable
from twr.cli.goals import Goal, Limits
from twr.cli.quantities import LEVEL, per_subcarrier, users_unit
from twr.cli.source import DEFAULT_SNR_DB, FileChoice, Model, level_hints, refuse_unused, summarise

if TYPE_CHECKING:
    from twr.files.loading import Reading
    from twr.model.objectives import Objective
    from twr.sweeps.plan import Plan
    from twr.units import PowerUnit

DEFAULT_SNRS = "0:30:5"

_EACH = (
    "these SNRs are at a sweep's 0 dB, to which each snapshot is scaled by itself",
    "that removes the differences in level between snapshots, and with them most of the outage;",
    "to keep them, add --common-scale, or give --power in place of --snr-db",
)
_COMMON = ("these SNRs are at a sweep's 0 dB, to which all snapshots are scaled together",)
_UNSCALED = ("the gains are used as they are, so the snapshots keep their levels",)


def read_plan(
    file: Path | None,
    model: Model,
    choice: FileChoice,
    goal: Goal,
    limits: Limits,
    given: dict[str, Any],
) -> Plan:
    """Read FILE if there is one, and validate everything that decides the numbers."""
    from twr.sweeps.grid import make_grid
    from twr.sweeps.plan import DEFAULT_N, make_plan
    from twr.sweeps.sites import make_levels, make_paths, make_positions

    objective = goal.read(model.spacing, given["rho"])
    power, total = _power(given), limits.total
    snr_db = given["snr_db"] or _default_snrs(file, objective, power, limits, given)
    levels = make_levels(snr_db, given["snr2_db"], power, total)
    positions = make_positions(given["position"])
    direct = model.direct_snr_db, given["direct_offset_db"]
    paths = make_paths(given["position"] is not None, given["exponent"], *direct)
    if snr_db and power and given["power"] and len(set(power[0])) > 1:
        # As in `twr solve`, the SNR holds at --power, so that --pr makes the relay differ from it.
        if not given["power"][0]:
            raise ValueError("no SNR can be reached with a power of 0")
        paths = paths._replace(snr_budget=float(given["power"][0]))
    drawing = {"n": given["n"], "seed": given["seed"]}
    common, reading = given["common_scale"], None
    if file is None:
        unused = {"noise": given["noise"], "common-scale": common or None}
        refuse_unused(choice._asdict() | unused, "a FILE")
        drawing |= {"model": model.name, **model._replace(direct_snr_db=None).settings()}
        n, numbers = DEFAULT_N if given["n"] is None else given["n"], None
    else:
        if model.name:
            raise ValueError("give either a channel FILE or --model, not both")
        refuse_unused(drawing | model.flags(), "a model")
        reading, drawing = _read(file, choice, model.spacing, snr_db is not None, given), {}
        n, numbers = reading.channel.n, reading.numbers
    others = limits._replace(total=None).read(n, model.spacing, numbers)
    strategies = given["strategies"]
    grid = make_grid(levels, positions, given["rho"], strategies, paths, objective, **others)
    channel, each_terminal = reading and reading.channel, given["snr2_db"] is not None
    plan = make_plan(grid, given["fades"], channel, drawing, common, each_terminal)
    if reading is not None:
        noise = given["noise"] and per_subcarrier("--noise", given["noise"], model.spacing)
        _describe(reading, plan, common, noise, sweep_unit(goal, limits, given))
    if not (paths.direct if reading is None else reading.channel.direct12 is not None):
        for note in direct_link_hints((x.strategy for x in grid.curves), file is not None):
            click.echo(printable(f"Note: {note}"))
    return plan


def sweep_unit(goal: Goal, limits: Limits, given: dict[str, Any]) -> PowerUnit:
    """The first unit of power that the user gave."""
    caps = limits.mask if isinstance(limits.mask, tuple) else ()
    budgets = *(given["power"] or ()), *(given[x] for x in ("p1", "p2", "pr"))
    totals: Any = limits.total or ()
    return users_unit(*budgets, *totals, goal.circuit, *caps, given["noise"])


def _power(given: dict[str, Any]) -> list[list[float]] | None:
    """A row (P1, P2, PR) for each value of --power."""
    own = [given[name] for name in ("p1", "p2", "pr")]
    if given["power"] is None:
        if None in own and own != [None] * 3:
            raise ValueError("give --power too, or all of --p1, --p2 and --pr")
        return None if None in own else [own]
    return [[rest if value is None else value for value in own] for rest in given["power"]]


def _default_snrs(
    file: Path | None,
    objective: Objective | None,
    power: list[list[float]] | None,
    limits: Limits,
    given: dict[str, Any],
) -> tuple[float, ...] | None:
    """None if the options speak of the gains as they are."""
    totals: Any = limits.total
    swept = len(power or ()) > 1 or len(totals or ()) > 1
    priced = objective is not None and (objective.form.minimises or objective.form.circuit)
    physical = file is not None and (power or totals or priced or limits.mask or given["noise"])
    if (swept or physical) and not (given["common_scale"] or given["snr2_db"]):
        if not (power or totals or priced or limits.mask):
            raise ValueError("--noise needs the budgets: add --power or --total")
        return None
    if given["position"] is not None:
        return DEFAULT_SNR_DB
    return studies.Numbers(LEVEL.convert).convert(DEFAULT_SNRS, None, None)


def _read(
    file: Path, choice: FileChoice, spacing: float | None, scaled: bool, given: dict[str, Any]
) -> Reading:
    """Every snapshot, as it is or as `twr solve --snr-db` scales it with one number or two."""
    from twr.files.loading import read_snapshots

    noise, levels = given["noise"], None
    if noise is not None and scaled:
        raise ValueError("--snr-db sets the SNR by itself: give it or --noise, not both")
    if scaled and not given["common_scale"]:
        levels = (0.0, 0.0) if given["snr2_db"] else 0.0
    noise = noise and per_subcarrier("--noise", noise, spacing)
    return read_snapshots(file, choice._asdict(), noise=noise, snr_db=levels)


def _describe(
    reading: Reading, plan: Plan, common: bool, noise: float | None, unit: PowerUnit
) -> None:
    site = plan.grid.sites[0]
    notes: tuple[str, ...]
    if site.snr_db is None:
        power, total, notes = site.budgets(plan.n, False), site.total, _UNSCALED
        if len({other._replace(position=None) for other in plan.grid.sites}) > 1:
            notes += ("these SNRs are for the first of the budgets",)
        notes += level_hints(reading.channel, power, noise, total)
    else:
        power, total = (float(plan.n),) * 3, None
        notes = _COMMON if common else _EACH[: 3 if len(reading.channel.shape) == 2 else 1]
    channel: Any = plan.source if common else reading.channel
    shown = reading._replace(channel=channel, notes=reading.notes + notes)
    click.echo(summarise(shown, power, noise, total, unit))
