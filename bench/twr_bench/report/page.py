"""The order of the report, and its account of the method."""

from collections.abc import Callable, Iterator
from pathlib import Path

from twr.files.atomic import write_text
from twr.plotting import styled
from twr_bench import document
from twr_bench.document import Block, Bullets, Heading
from twr_bench.report import quality, speed, tables, words
from twr_bench.report.notes import notes
from twr_bench.report.verdict import verdict
from twr_bench.results.analysis import Analysis
from twr_bench.results.growth import MARGIN, NARROWEST
from twr_bench.results.schema import OURS, PEER
from twr_bench.results.stats import RISE


def _solvers(a: Analysis) -> Block:
    timed = {
        OURS: "the whole twr.solve call with its certificate, on one thread",
        PEER: "the solver alone, without modelling",
    }
    rows = [[a.label(s), s.about, timed.get(s.kind, "the whole call")] for s in a.solvers]
    return document.Table(["Solver", "What it is", "What is timed"], rows)


def _method(a: Analysis) -> Block:
    items = [
        "Each solver has its own process with one thread. It is warmed up first, and the solvers "
        "take turns on each instance. A time limit covers the whole call, modelling included.",
        "The harness clips each allocation to feasibility and computes its value, outside the "
        "timer. The bound is that of the default method's multipliers, evaluated in plain NumPy.",
    ]
    if a.manifest.tol:
        items.append(
            "A short call is repeated on the same instance, and its best time is kept. Built-in "
            "solvers are timed in processor time, which other programs hardly change. A user's "
            "solver may wait for another process, so it is timed in wall time."
        )
    if a.manifest.tol and a.convex:
        items.append(
            f"Every built-in solver is asked for an error of {words.level(a.tol)}. A general "
            "solver's tolerance measures something else, so it is tightened tenfold at a time "
            "until the answer is that accurate. Only that last solve is timed and judged."
        )
    if not a.convex:
        items.append(
            "This problem is not convex and its bound is not tight, so the report measures error "
            "against the best value that any solver found. The error column of results.csv is "
            "against the bound, and so is only an upper limit."
        )
    items += [
        "In a median, a failure ranks as the slowest. A size where half or more of the instances "
        "fail has no median, and so no point in a figure or a fit.",
        "An exponent is the least-squares slope of the geometric mean on log axes. It is fitted "
        "over the upper two thirds of the sizes that the solver reached, from where it takes "
        f"{RISE} times its shortest time, and over at least three sizes. Its 95% interval comes "
        "from resampling both the sizes and the instances of each kind.",
        f"An exponent is settled if its interval lies within ±{MARGIN:g} of it, its sizes span a "
        f"factor of {NARROWEST}, and it is at least {1 - 2 * MARGIN:g}. Growth is linear if the "
        f"whole interval is at most {1 + MARGIN:g}, and nearly linear if a part is. It is as N^3.5 "
        f"if the exponent is within {MARGIN:g} of 3.5. As an upper bound, O(N^3.5) is not refuted "
        "by slower growth; the verdict says whether it describes the growth.",
    ]
    return Bullets(items)


def _notes(a: Analysis) -> Block | None:
    items = [*verdict(a)[1], *notes(a)]
    return Bullets(items) if items else None


SECTIONS: dict[str, list[Callable[[Analysis], Block | None]]] = {
    "Verdict": [lambda a: Bullets(verdict(a)[0]), speed.time, tables.exponents, tables.outcomes],
    "Distance from the optimum": [
        quality.share,
        quality.against_time,
        quality.convergence,
        quality.against_snr,
    ],
    "Where the growth comes from": [
        speed.passes,
        speed.iteration,
        tables.fadings,
        tables.single_iterations,
    ],
    "Time": [tables.times, speed.speed_up, tables.speed_ups, tables.overtaking, speed.profile],
    "Memory": [speed.memory],
    "Optimal values": [tables.values],
    "Accuracy": [quality.error, quality.error_against_snr, tables.shares, tables.claims],
    "Notes and failures": [_notes, tables.failures],
    "Method": [_solvers, _method, tables.settings],
}


def _blocks(a: Analysis) -> Iterator[Block]:
    for title, parts in SECTIONS.items():
        if blocks := [block for part in parts if (block := part(a)) is not None]:
            yield Heading(title)
            yield from blocks
    yield from document.machine_blocks(a.manifest.machine)


def write(folder: Path, a: Analysis) -> Path:
    """Write report.html, report.md, table.tex and the figures. Returns the page's path."""
    with styled():
        blocks = list(_blocks(a))
    write_text(folder / "table.tex", document.latex(tables.summary(a)))
    title = f"Two-way relay solvers compared, strategy {a.manifest.strategy}"
    return document.write_report(folder, title, blocks)
