"""From rows of text, out of a text file or a worksheet, to named columns."""

import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain, compress, islice

import numpy as np

from twr.files.cells import SEPARATOR, decimal_mark, is_number, number, plain_numbers, tidy
from twr.files.layout import Layout, Row, find_layout, has_number, is_comment, trimmed
from twr.files.limits import MAX_COLUMNS, check_subcarriers
from twr.files.names import is_axis, is_known
from twr.files.tree import Leaf, Struct, Values

_HEAD_ROWS = 500
_BLOCK_CELLS = 2**13
_MOST_ROW_VECTORS = 8
_SUMMARY = re.compile(r"(mean|average|avg|median|sum|total|min|max|std)\b", re.IGNORECASE)
_SPECIAL_START = re.compile(rf"{SEPARATOR}\s*[^-+.(\d\s]")


class Column(Leaf):
    """The cells of a column, kept as compact text until their numbers are needed."""

    def __init__(
        self, blocks: list[str], place: Callable[[int], str], marks: "Marks", fault: str | None
    ) -> None:
        super().__init__((sum(block.count(SEPARATOR) + 1 for block in blocks),), self._parse)
        self._blocks, self._place, self._marks, self._fault = blocks, place, marks, fault

    def locate(self, label: str, index: int) -> str:
        return self._place(index)

    def distinct(self) -> set[str]:
        """The different texts in the cells that are not empty."""
        cells = set().union(*(block.split(SEPARATOR) for block in self._blocks))
        return {tidy(cell) for cell in cells} - {""}

    def _parse(self) -> Values:
        if self._fault:
            raise ValueError(self._fault)
        mark, certain = self._marks()
        parts: list[Values] = []
        done = 0
        for block in self._blocks:
            values = plain_numbers(block, mark)
            if values is None:
                numbers = []
                for index, cell in enumerate(block.split(SEPARATOR), done):
                    try:
                        numbers.append(number(cell, mark, certain))
                    except ValueError as error:
                        raise ValueError(f"{self._place(index)}: {error}") from None
                values = np.array(numbers)
            parts.append(values)
            done += values.size
        return np.concatenate(parts)


Marks = Callable[[], tuple[str | None, bool]]
"""Gives the table's decimal mark, and whether the user stated it."""


class _Body:
    """Collects the rows below the header, column by column."""

    def __init__(self, width: int, padded: bool) -> None:
        self.columns: list[list[str]] = [[] for _ in range(width)]
        self.comments: list[int] = []
        self.count = 0
        self.fault: str | None = None
        self._numbers: list[Sequence[int]] = []
        self._width, self._padded = width, padded

    def add(self, first: int, rows: list[list[str]]) -> None:
        """Take successive rows, of which the first has the number `first`."""
        numbers: Sequence[int] = range(first, first + len(rows))
        if not all(rows):
            numbers = array("q", compress(numbers, rows))
            rows = list(filter(None, rows))
        blocks = self._regular(rows)
        if blocks is None:
            kept = [row for row in map(self._fit, numbers, rows) if row]
            numbers = array("q", (row.number for row in kept))
            blocks = [SEPARATOR.join(cells) for cells in zip(*(r.cells for r in kept), strict=True)]
        for column, block in zip(self.columns, blocks, strict=False):
            column.append(block)
        self._numbers.append(numbers)
        self.count += len(numbers)
        check_subcarriers("each column", self.count)

    def row_number(self, index: int) -> int:
        """The row in the file of the value with this index."""
        return next(islice(chain.from_iterable(self._numbers), index, None))

    def _regular(self, rows: list[list[str]]) -> list[str] | None:
        """The columns, if no row is ragged, empty or a comment."""
        lengths = set(map(len, rows))
        if len(lengths) != 1 or min(lengths) < self._width:
            return None
        blocks = [SEPARATOR.join(cells) for cells in zip(*rows, strict=True)]
        if _SPECIAL_START.search(f"{SEPARATOR}{blocks[0]}{SEPARATOR}"):
            return None
        return None if any(map(_filled, blocks[self._width :])) else blocks

    def _fit(self, row: int, cells: list[str]) -> Row | None:
        if self._padded and not any(map(tidy, cells[self._width : self._width + 1])):
            cells = cells[: self._width]  # On a sheet, what lies past an empty column is a note.
        if not any(map(tidy, cells)):
            return None
        if is_comment(cells):
            self.comments.append(row)
            return None
        missing = self._width - len(cells)
        if missing > 0 and not self._padded:
            cause = f"the value is missing; the row has {len(cells)} of {self._width} cells"
            self.fault = self.fault or f"row {row}, column {len(cells) + 1}: {cause}"
        elif missing < 0 and (count := len(trimmed(cells))) > self._width:
            cause = f"the row has {count} cells, but the table has {self._width} columns"
            self.fault = self.fault or f"row {row}, column {count}: {cause}"
        return Row(row, cells[: self._width] + [""] * missing)


def _filled(block: str) -> bool:
    return bool(block.replace(SEPARATOR, "").strip())


