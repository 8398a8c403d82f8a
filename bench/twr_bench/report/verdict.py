"""The opening of the report: the few sentences that answer the paper's question."""

import math
from collections.abc import Iterator, Mapping

from twr_bench.report import words
from twr_bench.results import growth
from twr_bench.results.analysis import HEADLINE_N, VISIBLE, Analysis
from twr_bench.results.growth import Growth
from twr_bench.results.schema import DEFAULT_METHOD, OURS, PEER, USER, Entrant

MOST_WORDS = 150

_CLAIMED = {
    "algorithm4": "its Algorithm 4",
    DEFAULT_METHOD: f"twr's default method, {DEFAULT_METHOD}",
}
_OTHERS = {"standard-dual": "standard duality", "interior": "twr's interior-point method"}
_LINEARITY = {growth.LINEAR: "holds", growth.NEARLY_LINEAR: "nearly holds"}


def verdict(a: Analysis) -> tuple[list[str], list[str]]:
    """The findings that fit into the verdict, most important first, and those that do not."""
    fits = growth.growths(a)
    settled = {solver: g for solver, g in fits.items() if not growth.doubt(g.time)}
    findings = [
        *_warnings(a),
        *_users(a),
        *_linear(a, settled),
        *_general(a, settled),
        *_settled(a, fits),
        *_headline(a),
        *_accuracy(a),
    ]
    count = 0
    for index, sentence in enumerate(findings):
        if (count := count + len(sentence.split())) > MOST_WORDS:
            return findings[:index], findings[index:]
    return findings, []


def _warnings(a: Analysis) -> Iterator[str]:
    if not a.run.finished:
        yield f"This run is unfinished: it has {len(a.run.rows):,} of {a.manifest.rows:,} rows."
    if a.disturbance():
        withheld = "" if a.comparable(*a.solvers) else ", so speed-ups by wall time are withheld"
        yield f"The machine was busy{withheld}."
    if silent := [a.label(s) for s in a.solvers if not a.of(s)["answered"].any()]:
        yield f"No answer came from {words.listed(silent)}."


def _users(a: Analysis) -> Iterator[str]:
    target = "the optimum" if a.convex else "the best value found"
    for solver in [s for s in a.solvers if s.kind == USER]:
        own = a.of(solver)
        if (answers := own[own["answered"]]).empty:
            continue
        if answers["solved"].all():
            quality = f"is within {words.level(a.tol)} of {target}"
        else:
            mean, worst = (words.percent(x) for x in answers["share"].agg(["mean", "min"]))
            quality = f"reaches {mean} of {target} on average, and {worst} at worst"
        if len(answers) < len(own):
            quality += f", on the {len(answers)} of {len(own)} instances that it answered"
        race = ""
        if solver != a.baseline and (n := _race_size(a, solver, [a.baseline])):
            ratio = words.faster(a.speed_up(solver, a.baseline).at(n))
            race = f" At N = {n:,} it is {ratio} than {a.label(a.baseline)}."
        yield f"{a.label(solver)} {quality}.{race}"


def _linear(a: Analysis, fits: Mapping[Entrant, Growth]) -> Iterator[str]:
    groups: dict[str, list[str]] = {}
    times = {solver.name: g.time for solver, g in fits.items() if solver.kind == OURS}
    for name, role in _CLAIMED.items():
        if fit := times.pop(name, None):
            outcome = _LINEARITY.get(growth.finding(fit), "does not hold")
            groups.setdefault(outcome, []).append(f"{words.power(fit)} for {role}")
    for outcome, entries in groups.items():
        yield f"The paper's O(N) {outcome}: time grows as {words.listed(entries)}."
    if others := [f"{words.power(f)} for {_OTHERS.get(name, name)}" for name, f in times.items()]:
        yield f"Time grows as {words.listed(others)}."


