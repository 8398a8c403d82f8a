"""The stress report, from its saved record."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from twr import Status
from twr_bench import records
from twr_bench.document import Block, Code, Heading, Paragraph, Table, machine_blocks, markdown
from twr_bench.stress.campaign import GAP_QUANTILES
from twr_bench.stress.exact import DIGITS
from twr_bench.stress.parts import GENERAL, PAPER, SIZES
from twr_bench.stress.trial import TOL

MOST_LISTED = 50

Record = Mapping[str, Any]

_TITLES = {PAPER: "The paper's problem", GENERAL: "Every objective, limit and protocol"}


def load(folder: Path) -> dict[str, Any]:
    """The record that `twr-bench stress` saved in `folder`, in the current format."""
    return records.load(folder, "stress", _current)


def _current(record: dict[str, Any]) -> dict[str, Any]:
    if record["format_version"] == 1:  # It had only the paper's part, and kept no statuses.
        families = {
            family: tally | {"statuses": {"optimal": tally["problems"] - tally["faulty"]}}
            for family, tally in record["families"].items()
        }
        faults = [each | {"part": PAPER} for each in record["faults"]]
        record = record | {"parts": {PAPER: families}, "faults": faults, "shortfalls": []}
    markdown(blocks(record))  # A record that cannot be drawn is damaged.
    return record


def verdict(record: Record) -> str:
    tallies = [tally for families in record["parts"].values() for tally in families.values()]
    problems, exact, faulty = (
        sum(tally[key] for tally in tallies) for key in ("problems", "exact", "faulty")
    )
    sentences = [f"{faulty:,} of {problems:,} problems have a fault."]
    if not faulty:
        sentences = [f"None of {problems:,} problems has a fault."]
    if short := len(record["shortfalls"]):
        sentences.append(f"Answers that are true but inaccurate, and are listed apart: {short:,}.")
    elif not faulty:
        sentences.append(f"Every convex one is optimal to {TOL:g}, or proven infeasible.")
    inaccurate = sum(tally["statuses"].get(Status.INACCURATE.value, 0) for tally in tallies)
    if not faulty and (undecided := inaccurate - short) > 0:
        sentences.append(
            "Non-convex problems that are inaccurate because their floors could be neither met "
            f"nor refuted, and are not listed: {undecided:,}."
        )
    if exact:
        sentences.append(f"{exact:,} were also checked with {DIGITS} digits.")
    return " ".join(sentences)


def summary(record: Record) -> Table:
    rows = []
    for part, families in record["parts"].items():
        tallies = families.values()
        counts = [sum(tally["problems"] for tally in tallies)]
        counts += [sum(tally["statuses"].get(x.value, 0) for tally in tallies) for x in Status]
        counts += [sum(tally["faulty"] for tally in tallies)]
        rows.append([part, *(f"{count:,}" for count in counts)])
    return Table(["Part", "Problems", *(x.value.capitalize() for x in Status), "Faulty"], rows)


def _families(part: str, families: Record) -> Table:
    """A part's table. That of a strategy that is not convex has the spread of its gaps."""
    spread = any(tally.get("gaps") for tally in families.values())
    rows = []
    for family, tally in families.items():
        values, counts = np.array(tally["passes"]).T
        ranks = np.searchsorted(np.cumsum(counts), np.array([0.5, 0.99, 1]) * counts.sum())
        third = tally["exact"] if part == PAPER else tally["statuses"].get("optimal", 0)
        totals = [f"{count:,}" for count in (tally["problems"], third, tally["faulty"])]
        gaps = [f"{gap:.1e}" for gap in tally.get("gaps", ())] or ["–"] * len(GAP_QUANTILES)
        largest = f"{tally['largest_gap']:.1e}"
        rows.append([family, *totals, *gaps * spread, largest, *map(str, values[ranks])])
    columns = ["Family", "Problems", f"With {DIGITS} digits" if part == PAPER else "Optimal"]
    quantiles = ["Gap, median", *(f"{share:.0%}" for share in GAP_QUANTILES[1:])] * spread
    passes = ["Passes, median", "99%", "Most"]
    return Table([*columns, "Faulty", *quantiles, "Largest gap", *passes], rows)


def _findings(record: Record) -> list[Block]:
    found: list[Block] = []
    repeat = "--part PART --first NUMBER --problems 1 repeats one."
    if faults := record["faults"][:MOST_LISTED]:
        rows = [[str(each[key]) for key in ("part", "problem", "fault")] for each in faults]
        table = Table(["Part", "Problem", "Fault"], rows, f"The first faults. {repeat}")
        found += [Heading("Faults"), table]
    if short := sorted(record["shortfalls"], key=lambda each: -each["gap"])[:MOST_LISTED]:
        rows = [[x["part"], str(x["problem"]), x["family"], f"{x['gap']:.1e}"] for x in short]
        caption = f"The largest gaps. At 1, the targets were neither met nor refuted. {repeat}"
        table = Table(["Part", "Problem", "Family", "Gap"], rows, caption)
        found += [Heading("Inaccurate answers"), table]
    return found


def blocks(record: Record) -> list[Block]:
    tables: list[Block] = []
    for part, families in record["parts"].items():
        tables += [Heading(_TITLES.get(part, f"Strategy {part}")), _families(part, families)]
    chosen = (
        "" if [*record["parts"]] == [*SIZES] else "".join(f" --part {x}" for x in record["parts"])
    )
    return [
        Paragraph(verdict(record), strong=True),
        summary(record),
        *tables,
        *_findings(record),
        Heading("Method"),
        Code(f"twr-bench stress{chosen} --first {record['first']} --problems {record['problems']}"),
        Paragraph(
            "Each problem is drawn from its part and its number. One in 101 has from 100 to 10,000 "
            "subcarriers, and the others from 1 to 97. A third of the paper's problems are solved "
            "for the cut-set bound and the others for DF. The general part takes the six protocols "
            "in turn, with a drawn objective and drawn limits. Each other strategy gets rays and "
            "some sum rates. The manual's page on the stress test describes the families."
        ),
        Paragraph(
            "Plain NumPy recomputes the value from the allocation and the bound from the "
            "multipliers. A fault is an exception, a warning, a hang, a number that is not "
            "finite, a broken limit, a value or a bound that this check does not confirm to "
            "1e-12, or a status that the check does not bear out. In extended precision the bound "
            "must hold with no allowance for rounding. The gap of a strategy that is not convex "
            "is the distance to its proven bound, which the true optimum need not reach."
        ),
        *machine_blocks(record["machine"]),
    ]
