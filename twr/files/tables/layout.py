"""What each of a table's first rows is: a title or comment, the header, units, a size, or data."""

import math
import re
from collections import Counter
from itertools import pairwise, takewhile, zip_longest
from typing import NamedTuple

from twr.files.cells import LIST_FAULT, is_list, is_number, tidy
from twr.files.names import is_axis, is_known, is_made_up, meaning

# A spreadsheet's #N/A or #DIV/0! is a value gone wrong, not a comment.
_COMMENT = re.compile(
    r"\s*(?:#(?!N/?[AV]\b|[A-ZÀ-Ý¡¿/0_]+[!?]|#{2,}\s*$)#*|%+|//|!+|;+(?=\s*[^\W\d]|$)|@|/\*"
    r"|(?:\*|--|REM)(?= |$))"
)
_FRAME = re.compile(
    r"(?:```|~~~)[\w ]*|\W*(?:begin|end|eof)(?:[\W_].*)?|[+: ]*[-=_]{3}[-=+:_ ]*", re.I
)
_LIKE_A_VALUE = re.compile(r"[-+(]*[.,]?\d|#|(n/?a|null|none|[-?])$", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[]?(dB\w{0,2}|decibels?|[kMGT]?Hz|[mµμun]?W|[mµμun]s|lin|linear|deg|rad|a\.u\.|re|im|mag)"
    r"[)\]]?",
    re.IGNORECASE,
)
_GLANCE = 64


class Row(NamedTuple):
    """A row that is not empty."""

    number: int
    """From 1, as an editor shows it."""
    cells: list[str]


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


def is_comment(cells: list[str]) -> bool:
    """Whether a row is a comment."""
    return bool(cells and _COMMENT.match(cells[0]))


def is_frame(cells: list[str]) -> bool:
    """Whether a row is a Markdown fence, a rule, or a line such as BEGIN DATA or END."""
    return bool(_FRAME.fullmatch(" ".join(cells[:_GLANCE]).strip())) and not (
        any(map(is_number, cells[:_GLANCE])) or any(map(is_known, cells[:_GLANCE]))
    )


def is_footer(cells: list[str], width: int) -> bool:
    """Whether a row below the data closes it: a frame or a sentence, but no row of dashes."""
    filled = [cell for cell in map(tidy, cells) if cell]
    if len(filled) == width > 1 and not re.search("[a-zA-Z`]", "".join(filled)):
        return False
    sentence = len(filled) != width and (" " in " ".join(filled) or len(cells) < width)
    return is_frame(filled) or (sentence and not is_data(filled, width))


def is_unit(cell: str) -> bool:
    """Whether a cell holds nothing but a unit."""
    return bool(_UNIT.fullmatch(cell))


def is_data(cells: list[str], width: int) -> bool:
    """Whether a row is data, however damaged."""
    if is_comment(cells) or is_frame(cells):
        return False
    filled = [cell for cell in cells[:_GLANCE] if cell]
    numbers = sum(map(is_number, filled))
    if not filled or _LIKE_A_VALUE.match(filled[0]) or numbers == len(filled):
        return True
    return numbers > 0 and (len(cells) == width or 2 * numbers >= len(filled))


def trimmed(cells: list[str]) -> list[str]:
    """Tidy cells, without the empty ones at the end."""
    result = [tidy(cell) for cell in cells]
    while result and not result[-1]:
        result.pop()
    return result


def has_number(row: Row) -> bool:
    """Whether a row could be data."""
    return not is_comment(row.cells) and any(map(is_number, row.cells[:_GLANCE]))


def all_numbers(row: Row) -> bool:
    """Whether each cell that is not empty holds a number."""
    return all(is_number(cell) for cell in row.cells[:_GLANCE] if cell)


def gives_size(row: Row, *shape: int) -> bool:
    """Whether a row holds the length of the first axis, or the count of all values."""
    return shape[0] > 1 and not {str(shape[0]), str(math.prod(shape))}.isdisjoint(row.cells)


