"""What each of a table's first rows is: a title or comment, the header, units, a size, or data."""

import re
from collections import Counter
from itertools import pairwise, takewhile, zip_longest
from typing import NamedTuple

from twr.files.cells import LIST_FAULT, is_list, is_number
from twr.files.formats.tables.row import GLANCE, Row, is_name, is_unit, with_unit
from twr.files.names import is_axis, is_known, is_made_up, meaning

_TITLE = re.compile(r"[A-Z][a-z]+ [a-z\d]+\b|\S+: ")
"""The start of a sentence or a setting, unlike the names of columns."""


class Layout(NamedTuple):
    """The shape of a table."""

    start: int
    """The number of the first row that belongs to the data."""
    names: list[str]
    """One for each column; empty where it has none."""
    unnamed: bool
    """Whether the names say nothing about what the columns are."""
    header: tuple[int, ...] = ()
    """The numbers of the rows that the names came from."""
    indexed: bool = False
    """Whether the first column labels the rows, and has no name."""
    sizes: tuple[Row, ...] = ()
    """Rows of numbers above the data, of which one must give the number of rows."""


def find_layout(rows: list[Row]) -> Layout:
    """Tell the title and the header from the data, without ever taking bad data for either."""
    numeric = [row for row in rows if row.has_number]
    if not numeric:
        raise ValueError(_why_no_numbers(rows))
    width = Counter(row.width for row in numeric).most_common(1)[0][0]
    top = list(takewhile(lambda row: not (row.all_numbers and row.width == width), rows))
    units = _units_row(top, width)
    rows = [row for row in rows if row is not units and not (row.is_frame and row in top)]
    sizes = [row for row in top if row.all_numbers and row.width <= 3]

    header, names = _known_header(rows, width) or _other_header(rows, width, sizes)
    if header is None:
        start = next(r for r in rows if r.is_data(width) and r not in sizes).number
    else:  # Above a header, only numbers in the shape of the data need to be explained.
        start = next((r.number for r in rows if r.number > header.number), rows[-1].number + 1)
        sizes = [row for row in numeric if row.width == width > 1 and row.number < start]
        sizes = [row for row in sizes if row != header and row.all_numbers]
    if units and not (header.number if header else 0) < units.number < start:
        units = None
    body = [row.cells for row in numeric if row.number >= start and row.is_data(width)]
    names, unnamed, indexed = _column_names(names, units, body)
    used = tuple(row.number for row in (header, units) if row)
    return Layout(start, names, unnamed, used, indexed, tuple(r for r in sizes if r.number < start))


def _column_names(
    names: list[str], units: Row | None, body: list[list[str]]
) -> tuple[list[str], bool, bool]:
    """The names with their units, whether they say nothing, and whether an index comes first."""
    if any(names) and _lacks_a_cell_for_row_names(names, body):
        names = ["", *names]
    labelled = len(body) > 1 and len(names) > 2 and not any(is_number(cells[0]) for cells in body)
    indexed = names[:1] == [""] and (any(names) or labelled)
    unnamed = not any(names) or is_made_up(names[indexed:])
    if unnamed and all(name.isdigit() for name in names if name):
        names = [""] * len(names)
    if units:
        names = [name or f"column{k}" if unnamed else name for k, name in enumerate(names, 1)]
        cells = units.best_reading(len(names))
        names = [with_unit(*pair) for pair in zip_longest(names, cells, fillvalue="")]
    return names, unnamed, indexed


def _units_row(top: list[Row], width: int) -> Row | None:
    """The last row above the numbers that gives a unit, or a dash, for each column."""
    for position, row in reversed(list(enumerate(top))):
        headed = position > 0 and top[position - 1].width >= max(width - 1, 2)
        for cells in row.readings if row.is_comment else [row.cells]:
            plain = all(is_unit(cell) or cell in ("", "-", "–", "#") for cell in cells)
            loose = headed and not row.is_comment and not any(map(is_known, cells))
            fits = len(cells) == width or (headed and len(cells) < width and plain)
            if fits and any(map(is_unit, cells)) and not row.has_number and (plain or loose):
                return row
    return None