def _general(a: Analysis, fits: Mapping[Entrant, Growth]) -> Iterator[str]:
    peers = {solver: g for solver, g in fits.items() if solver.kind == PEER}
    outcomes = {
        growth.AS_THE_PAPER: "describes",
        growth.STEEPER: "understates",
    }
    others = {}
    for solver, g in peers.items():
        outcome = outcomes.get(growth.finding(g.time))
        if not outcome and solver.name != "short-step":
            others[solver] = g
            continue
        name = "the textbook barrier method that it cites, " * (solver.name == "short-step")
        parts = ""
        if g.iterations and g.cost:
            parts = (
                f", from {words.power(g.iterations)} iterations costing {words.power(g.cost)} each"
            )
        yield (
            f"The paper's N^3.5 {outcome or 'overstates even'} {name}{a.label(solver)}: "
            f"{words.power(g.time)}{parts}{words.caveat(g)}."
        )
    entries = [
        f"{words.power(g.time)} for the dense {a.label(solver)}{words.caveat(g)}"
        for solver, g in others.items()
        if solver.name == "cvxopt"
    ]
    sparse = {a.label(s) + words.caveat(g): g.time for s, g in others.items() if s.name != "cvxopt"}
    if sparse:
        ranked = sorted(sparse.values())
        span = " to ".join(dict.fromkeys(map(words.power, (ranked[0], ranked[-1]))))
        entries.append(f"{span} for {words.listed(list(sparse))}")
    if entries:
        yield f"Practical general solvers stay below N^3.5: {'; '.join(entries)}."


def _settled(a: Analysis, fits: Mapping[Entrant, Growth]) -> Iterator[str]:
    if not fits:
        return
    if open_ := [a.label(s) for s in a.solvers if s not in fits or growth.doubt(fits[s].time)]:
        yield f"These sizes do not settle the growth of {words.listed(open_)}."
    else:
        yield f"Every exponent is settled to within ±{growth.MARGIN:g}."


def _race_size(a: Analysis, solver: Entrant, others: list[Entrant]) -> int | None:
    """The size nearest to 1024 at which `solver` can be compared with one of the others."""
    for n in sorted(a.sizes, key=lambda n: abs(math.log(n / HEADLINE_N))):
        if any(
            a.comparable(solver, s) and 0 < a.speed_up(solver, s).at(n) < math.inf for s in others
        ):
            return n
    return None


def _headline(a: Analysis) -> Iterator[str]:
    """Our methods against the fastest general solver."""
    base, peers = a.baseline, [s for s in a.solvers if s.kind == PEER]
    if not a.sizes or base.kind != OURS:
        return
    if (n := _race_size(a, base, peers)) is None:
        if math.isfinite(time := a.times(base).at(n := a.focus())):
            yield f"At N = {n:,}, {a.label(base)} takes {words.seconds(time)}."
        return
    rivals = [s for s in peers if 0 < a.speed_up(base, s).at(n) < math.inf]
    best = min(rivals, key=lambda s: a.speed_up(base, s).at(n))
    terms = f" and equal accuracy ({words.level(a.tol)})" if a.held_to_tol(best) else ""
    text = (
        f"At N = {n:,}{terms}, {a.label(base)} takes {words.seconds(a.times(base).at(n))}"
        f"{_shortfall(a, base, n)}: {words.faster(a.speed_up(base, best).at(n))} than "
        f"{a.label(best)}{_shortfall(a, best, n)}, the fastest general solver here."
    )
    yield text
    named = {solver.name: solver for solver in a.solvers}
    if (published := named.get("algorithm4", base)) != base and terms:
        ratios = {
            _OTHERS.get(s.name, a.label(s)): a.speed_up(published, s).at(n)
            for s in (best, named.get("standard-dual"))
            if s
        }
        races = [f"{words.faster(r)} than {name}" for name, r in ratios.items() if 0 < r < math.inf]
        if races:
            yield f"There, Algorithm 4 is {words.listed(races)}."


def _shortfall(a: Analysis, solver: Entrant, n: int) -> str:
    """A time is not stated alone where the solver did not really solve the problem."""
    error = a.grid(solver, "shortfall").at(n)
    return f" ({error:.1%} short)" if error > VISIBLE else ""


def _accuracy(a: Analysis) -> Iterator[str]:
    if len(own := a.of(a.baseline, a.accuracy)) and a.convex and a.baseline.kind != USER:
        yield (
            f"{a.label(a.baseline)} solves {own['solved'].sum()} of {len(own)} hard problems "
            f"to {words.level(a.tol)}."
        )
