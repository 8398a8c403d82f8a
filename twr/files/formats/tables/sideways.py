"""Tables that have a link in each row, so that the subcarriers run across the columns."""

import re
from itertools import takewhile
from typing import NamedTuple

from twr.files.cells import is_number
from twr.files.formats.tables.row import GLANCE, Row, is_unit, with_unit
from twr.files.names import is_known, is_made_up, label_subcarriers

_MOST_ROWS = 9
_NARROW = 5  # An index and four links.


class Line(NamedTuple):
    """A row as a vector."""

    number: int
    name: str
    skipped: int
    """How many cells stand before its values."""
    cells: list[str]


class Sideways(NamedTuple):
    """The vectors of such a table. `unnamed` and `indexed` are as in `Layout`."""

    lines: list[Line]
    unnamed: bool
    indexed: bool


def lies_sideways(head: list[Row]) -> bool:
    """Whether the rows of a short table are more likely to be its links than the columns."""
    head, _ = _unindented(head)
    rows = [row for row in head if row.has_number]
    known = [row.cells[0] for row in rows if is_known(row.cells[0]) and row.width > 1]
    if len(known) >= 2:  # Names that repeat in a narrow table are the values of a column.
        return len(set(known)) > len(known) / 2 or max(row.width for row in rows) > _NARROW
    if not 1 <= len(rows) <= _MOST_ROWS or any(_suits_columns(row, rows) for row in head):
        return False
    width = max(row.width for row in rows)
    header, labels = _header(head, rows)
    names = [row.cells[0] for row in rows if row.width >= width - 1 and row != header]
    counted = bool(labels) and (label_subcarriers(labels) or is_made_up(labels[1:]))
    if len(set(names)) == len(names) > 1 and not any(map(is_number, names)):
        return width > max(len(names) + 1, 3 if counted or not header else _NARROW)
    wide = width > _NARROW and (len(names) <= _NARROW or width > 2 * len(names))
    return wide and all(map(is_number, names[:1])) and (not header or (counted and len(names) <= 4))


def _suits_columns(row: Row, rows: list[Row]) -> bool:
    """Whether a row of text names several links, or stands among the `rows` of numbers."""
    if row.has_number:
        return False
    words = re.split(r"[\s,;#%]+", " ".join(row.glance))
    among = row.number > rows[0].number and not (row.is_comment or row.is_footer(0))
    return among or sum(map(is_known, words)) >= 2


def sideways_layout(head: list[Row]) -> Sideways:
    """Read each row of numbers as a vector, and a header as the labels of the subcarriers."""
    head, indent = _unindented(head)
    rows = [r for r in head if r.has_number or (is_known(r.cells[0]) and not r.is_comment)]
    if not rows:
        raise ValueError("it has no numbers")
    width = max(row.width for row in rows)
    header, labels = _header(head, rows)
    rows = [row for row in rows if row != header]
    cornerless = bool(labels) and (len(labels) < width or not labels[0])
    skip = int(cornerless or any(not is_number(row.cells[0]) for row in rows))
    if rows[0].width <= 3 < width and rows[0].all_numbers:
        rows = rows[rows[0].gives_size(width - skip, len(rows) - 1) :]
    unnamed = not skip or is_made_up(row.cells[0] for row in rows)
    names = ["" if unnamed else row.cells[0] for row in rows]
    if skip and all(row.width > 2 for row in rows) and any(is_unit(r.cells[1]) for r in rows):
        names, skip = [with_unit(n, row.cells[1]) for n, row in zip(names, rows, strict=True)], 2
    lines = [
        Line(row.number, name, indent + skip, row.cells[skip:])
        for row, name in zip(rows, names, strict=True)
    ]
    if header:
        lines.insert(0, Line(header.number, "", indent + skip, labels[skip - width :]))
    return Sideways(lines, unnamed, header is not None)


def _unindented(head: list[Row]) -> tuple[list[Row], int]:
    """The rows without frames, and without the empty cells that all rows of numbers start with."""
    head = [row for row in head if not row.is_frame]
    empty = {r.number: sum(1 for _ in takewhile("".__eq__, r.cells)) for r in head}
    indent = min((empty[row.number] for row in head if row.has_number), default=0)
    if indent:
        head = [Row(r.number, r.cells[min(indent, empty[r.number]) :]) for r in head]
    return head, indent


def _header(head: list[Row], rows: list[Row]) -> tuple[Row | None, list[str]]:
    """The row above the vectors that has a label for each subcarrier, and these labels."""
    width = max(row.width for row in rows)
    first = next(row for row in rows if row.width >= width - 1)
    for row in (row for row in reversed(head) if row.number < first.number):
        labels = row.readings[0]
        plain = len(labels) == width > 3 and not row.is_comment
        counted = label_subcarriers(labels) or is_made_up(labels)
        if not row.has_number and (plain or (len(labels) in (width - 1, width) and counted)):
            return row, labels
    # A header of rising numbers shows by its empty corner, or by a word among them.
    numbers = [float(x) for x in first.cells[:GLANCE] if re.fullmatch(r"-?\d+(\.\d+)?", x)]
    rising = len(numbers) > 2 and numbers == sorted(set(numbers))
    outer = first.cells[1:GLANCE] + first.cells[-GLANCE:][1:]
    labelled = not first.cells[0] or not all(map(is_number, outer))
    if rising and labelled and len(rows) > 2 and not is_known(first.cells[0]):
        return first, first.cells
    return None, []
