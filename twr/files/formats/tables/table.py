"""From rows of text, out of a text file or a worksheet, to named vectors."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import chain, compress, islice
from typing import NamedTuple

import numpy as np

from twr.files.cells import SEPARATOR, decimal_mark, is_number, tidy
from twr.files.column import Column, Marks
from twr.files.formats.tables import touchstone
from twr.files.formats.tables.layout import find_layout
from twr.files.formats.tables.row import FLAG, Row, trimmed
from twr.files.formats.tables.sideways import lies_sideways, sideways_layout
from twr.files.limits import MAX_COLUMNS, check_subcarriers
from twr.files.names import is_known
from twr.files.tree import Struct

_HEAD_ROWS = 500
_MOST_WIDE_ROWS = 32
_BLOCK_CELLS = 2**13
_SPECIAL_START = re.compile(rf"{SEPARATOR}\s*(?:[^-+.(\d\s]|[-+][-+=])")


class Origin(NamedTuple):
    """Where rows of text come from, and how their numbers are written."""

    delimiter: str
    decimal: str | None
    """The decimal mark, if the user has stated it."""
    sheet: str | None = None

    def at(self, place: str) -> str:
        """A place in the table, with the name of its worksheet."""
        return place if self.sheet is None else f"sheet {self.sheet!r}, {place}"

    def marks(self, blocks: list[str]) -> Marks:
        """Searches these cells for their decimal mark, but only once that is needed."""
        stated = self.decimal
        return cache(lambda: (stated or decimal_mark(blocks, self.delimiter), stated is not None))


class _Body:
    """Collects the rows below the header, column by column."""

    def __init__(self, width: int, padded: bool) -> None:
        self.columns: list[list[str]] = [[] for _ in range(width)]
        self.text: list[Row] = []
        """The comments among the data, and whatever stands below it."""
        self.fault: str | None = None
        self._end: Row | None = None
        self.lines = array("q")
        """The row in the file of each value."""
        self._width, self._padded = width, padded

    def add(self, first: int, rows: list[list[str]]) -> None:
        """Take successive rows, of which the first has the number `first`."""
        numbers: Sequence[int] = range(first, first + len(rows))
        if not all(rows):
            numbers = list(compress(numbers, rows))
            rows = list(filter(None, rows))
        blocks = self._regular(rows)
        if blocks is None:
            kept = [row for row in map(self._fit, numbers, rows) if row]
            numbers = [row.number for row in kept]
            blocks = [SEPARATOR.join(cells) for cells in zip(*(r.cells for r in kept), strict=True)]
        for column, block in zip(self.columns, blocks, strict=False):
            column.append(block)
        self.lines.extend(numbers)
        check_subcarriers("each column", len(self.lines))

    def _regular(self, rows: list[list[str]]) -> list[str] | None:
        """The columns, if no row is ragged, empty or a comment."""
        lengths = set(map(len, rows))
        if self._end or len(lengths) != 1 or min(lengths) < self._width:
            return None
        blocks = [SEPARATOR.join(cells) for cells in zip(*rows, strict=True)]
        if _SPECIAL_START.search(f"{SEPARATOR}{blocks[0]}{SEPARATOR}"):
            return None
        return None if any(map(_filled, blocks[self._width :])) else blocks

    def _fit(self, row: int, cells: list[str]) -> Row | None:
        if self._padded and not all(map(tidy, cells[1 : self._width + 1])):
            cells = cells[: self._width]  # On a sheet, what lies past an empty column is a note.
        if not any(map(tidy, cells)):
            return None
        if self._is_text(Row(row, cells)):
            self.text.append(Row(row, trimmed(cells)))
            return None
        missing = self._width - len(cells)
        if missing > 0 and not self._padded:
            cause = f"the value is missing; the row has {len(cells)} of {self._width} cells"
            self.fault = self.fault or f"row {row}, column {len(cells) + 1}: {cause}"
        elif missing < 0 and (count := len(trimmed(cells))) > self._width:
            cause = f"the row has {count} cells, but the table has {self._width} columns"
            self.fault = self.fault or f"row {row}, column {count}: {cause}"
        return Row(row, cells[: self._width] + [""] * missing)

    def _is_text(self, row: Row) -> bool:
        if row.is_comment:
            return True
        if not row.has_number and sum(map(is_known, row.glance)) >= 2 and row.width == self._width:
            cause = "a second header stands here, as for several channels; keep one in a table"
            self.fault = self.fault or f"row {row.number}, column 1: {cause}"
        if self._end is None:
            if not row.has_number and row.is_footer(self._width):
                self._end = row
            return self._end is not None
        if Row(row.number, trimmed(row.cells)).is_data(self._width):
            self.fault = self.fault or (
                f"row {self._end.number}, column 1: {self._end.cells[0]!r:.40} is not a number, "
                f"and the data goes on in row {row.number}; keep one table in a file"
            )
        return True


def _filled(block: str) -> bool:
    return bool(block.replace(SEPARATOR, "").strip())


def read_table(rows: Iterator[list[str]], origin: Origin) -> Struct:
    """The columns of a table, or its rows if it lies sideways.

    A worksheet's fault is raised only once one of them is used.
    """
    raw, head = _head(rows)
    if width := _flagged_width(head, origin):
        rows = (_unmarked(cells, width) for cells in chain(raw, rows))
        raw, head = _head(rows)
    if len(head) == _HEAD_ROWS:
        return _from_columns(chain(raw, rows), head, origin)
    ways: list[Callable[[], Struct]] = [
        lambda: _from_columns(iter(raw), head, origin),
        lambda: _from_rows(head, origin),
    ]
    sideways = lies_sideways(head) and not touchstone.touchstone_layout(head)
    likely, other = ways[::-1] if sideways else ways
    table = likely()
    table.otherwise = other
    return table


def _head(rows: Iterator[list[str]]) -> tuple[list[list[str]], list[Row]]:
    """Take the first rows: as they stand, and tidied without the empty ones."""
    raw: list[list[str]] = []
    head: list[Row] = []
    wide = 0
    for cells in rows:
        raw.append(cells)
        if tidied := trimmed(cells):
            head.append(Row(len(raw), tidied))
        wide += len(tidied) > MAX_COLUMNS
        if wide > _MOST_WIDE_ROWS:
            _check_width(len(tidied))
        if len(head) == _HEAD_ROWS:
            break
    return raw, head


def _flagged_width(head: list[Row], origin: Origin) -> int | None:
    """The width of a table in whose first column a * or ! is a flag, and no comment."""
    plain = [row for row in head if not row.is_comment and row.width > 1]
    data = [row for row in plain if row.has_number]
    flagged = [r for r in head if FLAG.fullmatch(r.cells[0]) and any(map(is_number, r.glance))]
    if flagged and not any(row.has_number and row.all_numbers for row in head):
        width, count = Counter(row.width for row in flagged).most_common(1)[0]
        titles = all(row.number < flagged[0].number and row.width != width for row in data)
        if titles and (count > len(data) or not plain[-1].has_number):  # All data is flagged.
            return width if width > 2 else None
    data = data or plain[-1:]
    width = data[-1].width if data else 0
    firsts = [row.cells[0] for row in data if row.width == width]
    if any(re.search(r"\d", cell) for cell in firsts):
        # Among numbers, a mark starts a comment unless they are flags too, or it fills a gap.
        marks = {row.cells[0] for row in flagged if row.width == width}
        gaps = {"--"} if origin.delimiter.isspace() else {"--", "*"}
        if not (marks and (marks <= gaps or 2 * len(set(firsts)) <= min(len(firsts), 8))):
            return None
    return width if width > 2 else None


def _unmarked(cells: list[str], width: int) -> list[str]:
    """A row with any flag in brackets, so that it is not taken for a comment."""
    flagged = len(cells) >= width and FLAG.fullmatch(cells[0]) and len(trimmed(cells)) == width
    tabular = flagged and (any(map(is_number, cells)) or sum(map(is_known, cells)) >= 2)
    return [f"[{cells[0]}]", *cells[1:]] if tabular else cells


def _check_width(width: int) -> None:
    if width > MAX_COLUMNS:
        raise ValueError(f"it has {width:,} columns; the limit is {MAX_COLUMNS:,}")


def _from_columns(rows: Iterator[list[str]], head: list[Row], origin: Origin) -> Struct:
    stated = touchstone.touchstone_layout(head)
    layout = stated or find_layout(head)
    width = len(layout.names)
    _check_width(width)
    body = _Body(width, padded=origin.sheet is not None)
    rest, first = islice(rows, layout.start - 1, None), layout.start
    while block := list(islice(rest, max(_BLOCK_CELLS // width, 16))):
        body.add(first, block)
        first += len(block)
        if body.fault and origin.sheet is None:
            raise ValueError(body.fault)
    count = len(body.lines)
    if not count:
        raise ValueError(f"it has no data below the header in row {max(layout.header, default=1)}")
    if layout.sizes and not any(row.gives_size(count, width) for row in layout.sizes):
        row = layout.sizes[0]
        raise ValueError(
            origin.at(f"row {row.number}, column {min(row.width + 1, width)}: ")
            + ("there is data above the header" if layout.header else "the value is missing")
            + f", or the row gives a size that the {count} rows below it do not have"
        )

    def place(position: int, name: str, index: int) -> str:
        column = f"column {position}" + (f" ({name:.40})" if name else "")
        return origin.at(f"row {body.lines[index]}, {column}")

    marks = origin.marks(list(chain.from_iterable(body.columns)))
    fault = body.fault and origin.at(body.fault)
    columns = {
        f"column{k}": (name, Column(blocks, partial(place, k, name), marks, fault))
        for k, (name, blocks) in enumerate(zip(layout.names, body.columns, strict=True), 1)
        if name or any(map(_filled, blocks))
    }
    above = [row for row in head if row.number < layout.start and row.number not in layout.header]
    table = _struct(columns, layout.unnamed, layout.indexed, above, body.text)
    table.remarks = {row.number: row.text for row in body.text if row.number < body.lines[-1]}
    table.footer = "\n".join(row.text for row in body.text if row.number > body.lines[-1])
    table.lines = np.asarray(body.lines)
    if body.lines[-1] - body.lines[0] >= count + len(table.remarks):
        table.notes += ("the rows above and below its empty rows were read as one table",)
    numbers = {name: int(place.removeprefix("column")) for place, name in table.places.items()}
    first = min(numbers.values(), default=0)
    table.margin = frozenset(x for k, x in enumerate(numbers, first) if numbers[x] > k)
    if layout.unnamed:
        table.places = _with_aliases(table, above[-1].best_reading(width) if above else [])
    table.hint = touchstone.HINT if stated else None
    return table


def _with_aliases(table: Struct, words: list[str]) -> dict[str, str]:
    """The places of unnamed columns, and the `words` above them, which selectors can use too."""
    named = zip(words, table.names, strict=True) if len(words) == len(table.names) else ()
    places = {word.casefold(): name for word, name in named} | dict(table.places)
    # So can those of a header such as re,im, which was read as a row of units.
    for k, name in enumerate(table.names, 1):
        if unit := re.search(r" \((\w+)\)$", name.casefold()):
            places[f"{unit[1]}#{k}" if unit[1] in places else unit[1]] = name
    return places


def _from_rows(head: list[Row], origin: Origin) -> Struct:
    layout = sideways_layout(head)
    blocks = [SEPARATOR.join(line.cells) for line in layout.lines]
    marks = origin.marks(blocks)
    longest = max(len(line.cells) for line in layout.lines)

    def place(row: int, skipped: int, index: int) -> str:
        return origin.at(f"row {row}, column {index + skipped + 1}")

    columns = {}
    for line, block in zip(layout.lines, blocks, strict=True):
        locate: Callable[[int], str] = partial(place, line.number, line.skipped)
        short = len(line.cells) < longest and not line.name
        fault = f"{locate(len(line.cells))}: the value is missing" if short else None
        columns[f"row{line.number}"] = line.name, Column([block], locate, marks, fault)
    used = {line.number for line in layout.lines}
    text = [row for row in head if row.number not in used]
    return _struct(columns, layout.unnamed, layout.indexed, text, [])


def _struct(
    columns: dict[str, tuple[str, Column]],
    unnamed: bool,
    indexed: bool,
    above: list[Row],
    below: list[Row],
) -> Struct:
    """`columns` has each name and vector under its place, such as column2."""
    fields: dict[str, Column] = {}
    places = {}
    for position, (place, (name, column)) in enumerate(columns.items(), 1):
        places[place] = f"{name}#{position}" if name in fields else name or place
        fields[places[place]] = column
    table = Struct.of(fields, unnamed=unnamed)
    table.places = places
    first = next(iter(places), None)
    if indexed and first and (first == "column1" or first.startswith("row")):
        table.index = places[first]
    table.preamble = "\n".join(row.text for row in above)
    if skipped := [row.number for row in above + below]:
        shown = ", ".join(map(str, skipped[:8])) + (" and more" if len(skipped) > 8 else "")
        table.notes = (f"skipped as a title or comment: row {shown}",)
    return table
