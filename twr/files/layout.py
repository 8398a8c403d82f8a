"""Where a table's header and data are, judged from its first rows."""

import re
from collections import Counter
from itertools import pairwise, zip_longest
from typing import NamedTuple

from twr.files.cells import is_number, tidy
from twr.files.names import is_known, link_name

# A spreadsheet's #N/A or #DIV/0! is a value gone wrong, not a comment.
_COMMENT = re.compile(r"\s*(?:#(?!N/?[AV]\b|[A-ZÀ-Ý¡¿/0_]+[!?]|#{2,}\s*$)#*|%+|//)")
_LIKE_A_VALUE = re.compile(r"[-+(]*[.,]?\d|#|(n/?a|null|none|[-?])$", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?(dB\w{0,2}|[kMG]?Hz|[mµun]?W|lin|linear|(?P<none>[-–#]?))[)\]]?", re.I)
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
    header: int | None
    """The number of the header's row."""


def is_comment(cells: list[str]) -> bool:
    """Whether a row is a comment."""
    return bool(cells and _COMMENT.match(cells[0]))


def trimmed(cells: list[str]) -> list[str]:
    """Tidy cells, without the empty ones at the end."""
    result = [tidy(cell) for cell in cells]
    while result and not result[-1]:
        result.pop()
    return result


def has_number(row: Row) -> bool:
    """Whether a row could be data."""
    return not is_comment(row.cells) and any(map(is_number, row.cells[:_GLANCE]))


def find_layout(rows: list[Row]) -> Layout:
    """Tell the title and the header from the data, without ever taking bad data for either."""
    numeric = [row for row in rows if has_number(row)]
    if not numeric:
        raise ValueError(_why_no_numbers(rows))
    width = Counter(len(row.cells) for row in numeric).most_common(1)[0][0]
    if named := _known_header(rows, width):
        row, names = named
        for above in numeric:
            if above.number < row.number and len(above.cells) == width > 1 and _all_numbers(above):
                raise ValueError(
                    f"row {above.number} has data above the header in row {row.number}"
                )
        if units := _units_row(rows, row, len(names)):
            pairs = zip_longest(names, units.cells, fillvalue="")
            names = [_with_unit(name, unit) for name, unit in pairs]
            row = units
        return Layout(row.number + 1, _with_row_labels(names, row, numeric), row.number)

    first = _below_names(rows, width) or next(row for row in rows if _is_data(row, width))
    if _is_column_numbers(first, numeric):
        return Layout(first.number + 1, [""] * width, first.number)
    last = next((row for row in reversed(rows) if row.number < first.number), None)
    if last and (labels := _other_header(last, width)):
        return Layout(first.number, _with_row_labels(labels, last, numeric), last.number)
    return Layout(first.number, [""] * width, None)


def _below_names(rows: list[Row], width: int) -> Row | None:
    """The first row of numbers, if a name stands above each: then a title may hold anything."""
    for above, row in pairwise(rows):
        if len(above.cells) == width and _all_numbers(above):
            break
        if len(row.cells) == width > 1 and _all_numbers(row):
            names = above.cells if above.cells[0] else above.cells[1:]  # Less pandas' index.
            named = all(
                n[:1].isalpha() and not (is_number(n) or _LIKE_A_VALUE.match(n)) for n in names
            )
            return row if named and len(above.cells) == width else None
    return None


def _units_row(rows: list[Row], header: Row, width: int) -> Row | None:
    """The row right below the header, if it holds the columns' units."""
    below = next((row for row in rows if row.number > header.number), None)
    if below is None or len(below.cells) > width:
        return None
    units = [match for cell in below.cells if (match := _UNIT.fullmatch(cell))]
    # Dashes alone are as likely to be missing values.
    stated = any(unit["none"] is None for unit in units)
    return below if stated and len(units) == len(below.cells) else None


def _with_unit(name: str, unit: str) -> str:
    word = unit.strip("()[]-–#")
    return f"{name} ({word})" if name and word and word.lower() not in name.lower() else name


def _why_no_numbers(rows: list[Row]) -> str:
    if not rows:
        return "it is empty"
    for header, row in pairwise(rows):
        if any(map(is_known, header.cells[:_GLANCE])):
            return f"row {row.number}, column 1: {row.cells[0]!r:.40} is not a number"
    return f"it has no numbers in rows 1 to {rows[-1].number}"


def _all_numbers(row: Row) -> bool:
    return all(is_number(cell) for cell in row.cells[:_GLANCE] if cell)


def _is_data(row: Row, width: int) -> bool:
    if is_comment(row.cells):
        return False
    filled = [cell for cell in row.cells[:_GLANCE] if cell]
    numbers = sum(map(is_number, filled))
    if not filled or _LIKE_A_VALUE.match(filled[0]) or numbers == len(filled):
        return True
    return numbers > 0 and (len(row.cells) == width or 2 * numbers >= len(filled))


def _readings(row: Row) -> list[list[str]]:
    """The ways to read a row as names. Behind a # they need not be delimited like the data."""
    marker = _COMMENT.match(row.cells[0])
    if not marker:
        return [_with_units(row.cells)]
    first = tidy(row.cells[0][marker.end() :])
    text = " ".join([first, *row.cells[1:]]).rpartition(":")[2]  # As in "# columns: up1, up2".
    loose = [tidy(word) for word in re.split(r"[\s,;|]+", text) if word]
    return [_with_units([first, *row.cells[1:]]), _with_units(loose)]


def _with_units(names: list[str]) -> list[str]:
    """Join "up1" and "(dB)", which a table delimited by spaces has taken apart."""
    joined: list[str] = []
    for name in names:
        if joined and re.fullmatch(r"[(\[]\w+[)\]]", name):
            joined[-1] += " " + name
        else:
            joined.append(name)
    return joined


def _known_header(rows: list[Row], width: int) -> tuple[Row, list[str]] | None:
    """The row that names links or powers. A plain one goes before one behind a #."""
    commented = None
    below_data = False
    for row in rows:
        fitting = [names for names in _readings(row) if sum(map(is_known, names[:_GLANCE])) >= 2]
        if fitting and not is_comment(row.cells):
            if commented and below_data:
                break
            if len(fitting[0]) == width or not _is_prose(row, rows):
                return row, fitting[0]
        elif fitting and not below_data:
            exact = [names for names in fitting if len(names) == width]
            commented = (row, exact[0]) if exact else commented
        below_data = below_data or has_number(row)
    if commented and not any(_is_plain_header(row, commented[0], rows, width) for row in rows):
        return commented
    return None


def _is_prose(row: Row, rows: list[Row]) -> bool:
    """Whether a row that mentions links has another such row right below it."""
    below = next((other for other in rows if other.number > row.number), None)
    return below is not None and not has_number(below) and not is_comment(below.cells)


def _is_plain_header(row: Row, comment: Row, rows: list[Row], width: int) -> bool:
    """Whether `row` is a header of other names between a comment and the data."""
    first = next(other.number for other in rows if has_number(other))
    inside = comment.number < row.number < first and not is_comment(row.cells)
    return inside and len(row.cells) == width and all(re.match(r"[^\W\d]", c) for c in row.cells)


def _other_header(row: Row, width: int) -> list[str] | None:
    """The names in the row above the data, unless it is a title or a comment."""
    if is_comment(row.cells):
        fitting = [names for names in _readings(row) if len(names) == width]
        return next((names for names in fitting if any(map(_is_label, names))), None)
    names = _with_units(row.cells)
    if width > 1 and sum(map(bool, names)) == 1 and len(names) < width:
        return None
    return names if len(names) == width or any(map(_is_label, names)) else None


def _is_label(name: str) -> bool:
    """Whether a word is surely a column's name, rather than a word of a title."""
    axis = re.match(r"(index|idx|subcarrier|freq)", name, re.IGNORECASE)
    return " " not in name and bool(axis or link_name(name) or re.search(r"_db$", name.lower()))


def _with_row_labels(names: list[str], header: Row, numeric: list[Row]) -> list[str]:
    """R, and pandas between spaces, give the column of row numbers no cell in the header."""
    body = [row.cells for row in numeric if row.number > header.number]
    if len(body) > 1 and all(len(cells) == len(names) + 1 for cells in body):
        labels = [cells[0] for cells in body]
        if any(labels == [str(k + first) for k in range(len(body))] for first in (0, 1)):
            return ["", *names]
    return names


def _is_column_numbers(row: Row, numeric: list[Row]) -> bool:
    """Whether this is the header 0,1,... that pandas gives to columns without names."""
    if len(row.cells) > 2 and row.cells == ["", *map(str, range(len(row.cells) - 1))]:
        return True
    below = [cell for other in numeric if other.number > row.number for cell in other.cells]
    counts = len(row.cells) > 1 and row.cells == [str(k) for k in range(len(row.cells))]
    if counts and below and not any(cell.isdigit() for cell in below):
        raise ValueError(
            f"row {row.number} may be data or the numbers of the columns; "
            "put names such as up1,up2 in its place or above it"
        )
    return False
