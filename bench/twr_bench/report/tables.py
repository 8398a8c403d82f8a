"""The report's tables. Each function gives None where the run has no data for it."""

import math
from collections.abc import Callable

import numpy as np

from twr_bench.document import Table
from twr_bench.report import words
from twr_bench.report.words import NOTHING
from twr_bench.results import growth, stats
from twr_bench.results.analysis import VISIBLE, Analysis, Frame
from twr_bench.results.schema import OPTIMAL, PEER, SCALING, SKIPPED, SNR_SWEEP, TIMED, Entrant

_MOST_ROWS = 60


def summary(a: Analysis) -> Table:
    """The table for a paper: `outcomes` with each solver's exponent."""
    table, fits = outcomes(a), growth.growths(a)
    if not fits:
        return table
    column = [words.exponent(fits[s].time if s in fits else None) for s in a.solvers]
    rows = [[row[0], cell, *row[1:]] for row, cell in zip(table.rows, column, strict=True)]
    return Table(["Solver", "Exponent (95%)", *table.columns[1:]], rows, table.caption)


def exponents(a: Analysis) -> Table | None:
    fits = growth.growths(a)
    rows = []
    for solver, g in fits.items():
        doubt = growth.doubt(g.time)
        finding = growth.finding(g.time) + (f": {doubt}" if doubt else "")
        span = words.span(g.time) + words.caveat(g)
        parts = map(words.exponent, (g.time, g.iterations, g.cost))
        rows.append([a.label(solver), *parts, span, finding])
    caption = (
        "Exponents of N with their 95% intervals; smaller is better. Time is the number of "
        "iterations times the cost of one, so its exponent is the sum of the other two. For twr's "
        "methods an iteration is one pass over the subcarriers."
    )
    if any(g.extrapolated for g in fits.values()):
        caption += (
            " Extrapolated means that single iterations were timed at those sizes, not whole "
            "solves. Those of short-step were counted there too; cvxopt's come from its whole "
            "solves. The paper's 3.5 is 0.5 for the iterations plus 3 for a dense factorisation, "
            "which a finite N approaches from below."
        )
    if any(g.family for g in fits.values()):
        caption += " A solver that mostly fails on one kind of fading is fitted to the other only."
    columns = ["Solver", "Time", "Iterations", "One iteration", "Fitted on N", "Growth"]
    return Table(columns, rows, caption) if rows else None


def fadings(a: Analysis) -> Table | None:
    """The exponents again, for each family of channels by itself."""
    if len(a.families) < 2:
        return None
    rows = []
    for solver in a.solvers:
        cells = []
        for family in a.families:
            g = growth.from_whole_solves(a, solver, family)
            own = a.of(solver, a.scaling[a.scaling["family"] == family])
            steps = own["steps"][own["n"] >= (g.time.smallest if g else 0)].median()
            cells += [words.exponent(g and g.time), words.count(steps)]
        rows.append([a.label(solver), *cells])
    columns = [f"{what}, {f}" for f in a.families for what in ("Time exponent", "Iterations")]
    caption = (
        f"Whole solves only, on each kind of fading: {a.families[0]} channels keep their taps at "
        "every N, and in independent ones each subcarrier fades by itself. Iterations are the "
        "median over the fitted sizes. A dense solver's whole solves end before its "
        "factorisation dominates, so its exponent here is lower than at large N."
    )
    return Table(["Solver", *columns], rows, caption)


def single_iterations(a: Analysis) -> Table | None:
    rows, fitted = [], ""
    for solver in a.solvers:
        for row in a.of(solver, a.dense).itertuples():
            times = row.solver_seconds, row.factor_seconds
            cells = (
                list(map(words.seconds, times)) if row.status == TIMED else [row.status, NOTHING]
            )
            count = words.count(row.iterations)
            whole = words.seconds(row.iterations * row.solver_seconds)
            rows.append([a.label(solver), f"{row.n:,}", *cells, count, whole])
        if fit := stats.power_law(*a.single(solver, "factor_seconds")[:2]):
            fitted += f" The factorisation of {a.label(solver)} has exponent {words.exponent(fit)}."
    columns = ["Solver", "N", "One iteration", "Its factorisation", "Iterations, counted"]
    caption = (
        "Single iterations of the dense solvers. The iterations of short-step are counted by "
        "solving the same Newton systems in O(N) each. The last column is a product, and was not "
        f"measured.{fitted}"
    )
    return Table([*columns, "Whole solve, extrapolated"], rows, caption) if rows else None


def outcomes(a: Analysis) -> Table:
    rows = []
    for solver in a.solvers:
        own = a.of(solver)
        reached = own["share"][own["answered"]]
        spread = f"±{100 * reached.std():.2f}" if len(reached) > 1 else NOTHING
        rows.append(
            [
                a.label(solver),
                words.seconds(a.mean_seconds(solver)),
                f"{len(reached)}/{len(own)}",
                words.percent(reached.mean()),
                spread,
                words.percent(reached.min()),
                f"{own['solved'].sum()}/{len(own)}",
                f"{own['false_optimal'].sum()}/{(own['status'] == OPTIMAL).sum()}",
            ]
        )
    columns = ["Solver", "Mean time", "Answered", "Mean share", "Spread", "Worst share"]
    caption = (
        f"A share is how much of the {'optimum' if a.convex else 'best value found'} an answer "
        "reaches, so 100% is best. The spread is its standard deviation, in percentage points. The "
        "mean time is geometric, over the instances that were set for every solver; one without an "
        "answer costs the whole time limit."
    )
    return Table([*columns, f"Within {words.level(a.tol)}", "False optimal"], rows, caption)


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

    caption = "Median time over the instances. For a general solver it leaves out modelling."
    return _by_size(a, a.solvers, cell)._replace(caption=caption) if a.sizes else None


