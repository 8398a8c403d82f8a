"""The order of the report, and its account of the method."""

from collections.abc import Callable, Iterator
from pathlib import Path

from twr.files.atomic import write_text
from twr.plotting import styled
from twr_bench import document
from twr_bench.document import Block, Bullets, Heading
from twr_bench.report import figures, tables
from twr_bench.report.verdict import MARGIN, verdict
from twr_bench.results.analysis import Analysis
from twr_bench.results.schema import OURS, PEER
from twr_bench.results.stats import RISE
from twr_bench.running.timing import LONG_CALL


def _solvers(a: Analysis) -> Block:
    def timed(kind: str, tol: float) -> str:
        if kind == OURS:
            return f"the whole twr.solve call with its certificate, at tol = {tol:g}, on one thread"
        return "the solver alone, without modelling" if kind == PEER else "the whole call"

    rows = [[a.label(s), s.about, timed(s.kind, s.tol)] for s in a.solvers]
    return document.Table(["Solver", "What it is", "What is timed"], rows)


def _method(a: Analysis) -> Block:
    error = (
        "The harness clips each allocation to feasibility and computes its rate, outside the "
        "timer. The bound is that of the default method's multipliers, evaluated in plain NumPy."
    )
    if not a.convex:
        error += (
            " This problem is not convex and its bound is not tight, so the report measures error "
            "against the best rate that any solver found. The error column of results.csv is "
            "against the bound, and so is only an upper limit."
        )
    return Bullets(
        [
            "Each solver has its own process with one thread. It is warmed up first, and the "
            "solvers take turns on each instance. A time limit covers the whole call, modelling "
            "included.",
            f"A call shorter than {LONG_CALL:g} s is repeated on the same instance, and its median "
            "time is kept.",
            error,
            "In a median, a failure ranks as the slowest. A size where most instances fail has no "
            "median, and so no point in a figure or a fit.",
            "An exponent is the least-squares slope of the median time on log axes, over the upper "
            f"half of the sizes that the solver reached, from where it takes {RISE} times its "
            "shortest time, and over at least three sizes. Its 95% interval comes from resampling "
            "both the sizes and the instances.",
            f"O(N) is said to hold if the whole interval is at most {1 + MARGIN:g}, and the "
            f"exponent at least {1 - 2 * MARGIN:g}; below that, fixed costs dominate. As an upper "
            "bound, O(N^3.5) is not refuted by slower growth; the verdict says whether it "
            "describes the growth.",
        ]
    )


SECTIONS: dict[str, list[Callable[[Analysis], Block | None]]] = {
    "Verdict": [lambda a: Bullets(verdict(a)), figures.time, tables.summary],
    "Time": [tables.times, figures.speed_up, tables.speed_ups, figures.passes, figures.profile],
    "Memory": [figures.memory],
    "Optimal values": [tables.values],
    "Accuracy": [figures.error, figures.error_against_snr, tables.shares, tables.claims],
    "Failures": [tables.failures],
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