def _known_header(rows: list[Row], width: int) -> tuple[Row, list[str]] | None:
    """The row that names links or powers. A plain one goes before one behind a #."""
    commented = None
    below_data = False
    for row, below in zip_longest(rows, rows[1:]):
        fitting = [names for names in row.readings if sum(map(is_known, names[:GLANCE])) >= 2]
        if row.is_comment:
            exact = [names for names in fitting if len(names) == width]
            commented = (row, exact[0]) if exact and not below_data else commented
        elif fitting:
            if commented and below_data:
                break
            prose = below is not None and not below.has_number and not below.is_comment
            if len(fitting[0]) == width or not prose:
                return row, fitting[0]
        elif not below_data and row.width == width and all(map(is_name, row.cells)):
            commented = None  # The comment only spoke of the links, and this is the header.
        below_data = below_data or row.has_number
    return commented


def _other_header(rows: list[Row], width: int, sizes: list[Row]) -> tuple[Row | None, list[str]]:
    """The row of names nearest above the data. Above a row of names a title may hold anything."""
    rows = [row for row in rows if row not in sizes] or rows
    first = next((k for k, row in enumerate(rows) if row.is_data(width)), 0)
    clean = next((k for k, r in enumerate(rows) if r.width == width and r.all_numbers), 0)
    if clean and len(cells := rows[clean - 1].cells) == width > 1:
        first = clean if all(map(is_name, cells if cells[0] else cells[1:])) else first
    if _numbers_the_columns(rows[first], rows[first + 1 :]):
        return rows[first], rows[first].cells
    for distance, row in enumerate(reversed(rows[:first])):
        for names in row.readings:
            telling = _are_telling(names)
            if distance or row.is_comment:
                fits = len(names) == width and telling and all(map(is_name, filter(None, names)))
            else:
                below = [other.cells for other in rows[first:] if other.has_number]
                short = not _TITLE.match(row.text) and _lacks_a_cell_for_row_names(names, below)
                fits = len(names) == width or (sum(map(bool, names)) > 1 and (telling or short))
            if fits:
                return row, names
        if not row.is_comment:
            break
    return None, [""] * width


def _are_telling(names: list[str]) -> bool:
    """Whether these are surely the names of columns, rather than the words of a title."""
    axis = "index|idx|subcarrier|freq" + r"|(delay|tap|tau|packet|time)(?![a-z])" * (len(names) > 2)
    if any(re.match(axis, x.lower()) and (" " not in x or is_axis(x)) for x in names[:1]):
        return True
    words = [meaning(name) for name in names if name and " " not in name]
    stated = sum(bool(said.stem and (said.unit or said.part)) for said in words)
    listed = stated + any(map(is_axis, names[:1])) > 1 and not re.search("[=,]", "".join(names))
    return listed or any(said.link for said in words)


def _lacks_a_cell_for_row_names(names: list[str], body: list[list[str]]) -> bool:
    """R, and pandas between spaces, give the column of row names no cell in the header."""
    if len(body) < 2 or any(len(cells) != len(names) + 1 for cells in body):
        return False
    labels = [cells[0] for cells in body]
    if is_made_up(labels):
        return True
    if len(set(labels)) < len(labels) or not (names and all(map(is_name, names))):
        return False
    if not all(map(str.isdecimal, labels)):
        return not any(map(is_number, labels))
    # Rows that were filtered or sorted keep their numbers. Split decimal commas are all whole.
    rising = len(labels) > 2 and labels == sorted(labels, key=float)
    return rising or not all(cell.isdigit() for cells in body for cell in cells)


def _numbers_the_columns(row: Row, below: list[Row]) -> bool:
    """Whether this is the header 0,1,... that pandas gives to columns without names."""
    if row.width > 2 and row.cells == ["", *map(str, range(row.width - 1))]:
        return True
    cells = [cell for other in below if other.has_number for cell in other.cells]
    counts = row.width > 1 and row.cells == [str(k) for k in range(row.width)]
    if counts and cells and not any(map(str.isdigit, cells)):
        raise ValueError(
            f"row {row.number} may be data or the numbers of the columns; "
            "put names such as up1,up2 in its place or above it"
        )
    return False


def _why_no_numbers(rows: list[Row]) -> str:
    if not rows:
        return "it is empty"
    for row in rows:
        for column, cell in enumerate(row.cells[:GLANCE], 1):
            if is_list(cell):
                return f"row {row.number}, column {column}: {LIST_FAULT}"
    for header, row in pairwise(rows):
        if any(map(is_known, header.glance)):
            return f"row {row.number}, column 1: {row.cells[0]!r:.40} is not a number"
    return f"it has no numbers in rows 1 to {rows[-1].number}"
