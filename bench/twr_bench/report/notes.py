"""What else a reader should know of a run. Each function yields what the data supports."""

from collections.abc import Iterator

from twr_bench.report import words
from twr_bench.results.analysis import KEY, Analysis, share
from twr_bench.results.schema import OPTIMAL, OVER_LIMIT, SKIPPED, TIMEOUT


def notes(a: Analysis) -> list[str]:
    return [*_clocks(a), *_loose_bounds(a), *_honesty(a), *_limits(a), *_failures(a)]


def _clocks(a: Analysis) -> Iterator[str]:
    if reason := a.disturbance():
        yield f"Other programs were running: {reason}."
    if not a.manifest.tol:
        yield (
            "This run has format 1: its times are medians of wall time, and each solver kept its "
            "own tolerance, so they are not compared at equal accuracy."
        )


def _loose_bounds(a: Analysis) -> Iterator[str]:
    reached = share(a.rows["attained"], a.rows["bound"], a.manifest.minimised)
    if a.convex and len(loose := a.rows[reached < 1 - 1e-9].drop_duplicates(KEY)):
        yield (
            f"On {len(loose)} of the instances the default method did not close its gap to 1e-9, "
            "so the errors of all solvers may be overstated there."
        )


def _honesty(a: Analysis) -> Iterator[str]:
    false, overclaimed = [], []
    for solver in a.solvers:
        own = a.of(solver)
        if count := own["false_optimal"].sum():
            false.append(f"{a.label(solver)} ({count} of {(own['status'] == OPTIMAL).sum()} times)")
        if count := own["overclaimed"].sum():
            overclaimed.append(f"{a.label(solver)} ({count} of {own['answered'].sum()} answers)")
    if false:
        meaning = "was false" if a.convex else "marked a point below the best one found"
        yield f"The status optimal {meaning} for {words.listed(false)}."
    elif (a.rows["status"] == OPTIMAL).any():
        yield "No solver's status optimal was false."
    if overclaimed:
        yield f"A better value was claimed than achieved by {words.listed(overclaimed)}."


def _limits(a: Analysis) -> Iterator[str]:
    stops = []
    for solver in a.solvers:
        own = a.of(solver, a.scaling)
        if len(hits := own[own["status"].isin(OVER_LIMIT)]):
            first = hits.loc[hits["n"].idxmin()]
            kind = "time" if first["status"] == TIMEOUT else "memory"
            stops.append(f"{a.label(solver)} ({kind} limit at N = {first['n']:,})")
    if stops:
        yield f"Hit a limit, and not tried at larger N: {words.listed(stops)}."
    for (suite, reason), group in a.untried.groupby(["suite", "message"], sort=False):
        counts = group["solver"].value_counts()
        names = [f"{a.label(s)} ({counts[s.name]})" for s in a.solvers if s.name in counts]
        if names:
            yield f"Instances of the {suite} suite left out as {reason}: {words.listed(names)}."


def _failures(a: Analysis) -> Iterator[str]:
    counts = []
    for solver in a.solvers:
        own = a.of(solver)
        if not own["answered"].any():
            first = own.iloc[0]
            yield f"No answer from {a.label(solver)}: {first['status']}, {first['message']}."
        elif count := (~own["answered"] & ~own["status"].isin([*OVER_LIMIT, SKIPPED])).sum():
            counts.append(f"{a.label(solver)} ({count} of {(own['status'] != SKIPPED).sum()})")
    if counts:
        yield f"Gave up, crashed or returned no valid allocation: {words.listed(counts)}."
    if a.manifest.missing:
        yield f"Not installed, and so skipped: {words.listed(a.manifest.missing)}."