def with_unit(name: str, unit: str) -> str:
    """A name with the unit from a cell of its own."""
    word = unit.strip("()[]-–#")
    return f"{name} ({word})" if name and word and word.lower() not in name.lower() else name


def readings(row: Row) -> list[list[str]]:
    """The ways to read a row as names. Behind a # they need not be delimited like the data."""
    marker = _COMMENT.match(row.cells[0])
    if not marker:
        return [_rejoined(row.cells)]
    first = tidy(row.cells[0][marker.end() :])
    text = " ".join([first, *row.cells[1:]]).rpartition(":")[2]  # As in "# columns: up1, up2".
    loose = [tidy(word) for word in re.split(r"[\s,;|]+", text) if word]
    return [_rejoined([first, *row.cells[1:]]), _rejoined(loose)]


def best_reading(row: Row, width: int) -> list[str]:
    """The reading of a row that comes nearest to a name for each column."""
    return min(readings(row), key=lambda cells: abs(len(cells) - width))


def _rejoined(names: list[str]) -> list[str]:
    """Join "up1" and "(dB)", which a table delimited by spaces has taken apart."""
    joined: list[str] = []
    for name in names:
        if joined and joined[-1][:1].isalpha() and re.fullmatch(r"[(\[]\w+[)\]]", name):
            joined[-1] += " " + name
        else:
            joined.append(name)
    return joined


def find_layout(rows: list[Row]) -> Layout:
    """Tell the title and the header from the data, without ever taking bad data for either."""
    numeric = [row for row in rows if has_number(row)]
    if not numeric:
        raise ValueError(_why_no_numbers(rows))
    width = Counter(len(row.cells) for row in numeric).most_common(1)[0][0]
    top = list(takewhile(lambda row: not (all_numbers(row) and len(row.cells) == width), rows))
    units = _units_row(top, width)
    apart = {row.number for row in top if is_frame(row.cells)} | {units and units.number}
    rows = [row for row in rows if row.number not in apart]
    sizes = [row for row in top if all_numbers(row) and len(row.cells) <= 3]

    header, names = _known_header(rows, width) or _other_header(rows, width, sizes)
    if header is None:
        start = next(r for r in rows if is_data(r.cells, width) and r not in sizes).number
    else:  # Above a header, only numbers in the shape of the data need to be explained.
        start = next((r.number for r in rows if r.number > header.number), rows[-1].number + 1)
        sizes = [row for row in numeric if len(row.cells) == width > 1 and row.number < start]
        sizes = [row for row in sizes if row != header and all_numbers(row)]
    if units and not (header.number if header else 0) < units.number < start:
        units = None
    body = [row.cells for row in numeric if row.number >= start and is_data(row.cells, width)]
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
        cells = best_reading(units, len(names))
        names = [with_unit(*pair) for pair in zip_longest(names, cells, fillvalue="")]
    return names, unnamed, indexed


def _units_row(top: list[Row], width: int) -> Row | None:
    """The last row above the numbers that gives a unit, or a dash, for each column."""
    for position, row in reversed(list(enumerate(top))):
        headed = position > 0 and len(top[position - 1].cells) >= max(width - 1, 2)
        for cells in readings(row) if is_comment(row.cells) else [row.cells]:
            plain = all(is_unit(cell) or cell in ("", "-", "–", "#") for cell in cells)
            loose = headed and not is_comment(row.cells) and not any(map(is_known, cells))
            fits = len(cells) == width or (headed and len(cells) < width and plain)
            if fits and any(map(is_unit, cells)) and not has_number(row) and (plain or loose):
                return row
    return None


def _known_header(rows: list[Row], width: int) -> tuple[Row, list[str]] | None:
    """The row that names links or powers. A plain one goes before one behind a #."""
    commented = None
    below_data = False
    for row, below in zip_longest(rows, rows[1:]):
        fitting = [names for names in readings(row) if sum(map(is_known, names[:_GLANCE])) >= 2]
        if is_comment(row.cells):
            exact = [names for names in fitting if len(names) == width]
            commented = (row, exact[0]) if exact and not below_data else commented
        elif fitting:
            if commented and below_data:
                break
            prose = below is not None and not has_number(below) and not is_comment(below.cells)
            if len(fitting[0]) == width or not prose:
                return row, fitting[0]
        elif not below_data and len(row.cells) == width and all(map(_is_name, row.cells)):
            commented = None  # The comment only spoke of the links, and this is the header.
        below_data = below_data or has_number(row)
    return commented


