"""What became slower or less accurate between two runs."""

from typing import NamedTuple

from twr_bench.results.analysis import KEY, Analysis, Frame
from twr_bench.results.schema import SCALING, SKIPPED, TIMEOUT, USER
from twr_bench.results.store import Run

_WORSE_FACTOR = 2.0
_WORSE_FLOOR = 1e-9
_HARDWARE = ("Processor", "Vector extension", "Logical cores", "System")


class Change(NamedTuple):
    solver: str
    where: str
    what: str
    old: str
    new: str


class Comparison(NamedTuple):
    compared: int
    worse: list[Change]
    better: list[Change]
    notes: list[str]


def compare(old: Run, new: Run, slower: float) -> Comparison:
    """Pair the rows of the same solver and instance. A time counts from `slower` times the old."""
    before, after = old.manifest, new.manifest
    if before.strategy != after.strategy:
        raise ValueError(
            f"the runs solve different strategies: {before.strategy}, {after.strategy}"
        )
    for suite in before.sources.keys() & after.sources.keys():
        if before.sources[suite] != after.sources[suite]:
            sources = f"{before.sources[suite]}; and {after.sources[suite]}"
            raise ValueError(f"the runs solve different problems: {sources}")
    earlier, later = Analysis(old), Analysis(new)
    pairs = earlier.rows.merge(later.rows, on=[*KEY, "solver"], suffixes=("_old", ""))
    if pairs.empty:
        raise ValueError("the runs have no solver and instance in common")
    result = Comparison(len(pairs), [], [], [])
    for name, analysis in (("OLD", earlier), ("NEW", later)):
        if not analysis.run.finished:
            result.notes.append(f"{name} is unfinished.")
        if unpaired := len(analysis.rows) - len(pairs):
            result.notes.append(f"{unpaired} rows are only in {name}.")
        if reason := analysis.disturbance():
            result.notes.append(f"The machine was busy during {name}: {reason}.")
    if before.tol != after.tol:
        asked = [manifest.settings()["Accuracy"] for manifest in (before, after)]
        result.notes.append(f"The accuracy asked for was {asked[0]}, and is now {asked[1]}.")
    if bool(before.tol) != bool(after.tol):
        result.notes.append("One run has median wall times, and the other best processor times.")
    # A built-in solver stops as soon as it is accurate enough, so how far it overshoots is luck.
    enough = {solver.name: after.tol * (solver.kind != USER) for solver in after.solvers}
    if not new.finished and len(new.rows) < len(old.rows):  # A killed run must not pass CI.
        counts = f"{len(old.rows)} rows", f"{len(new.rows)} rows"
        result.worse.append(Change("all", "the whole run", "stopped early", *counts))
    timed = all(before.machine.get(item) == after.machine.get(item) for item in _HARDWARE)
    if not timed:
        result.notes.append("The hardware differs, so times and time-outs were not compared.")

    # A time-out of a call that was close to the limit before is noise, and so are the skips after.
    limit = pairs["suite"].map(after.time_limits)
    excused = (pairs["status"] == TIMEOUT) & ((pairs["seconds_old"] * slower > limit) | (not timed))
    pairs = pairs[~excused & (pairs["status"] != SKIPPED)]
    for (solver, suite, family, n), group in pairs.groupby(["solver", "suite", "family", "n"]):
        where = f"N = {n}" if suite == SCALING else f"{family}, N = {n}"
        worse = _accuracy(group, enough[solver])
        if timed and (both := group[group["answered"] & group["answered_old"]]).size:
            ratio = (both["solver_seconds"] / both["solver_seconds_old"]).median()
            times = [f"{both[f'solver_seconds{s}'].median():.3g} s" for s in ("_old", "")]
            if ratio > slower:
                worse.append((f"{ratio:.2f} times slower", times[0], times[1]))
            elif ratio < 1 / slower:
                result.better.append(Change(solver, where, f"{1 / ratio:.2f} times faster", *times))
        result.worse.extend(Change(solver, where, *change) for change in worse)
    return result


def _accuracy(group: Frame, enough: float) -> list[tuple[str, str, str]]:
    changes = []
    lost = group[group["answered_old"] & ~group["answered"]]
    if len(lost):
        statuses = (", ".join(sorted(set(lost[column]))) for column in ("status_old", "status"))
        changes.append((f"no answer on {len(lost)}", next(statuses), next(statuses)))
    threshold = (_WORSE_FACTOR * group["shortfall_old"] + _WORSE_FLOOR).clip(lower=enough)
    looser = group[group["answered"] & (group["shortfall"] > threshold)]
    if len(looser):
        worst = looser.loc[looser["shortfall"].idxmax()]
        errors = f"{worst['shortfall_old']:.1e}", f"{worst['shortfall']:.1e}"
        changes.append((f"less accurate on {len(looser)}", *errors))
    if count := (group["false_optimal"] & ~group["false_optimal_old"]).sum():
        totals = str(group["false_optimal_old"].sum()), str(group["false_optimal"].sum())
        changes.append((f"falsely optimal on {count} more", *totals))
    return changes
