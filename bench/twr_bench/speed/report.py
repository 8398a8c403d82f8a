"""The speed report, from its saved record."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from twr_bench import records
from twr_bench.document import Block, Bullets, Heading, Paragraph, Table, machine_blocks, markdown
from twr_bench.speed.measuring import Figure


def load(folder: Path) -> dict[str, Any]:
    """The record that `twr-bench speed` saved in `folder`."""
    return records.load(folder, "speed", _drawable)


def _drawable(record: dict[str, Any]) -> dict[str, Any]:
    markdown(blocks(record))
    return record


def figures(section: Mapping[str, Any]) -> list[Figure]:
    return [Figure(**each) for each in section["figures"]]


def verdict(record: Mapping[str, Any]) -> tuple[str, list[str]]:
    """A sentence, and a line for each missed target."""
    targets = [f for each in record["sections"] for f in figures(each) if f.met is not None]
    missed = [f"Missed: {f.what}: {_measured(f)}, for {_target(f)}." for f in targets if not f.met]
    return f"{len(targets) - len(missed)} of {len(targets)} targets are met.", missed


def table(section: Mapping[str, Any]) -> Table:
    met = {True: "yes", False: "no", None: ""}
    rows = [[f.what, _measured(f), _target(f), met[f.met]] for f in figures(section)]
    return Table(["What", "Measured", "Target", "Met"], rows)


def blocks(record: Mapping[str, Any]) -> list[Block]:
    sentence, missed = verdict(record)
    page: list[Block] = [Paragraph(sentence, strong=True), *([Bullets(missed)] if missed else [])]
    for section in record["sections"]:
        page += [Heading(section["title"]), table(section), Paragraph(section["method"])]
    return [*page, *machine_blocks(record["machine"])]


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def _measured(figure: Figure) -> str:
    if math.isnan(figure.value):
        return "not measured"
    return f"{_number(figure.value)} {figure.unit}".strip()


def _target(figure: Figure) -> str:
    if figure.at_least is not None:
        return f"≥ {_number(figure.at_least)}"
    return "" if figure.at_most is None else f"≤ {_number(figure.at_most)}"
