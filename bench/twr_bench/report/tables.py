"""The report's tables. Each function gives None where the run has no data for it."""

import math
from collections.abc import Callable

from twr_bench.document import Table
from twr_bench.report import words
from twr_bench.report.words import NOTHING
from twr_bench.results.analysis import Analysis, Frame
from twr_bench.results.schema import OPTIMAL, SCALING, SKIPPED, SNR_SWEEP, Entrant
from twr_bench.results.stats import Fit

LEVELS = {"1e-3": 1e-3, "1e-6": 1e-6, "1e-9": 1e-9}

_MOST_ROWS = 60


def summary(a: Analysis) -> Table:
    """The main table: a row for each solver."""
    outcome, fitted = outcomes(a), exponents(a)
    if fitted is None:
        return outcome
    return Table(
        [*fitted.columns, *outcome.columns[1:]],
        [[*left, *right[1:]] for left, right in zip(fitted.rows, outcome.rows, strict=True)],
        f"{fitted.caption} {outcome.caption}",
    )


def exponents(a: Analysis) -> Table | None:
    def cells(fit: Fit | None) -> list[str]:
        if fit is None:
            return [NOTHING] * 3
        return [words.exponent(fit), words.span(fit), f"{fit.last_step:z.2f}"]

    if not any(a.fit(solver) for solver in a.solvers):
        return None
    return Table(
        ["Solver", "Exponent (95%)", "Fitted on N", "Last step"],
        [[a.label(solver), *cells(a.fit(solver))] for solver in a.solvers],
        "Last step is the exponent over the last doubling of N, or the step that spans it.",
    )


def outcomes(a: Analysis) -> Table:
    rows = []
    for solver in a.solvers:
        own = a.of(solver)
        rows.append(
            [
                a.label(solver),
                words.seconds(a.mean_seconds(solver)),
                f"{own['answered'].sum()}/{len(own)}",
                words.error(own["shortfall"].median()),
                f"{(own['shortfall'] <= 1e-6).sum()}/{len(own)}",
                f"{own['false_optimal'].sum()}/{(own['status'] == OPTIMAL).sum()}",
            ]
        )
    columns = ["Solver", "Mean time", "Answered", "Median error", "Within 1e-6", "False optimal"]
    caption = (
        "The mean is geometric, over the instances that were set for every solver. A failure or a "
        "skipped instance counts as the whole time limit and as error 1."
    )
    return Table(columns, rows, caption)


def _by_size(a: Analysis, solvers: list[Entrant], cell: Callable[[Entrant, int], str]) -> Table:
    rows = [[f"{n:,}", *(cell(solver, n) for solver in solvers)] for n in a.sizes]
    return Table(["N", *map(a.label, solvers)], rows)


def times(a: Analysis) -> Table | None:
    grids = {solver: a.times(solver) for solver in a.solvers if a.sizes}

    def cell(solver: Entrant, n: int) -> str:
        own = a.of(solver, a.scaling[a.scaling["n"] == n])
        failed = own[~own["answered"] & (own["status"] != SKIPPED)]
        if math.isfinite(median := grids[solver].at(n)):
            return words.seconds(median) + (f" ({len(failed)} failed)" if len(failed) else "")
        if failed.empty:
            return NOTHING
        answers = own["answered"].sum()
        return f"{failed['status'].mode()[0]}" + (f" ({answers} answered)" if answers else "")

    caption = "Median time of a call. For a general solver it leaves out modelling."
    return _by_size(a, a.solvers, cell)._replace(caption=caption) if a.sizes else None


def speed_ups(a: Analysis) -> Table | None:
    others = [solver for solver in a.solvers if solver != a.baseline]
    if not (others and a.sizes):
        return None
    grids = {solver: a.speed_up(a.baseline, solver) for solver in others}
    table = _by_size(a, others, lambda solver, n: words.figure(grids[solver].at(n) or math.nan))
    rows = [row for row in table.rows if set(row[1:]) != {NOTHING}]
    caption = f"Each solver's median time over that of {a.label(a.baseline)}."
    return Table(table.columns, rows, caption) if rows else None


def values(a: Analysis) -> Table | None:
    """Optimal values: every instance if there is one size, and otherwise the first of each."""
    rows = a.scaling if len(a.sizes) == 1 else a.scaling[a.scaling["instance"] == 0]
    lines = []
    for (n, instance), group in rows[rows["status"] != SKIPPED].groupby(["n", "instance"]):
        rates = dict(zip(group["solver"], group["rate"], strict=True))
        numbers = [group["bound"].min(), *(rates.get(s.name, math.nan) for s in a.solvers)]
        cells = [NOTHING if math.isnan(number) else f"{number:#.9g}" for number in numbers]
        lines.append([f"{n:,}", str(instance), *cells])
    caption = (
        "The certified upper bound, and the rate that each solver's allocation achieves, in bits "
        "per channel use. results.csv has every instance."
    )
    columns = ["N", "Instance", "Bound", *map(a.label, a.solvers)]
    return Table(columns, lines[:_MOST_ROWS], caption) if lines else None


def shares(a: Analysis) -> Table:
    def cell(own: Frame) -> str:
        solved = (int((own["shortfall"] <= level).sum()) for level in LEVELS.values())
        return " / ".join(words.share(count, len(own)).removesuffix("%") for count in solved)

    rows = []
    for (suite, family, snr_db), group in a.rows.groupby(["suite", "family", "snr_db"], sort=False):
        name = f"{snr_db} dB" if family == SNR_SWEEP else family
        if suite == SCALING:
            name = f"{family}, all sizes"
        rows.append([name, *(cell(a.of(solver, group)) for solver in a.solvers)])
    caption = (
        f"Per cent of instances solved to {' / '.join(LEVELS)}. A failure or a skipped instance "
        "counts as not solved. A family named by its SNR has Rayleigh channels."
    )
    return Table(["Family", *map(a.label, a.solvers)], rows, caption)


def claims(a: Analysis) -> Table:
    rows = []
    for solver in a.solvers:
        own = a.of(solver)
        said, answers = own[own["status"] == OPTIMAL], own[own["answered"]]
        worst = [words.error(r["shortfall"].max()) if len(r) else NOTHING for r in (said, answers)]
        counts = (len(said), own["false_optimal"].sum(), own["overclaimed"].sum())
        rows.append([a.label(solver), f"{solver.tol:.0e}", *map(str, counts), *worst])
    columns = ["Solver", "Held to", "Said optimal", "False optimal", "Rate overclaimed"]
    caption = (
        "An optimal is false if another feasible allocation beats it by more than the solver is "
        "held to. A rate is overclaimed if it is more than 1e-6 above what the allocation achieves."
    )
    return Table([*columns, "Worst error when optimal", "Worst error of an answer"], rows, caption)


def failures(a: Analysis) -> Table | None:
    rows = []
    for solver in a.solvers:
        own = a.of(solver)
        for (suite, status), group in own[~own["answered"]].groupby(["suite", "status"]):
            where = f"{suite}, from N = {group['n'].min():,}"
            rows.append([a.label(solver), status, str(len(group)), where, group["message"].iloc[0]])
    columns = ["Solver", "Status", "Rows", "Where", "First cause"]
    return Table(columns, rows, "Instances without an answer.") if rows else None


def settings(a: Analysis) -> Table:
    return Table(["Setting", "Value"], list(a.manifest.settings().items()))
