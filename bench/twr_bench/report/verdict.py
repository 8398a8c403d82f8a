"""The findings in plain words. Each function yields the sentences that the data supports."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from twr_bench.report import words
from twr_bench.results import stats
from twr_bench.results.analysis import KEY, Analysis
from twr_bench.results.schema import OPTIMAL, OURS, OVER_LIMIT, PEER, SKIPPED, TIMEOUT, Entrant

HEADLINE_N = 1024
PAPER_EXPONENT = 3.5
MARGIN = 0.2
"""How far an exponent may be from a claimed one. Caches alone bend a linear cost by a little."""
NARROWEST = 4
"""A fit over a smaller ratio of sizes settles nothing."""
UNSOLVED = 1e-3
"""Above this error, a time is not stated without it."""

_OVERSTATES = "overstates the measured growth of"


def headline(a: Analysis) -> Iterator[str]:
    """The baseline against the fastest general solver, at the size nearest to 1024."""
    base = a.baseline
    if not a.sizes or base.kind == PEER:
        return
    others = [s for s in a.solvers if s != base and s.kind != OURS]
    for n in sorted(a.sizes, key=lambda n: abs(math.log(n / HEADLINE_N))):
        ratios = {s: a.speed_up(base, s).at(n) for s in others}
        rivals = [s for s in others if 0 < ratios[s] < math.inf]
        if peers := [s for s in rivals if s.kind == PEER]:
            best = min(peers, key=ratios.__getitem__)
            role = "the fastest general solver in this run, on its solver time alone"
            rest = [f"{words.figure(ratios[s])} for {a.label(s)}" for s in peers if s != best]
            more = f" The ratio of times is {words.listed(rest)}." if rest else ""
            yield f"At N = {n:,}, {_race(a, base, best, n)}, {role}.{more}"
        for solver in [s for s in rivals if s.kind != PEER]:
            yield f"At N = {n:,}, {_race(a, base, solver, n)}."
        if rivals:
            return
    reached = [n for n in a.sizes if math.isfinite(a.times(base).at(n))]
    if reached:
        time = words.seconds(a.times(base).at(reached[-1]))
        yield f"At N = {reached[-1]:,}, {a.label(base)} takes {time}."


def _race(a: Analysis, solver: Entrant, other: Entrant, n: int) -> str:
    ratio = a.speed_up(solver, other).at(n)
    factor = f"{words.figure(max(ratio, 1 / ratio))} times {'faster' if ratio >= 1 else 'slower'}"
    own, rival = (_result(a, s, n) for s in (solver, other))
    return f"{a.label(solver)} takes {own} and is {factor} than {a.label(other)} ({rival})"


def _result(a: Analysis, solver: Entrant, n: int) -> str:
    """The time, and the error too where the solver did not really solve the problem."""
    time, error = words.seconds(a.times(solver).at(n)), a.grid(solver, "shortfall").at(n)
    return f"{time} for a median error of {words.error(error)}" if error > UNSOLVED else time


def unfinished(a: Analysis) -> Iterator[str]:
    if not a.run.finished:
        yield f"This run is unfinished: it has {len(a.rows):,} of {a.manifest.rows:,} rows."


def busy(a: Analysis) -> Iterator[str]:
    if reason := a.disturbance():
        yield f"The machine was busy, so the times are long and noisy: {reason}."


def linear(a: Analysis) -> Iterator[str]:
    for solver in [s for s in a.solvers if s.kind != PEER]:
        if (fit := a.fit(solver)) is None:
            continue
        finding, reason = _linearity(fit)
        yield (
            f"O(N) {finding} for {a.label(solver)}: its time grows with exponent "
            f"{words.exponent(fit)} over N = {words.span(fit)}{reason}.{_passes(a, solver)}"
        )


def _linearity(fit: stats.Fit) -> tuple[str, str]:
    if fit.largest < NARROWEST * fit.smallest:
        return "is not settled", ", which is too narrow a range"
    if fit.low > 1 + MARGIN:
        return "does not hold", ""
    if fit.exponent < 1 - 2 * MARGIN:  # Nothing reads N gains in less than O(N).
        return "is not settled", ", where fixed costs still hide the growth"
    if fit.high > 1 + MARGIN:
        return "is not settled", f", and that interval reaches above {1 + MARGIN:g}"
    return "holds", ""


def _passes(a: Analysis, solver: Entrant) -> str:
    if (fit := a.fit(solver, "passes")) is None:
        return ""
    medians = a.grid(solver, "passes").medians
    medians = medians[np.isfinite(medians)]
    low, high = (f"{count:,.0f}" for count in (medians.min(), medians.max()))
    trend = "are flat" if abs(fit.exponent) < MARGIN / 2 else "grow" if fit.exponent > 0 else "fall"
    return (
        f" Its passes {trend} in N, with exponent {words.exponent(fit)}; their median is "
        f"{low if low == high else f'between {low} and {high}'} at every size."
    )


def general(a: Analysis) -> Iterator[str]:
    findings: dict[str, list[str]] = {}
    for solver in [s for s in a.solvers if s.kind == PEER]:
        if fit := a.fit(solver):
            entry = f"{a.label(solver)}, exponent {words.exponent(fit)} over N = {words.span(fit)}"
            findings.setdefault(_against_the_paper(fit), []).append(entry)
    for finding, entries in findings.items():
        every = finding == _OVERSTATES and len(findings) == 1 and len(entries) > 1
        opening = "fits none of the general solvers timed. It " if every else ""
        yield f"The paper's N^3.5 {opening}{finding} {'; '.join(entries)}."


def _against_the_paper(fit: stats.Fit) -> str:
    low, high = PAPER_EXPONENT - MARGIN, PAPER_EXPONENT + MARGIN
    if fit.largest >= 2 * fit.smallest:
        if fit.high < low:
            return _OVERSTATES
        if fit.low > high:
            return "understates the measured growth of"
        if low <= fit.exponent <= high:
            return "matches the measured growth of"
    return "is not settled for"


def no_fit(a: Analysis) -> Iterator[str]:
    if len(a.sizes) > 1 and (names := [a.label(s) for s in a.solvers if a.fit(s) is None]):
        yield f"No exponent is fitted for {words.listed(names)}: that takes answers at three sizes."


def overtaking(a: Analysis) -> Iterator[str]:
    published = next((s for s in a.solvers if s.name == "algorithm4"), None)
    if published is None or not a.sizes:
        return
    clauses = [_overtakes(a, published, peer) for peer in a.solvers if peer.kind == PEER]
    if any(clauses):
        yield f"The published algorithm4 {'; '.join(filter(None, clauses))}."


def _overtakes(a: Analysis, solver: Entrant, peer: Entrant) -> str:
    own, other = a.times(solver), a.times(peer).medians
    known = ~np.isnan(own.medians + other) & (np.isfinite(own.medians) | np.isfinite(other))
    if not known.any():
        return ""
    sizes, ratios = own.sizes[known], other[known] / own.medians[known]
    n, from_start = stats.crossing(sizes, ratios)
    name = a.label(peer)
    if n is None:
        timed = np.flatnonzero((ratios > 0) & np.isfinite(ratios))[-1:]
        lag = [
            f" ({words.figure(1 / ratios[i])} times slower at N = {sizes[i]:,.0f})"
            for i in timed
            if ratios[i] < 1
        ]
        return f"does not overtake {name}{''.join(lag)}"
    if np.isinf(ratios[sizes >= n]).all():
        return f"is ahead of {name} only from N = {n:,.0f}, where {name} stops answering"
    if from_start:
        return f"is ahead of {name} from the smallest size, N = {n:,.0f}"
    return f"overtakes {name} near N = {float(f'{n:.2g}'):,.0f}"


def accuracy(a: Analysis) -> Iterator[str]:
    rows = a.accuracy if len(a.accuracy) else a.scaling[a.scaling["status"] != SKIPPED]
    if not a.convex:  # A solver that is alone on an instance is the best by default.
        rows = rows[rows.index.isin(a.shared.index)]
    shares = []
    for solver in a.solvers:
        own = a.of(solver, rows)["shortfall"]
        shares.append(f"{a.label(solver)} {(own <= 1e-6).sum()} of {len(own)}")
    target = "the certified bound" if a.convex else "the best rate that any solver found"
    where = "In the accuracy suite, answers" if len(a.accuracy) else "Answers"
    yield f"{where} within 1e-6 of {target}: {', '.join(shares)}."


def loose_bounds(a: Analysis) -> Iterator[str]:
    loose = a.rows[a.rows["attained"] < a.rows["bound"] * (1 - 1e-9)].drop_duplicates(KEY)
    if a.convex and len(loose):
        yield (
            f"On {len(loose)} of the instances the default method did not close its gap to 1e-9, "
            "so the errors of all solvers may be overstated there."
        )


def honesty(a: Analysis) -> Iterator[str]:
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
        yield f"More rate was claimed than achieved by {words.listed(overclaimed)}."


def limits(a: Analysis) -> Iterator[str]:
    stops = []
    for solver in a.solvers:
        own = a.of(solver, a.scaling)
        if len(hits := own[own["status"].isin(OVER_LIMIT)]):
            first = hits.loc[hits["n"].idxmin()]
            kind = "time" if first["status"] == TIMEOUT else "memory"
            stops.append(f"{a.label(solver)} ({kind} limit at N = {first['n']:,})")
    if stops:
        yield f"Hit a limit, and not tried at larger N: {words.listed(stops)}."


def failures(a: Analysis) -> Iterator[str]:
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


FINDINGS: list[Callable[[Analysis], Iterator[str]]] = [
    unfinished,
    headline,
    busy,
    linear,
    general,
    no_fit,
    overtaking,
    accuracy,
    loose_bounds,
    honesty,
    limits,
    failures,
]


def verdict(a: Analysis) -> list[str]:
    return [sentence for finding in FINDINGS for sentence in finding(a)]