def _other_header(rows: list[Row], width: int, sizes: list[Row]) -> tuple[Row | None, list[str]]:
    """The row of names nearest above the data. Above a row of names a title may hold anything."""
    rows = [row for row in rows if row not in sizes] or rows
    first = next((k for k, row in enumerate(rows) if is_data(row.cells, width)), 0)
    clean = next((k for k, r in enumerate(rows) if len(r.cells) == width and all_numbers(r)), 0)
    if clean and len(cells := rows[clean - 1].cells) == width > 1:
        first = clean if all(map(_is_name, cells if cells[0] else cells[1:])) else first
    if _numbers_the_columns(rows[first], rows[first + 1 :]):
        return rows[first], rows[first].cells
    for distance, row in enumerate(reversed(rows[:first])):
        for names in readings(row):
            telling = _are_telling(names)
            if distance or is_comment(row.cells):
                fits = len(names) == width and telling and all(map(_is_name, filter(None, names)))
            else:
                below = [other.cells for other in rows[first:] if has_number(other)]
                fits = len(names) == width or (
                    sum(map(bool, names)) > 1
                    and (telling or _lacks_a_cell_for_row_names(names, below))
                )
            if fits:
                return row, names
        if not is_comment(row.cells):
            break
    return None, [""] * width


def _is_name(cell: str) -> bool:
    return (cell[:1].isalpha() or cell[:1] == "|") and not (
        is_number(cell) or _LIKE_A_VALUE.match(cell)
    )


def _are_telling(names: list[str]) -> bool:
    """Whether these are surely the names of columns, rather than the words of a title."""
    axis = "index|idx|subcarrier|freq" + r"|(delay|tap|tau|packet|time)(?![a-z])" * (len(names) > 2)
    if any(re.match(axis, x.lower()) and (" " not in x or is_axis(x)) for x in names[:1]):
        return True
    words = [meaning(name) for name in names if " " not in name]
    return any(said.link or (said.stem and (said.unit or said.part)) for said in words)


def _lacks_a_cell_for_row_names(names: list[str], body: list[list[str]]) -> bool:
    """R, and pandas between spaces, give the column of row names no cell in the header."""
    if len(body) < 2 or any(len(cells) != len(names) + 1 for cells in body):
        return False
    labels = [cells[0] for cells in body]
    if is_made_up(labels):
        return True
    if len(set(labels)) < len(labels) or not (names and all(map(_is_name, names))):
        return False
    if not all(map(str.isdecimal, labels)):
        return not any(map(is_number, labels))
    # Rows that were filtered or sorted keep their numbers. Split decimal commas are all whole.
    rising = len(labels) > 2 and labels == sorted(labels, key=float)
    return rising or not all(cell.isdigit() for cells in body for cell in cells)


def _numbers_the_columns(row: Row, below: list[Row]) -> bool:
    """Whether this is the header 0,1,... that pandas gives to columns without names."""
    if len(row.cells) > 2 and row.cells == ["", *map(str, range(len(row.cells) - 1))]:
        return True
    cells = [cell for other in below if has_number(other) for cell in other.cells]
    counts = len(row.cells) > 1 and row.cells == [str(k) for k in range(len(row.cells))]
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
        for column, cell in enumerate(row.cells[:_GLANCE], 1):
            if is_list(cell):
                return f"row {row.number}, column {column}: {LIST_FAULT}"
    for header, row in pairwise(rows):
        if any(map(is_known, header.cells[:_GLANCE])):
            return f"row {row.number}, column 1: {row.cells[0]!r:.40} is not a number"
    return f"it has no numbers in rows 1 to {rows[-1].number}"
