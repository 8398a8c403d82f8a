"""The stress report, from its saved record."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from twr_bench.document import Block, Code, Heading, Paragraph, Table, machine_blocks
from twr_bench.stress.exact import DIGITS
from twr_bench.stress.trial import TOL

MOST_LISTED = 50


def verdict(record: Mapping[str, Any]) -> str:
    tallies = record["families"].values()
    problems, exact, faulty = (
        sum(tally[key] for tally in tallies) for key in ("problems", "exact", "faulty")
    )
    outcome = f"{faulty:,} of {problems:,} problems have a fault"
    if not faulty:
        outcome = f"All {problems:,} problems are optimal to {TOL:g}, with no fault"
    return f"{outcome}. {exact:,} were also checked with {DIGITS} digits."


def table(record: Mapping[str, Any]) -> Table:
    rows = []
    for family, tally in record["families"].items():
        values, counts = np.array(tally["passes"]).T
        ranks = np.searchsorted(np.cumsum(counts), np.array([0.5, 0.99, 1]) * counts.sum())
        totals = (f"{tally[key]:,}" for key in ("problems", "exact", "faulty"))
        rows.append([family, *totals, f"{tally['largest_gap']:.1e}", *map(str, values[ranks])])
    columns = ["Family", "Problems", f"With {DIGITS} digits", "Faulty", "Largest gap"]
    return Table([*columns, "Passes, median", "99%", "Most"], rows)


def blocks(record: Mapping[str, Any]) -> list[Block]:
    found: list[Block] = []
    if faults := record["faults"][:MOST_LISTED]:
        rows = [[str(each["problem"]), each["fault"]] for each in faults]
        caption = "The first faults. --first NUMBER --problems 1 repeats one."
        found = [Heading("Faults"), Table(["Problem", "Fault"], rows, caption)]
    return [
        Paragraph(verdict(record), strong=True),
        table(record),
        *found,
        Heading("Method"),
        Code(f"twr-bench stress --first {record['first']} --problems {record['problems']}"),
        Paragraph(
            "Each problem is drawn from its number. A third are solved for the cut-set bound and "
            "the others for DF. One in 101 has from 100 to 10,000 subcarriers, and the others "
            "from 1 to 97. The mixed family combines the traits of the others, and so, less often, "
            "does the family of regular patterns: peaks, combs, steps and ramps."
        ),
        Paragraph(
            "Plain NumPy recomputes the rate from the allocation and the bound from the "
            "multipliers. A fault is an exception, a warning, a hang, a number that is not "
            "finite, an overspent budget, a rate or a bound that this check does not confirm to "
            "1e-12, or any status but a true optimal. In extended precision the bound must hold "
            "with no allowance for rounding."
        ),
        *machine_blocks(record["machine"]),
    ]