def speed_ups(a: Analysis) -> Table | None:
    base = a.baseline
    others = [solver for solver in a.solvers if solver != base and a.comparable(base, solver)]
    if not (others and a.sizes):
        return None
    grids = {solver: a.speed_up(base, solver) for solver in others}
    table = _by_size(a, others, lambda s, n: words.faster(grids[s].at(n)).replace(" times", "×"))
    rows = [row for row in table.rows if set(row[1:]) != {NOTHING}]
    caption = f"How much faster or slower {a.label(base)} is than each solver, by median time."
    if a.held_to_tol(base):
        caption += f" A built-in solver's time counts only if it came within {words.level(a.tol)}."
    if inexact := [a.label(s) for s in (base, *others) if a.inexact(s)]:
        caption += f" The accuracy is not equal for {words.listed(inexact)}: see the shares."
    columns = ["N", *(f"Against {name}" for name in table.columns[1:])]
    return Table(columns, rows, caption) if rows else None


def overtaking(a: Analysis) -> Table | None:
    """From which size the paper's algorithm is ahead of each general solver."""
    published = next((s for s in a.solvers if s.name == "algorithm4"), None)
    if published is None or not a.sizes or not a.held_to_tol(published):
        return None
    rows = []
    for peer in [s for s in a.solvers if s.kind == PEER]:
        sizes, _, ratios = a.speed_up(published, peer)
        if not (both := (ratios > 0) & np.isfinite(ratios)).any():
            continue
        sizes, ratios = sizes[both], ratios[both]
        n, from_start = stats.crossing(sizes, ratios)
        since = "no size measured" if n is None else f"about N = {float(f'{n:.2g}'):,.0f}"
        since = f"the smallest size, N = {sizes[0]:,.0f}" if from_start else since
        rows.append([a.label(peer), since, f"{words.faster(ratios[-1])} at N = {sizes[-1]:,.0f}"])
    columns = ["Against", "Algorithm 4 is faster from", "At the largest size that both solved"]
    caption = f"Both are timed to an error of {words.level(a.tol)}."
    return Table(columns, rows, caption) if rows else None


def values(a: Analysis) -> Table | None:
    """Optimal values: every instance if there is one size, and otherwise the first of each."""
    rows = a.scaling if len(a.sizes) == 1 else a.scaling[a.scaling["instance"] == 0]
    lines = []
    several = [name for name in ("family", "snr_db") if rows[name].nunique() > 1]
    groups = rows[rows["status"] != SKIPPED].groupby(["n", *several, "instance"], sort=False)
    for (n, *which), group in sorted(groups, key=lambda item: item[0][0]):
        rates = dict(zip(group["solver"], group["rate"], strict=True))
        numbers = [group["bound"].min(), *(rates.get(s.name, math.nan) for s in a.solvers)]
        cells = [NOTHING if math.isnan(number) else f"{number:#.9g}" for number in numbers]
        lines.append([f"{n:,}", *map(str, which), *cells])
    caption = (
        f"{a.manifest.quantity}: the certified bound, and what each solver's allocation achieves. "
        "results.csv has every instance."
    )
    columns = [
        "N",
        *({"family": "Fading", "snr_db": "SNR (dB)"}[x] for x in several),
        "Instance",
        "Bound",
        *map(a.label, a.solvers),
    ]
    return Table(columns, lines[:_MOST_ROWS], caption) if lines else None


def shares(a: Analysis) -> Table:
    levels = sorted({VISIBLE, a.tol}, reverse=True)

    def cell(own: Frame) -> str:
        solved = (int((own["shortfall"] <= level).sum()) for level in levels)
        return " / ".join(words.share(count, len(own)).removesuffix("%") for count in solved)

    rows = []
    for (suite, family, snr_db), group in a.rows.groupby(["suite", "family", "snr_db"], sort=False):
        name = f"{snr_db} dB" if family == SNR_SWEEP else family
        if suite == SCALING:
            name = f"{family} at {snr_db} dB, all sizes"
        rows.append([name, *(cell(a.of(solver, group)) for solver in a.solvers)])
    caption = (
        f"Per cent of instances solved to {' / '.join(map(words.level, levels))}. A failure or a "
        "skipped instance counts as not solved, and one beyond a solver's time budget is left out. "
        "A family named by its SNR has Rayleigh channels."
    )
    return Table(["Family", *map(a.label, a.solvers)], rows, caption)


def claims(a: Analysis) -> Table:
    rows = []
    for solver in a.solvers:
        own = a.of(solver)
        said, answers = own[own["status"] == OPTIMAL], own[own["answered"]]
        worst = [words.error(r["shortfall"].max()) if len(r) else NOTHING for r in (said, answers)]
        counts = (len(said), own["false_optimal"].sum(), own["overclaimed"].sum())
        rows.append([a.label(solver), words.level(solver.tol), *map(str, counts), *worst])
    columns = ["Solver", "Held to", "Said optimal", "False optimal", "Overclaimed"]
    caption = (
        "An optimal is false if another feasible allocation beats it by more than the solver is "
        "held to. A value is overclaimed if the allocation falls short of it by more than that."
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