def read_table(
    rows: Iterator[list[str]], delimiter: str, decimal: str | None, sheet: str | None = None
) -> Struct:
    """The columns of a table. A worksheet's fault is raised only once one of them is used."""
    raw: list[list[str]] = []
    head: list[Row] = []
    for cells in rows:
        raw.append(cells)
        if tidied := trimmed(cells):
            head.append(Row(len(raw), tidied))
        if len(head) == _HEAD_ROWS:
            break
    where = "" if sheet is None else f"sheet {sheet!r}, "
    if len(head) < _HEAD_ROWS and (vectors := _row_vectors(head)):
        return _from_rows(vectors, head, delimiter, decimal, where)

    layout = find_layout(head)
    width = len(layout.names)
    if width > MAX_COLUMNS:
        raise ValueError(f"it has {width:,} columns; the limit is {MAX_COLUMNS:,}")
    body = _Body(width, padded=sheet is not None)
    rest, first = chain(raw[layout.start - 1 :], rows), layout.start
    while block := list(islice(rest, max(_BLOCK_CELLS // width, 16))):
        body.add(first, block)
        first += len(block)
        if body.fault and sheet is None:
            raise ValueError(body.fault)
    if body.count == 0:
        raise ValueError(f"it has no data below the header in row {layout.header}")
    return _from_columns(body, layout, head, _marks(body.columns, delimiter, decimal), where)


def _marks(columns: list[list[str]], delimiter: str, decimal: str | None) -> Marks:
    blocks = [block for column in columns for block in column]
    return cache(lambda: (decimal or decimal_mark(blocks, delimiter), decimal is not None))


def _from_columns(body: _Body, layout: Layout, head: list[Row], marks: Marks, where: str) -> Struct:
    def place(position: int, name: str) -> Callable[[int], str]:
        column = f"column {position}" + (f" ({name:.40})" if name else "")
        return lambda index: f"{where}row {body.row_number(index)}, {column}"

    fault = body.fault or _summary_row(body, layout.names)
    fault = fault and where + fault
    columns = [
        (name or f"column{position}", Column(blocks, place(position, name), marks, fault))
        for position, (name, blocks) in enumerate(zip(layout.names, body.columns, strict=True), 1)
        if name or any(map(_filled, blocks))
    ]
    above = [row for row in head if row.number < layout.start and row.number != layout.header]
    return _struct(columns, not any(layout.names), above, body.comments)


def _summary_row(body: _Body, names: list[str]) -> str | None:
    """The fault of a last row that the index does not count, such as a row of means."""
    index = next((k for k, blocks in enumerate(body.columns) if any(map(_filled, blocks))), 0)
    if not any(names) or (names[index] and not is_axis(names[index])):
        return None
    blocks = body.columns[index]
    last = tidy(blocks[-1].rpartition(SEPARATOR)[2])
    counts = all(map(is_number, blocks[0].split(SEPARATOR, 2)[:2]))
    if not (_SUMMARY.match(last) or (counts and not is_number(last))):
        return None
    return (
        f"row {body.row_number(body.count - 1)}, column {index + 1}: {last!r:.40} is not a "
        "subcarrier's number; if the row is a summary, remove it"
    )


def _row_vectors(head: list[Row]) -> list[Row] | None:
    """The rows of a table that has a link in each row, rather than in each column."""
    rows = [row for row in head if has_number(row)]
    if sum(is_known(row.cells[0]) and len(row.cells) > 1 for row in rows) >= 2:
        return [row for row in head if row in rows or is_known(row.cells[0])]
    if not 1 <= len(rows) <= _MOST_ROW_VECTORS or max(len(row.cells) for row in rows) <= 5:
        return None
    # Anything above them with as many cells is the header of a short table with many columns.
    others = [row for row in head if row not in rows]
    if any(row.number > rows[0].number and not is_comment(row.cells) for row in others):
        return None
    texts = (" ".join(row.cells) for row in others)
    wordy = any(sum(map(is_known, re.split(r"[\s,;#%]+", text))) >= 2 for text in texts)
    headed = any(len(row.cells) >= len(rows[0].cells) - 1 for row in others)
    return None if wordy or headed or not is_number(rows[0].cells[0]) else rows


def _from_rows(
    rows: list[Row], head: list[Row], delimiter: str, decimal: str | None, where: str
) -> Struct:
    skip = 1 if any(is_known(row.cells[0]) for row in rows) else 0
    blocks = [[SEPARATOR.join(row.cells[skip:])] for row in rows]
    marks = _marks(blocks, delimiter, decimal)
    longest = max(len(row.cells) for row in rows)

    def vector(row: Row, block: list[str]) -> tuple[str, Column]:
        def place(index: int) -> str:
            return f"{where}row {row.number}, column {index + skip + 1}"

        short = len(row.cells) < longest and not skip
        fault = f"{place(len(row.cells))}: the value is missing" if short else None
        name = row.cells[0] if skip else ""
        return name or f"row{row.number}", Column(block, place, marks, fault)

    others = [row for row in head if row not in rows]
    return _struct(list(map(vector, rows, blocks)), not skip, others, [])


def _struct(
    columns: list[tuple[str, Column]], unnamed: bool, text: list[Row], comments: list[int]
) -> Struct:
    fields: dict[str, Column] = {}
    for position, (name, column) in enumerate(columns, 1):
        fields[f"{name}#{position}" if name in fields else name] = column
    skipped = [row.number for row in text] + comments
    notes: tuple[str, ...] = ()
    if skipped:
        shown = ", ".join(map(str, skipped[:8])) + (" and more" if len(skipped) > 8 else "")
        notes = (f"skipped as a title or comment: row {shown}",)
    preamble = "\n".join(" ".join(row.cells) for row in text)
    return Struct.of(fields, unnamed=unnamed, notes=notes, preamble=preamble)
