"""Excel workbooks, through openpyxl."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

from twr.files.formats.tables.table import Origin, read_table
from twr.files.limits import check_bytes
from twr.files.tree import Node, Other, Struct, parsing

_KIND = "an Excel workbook"
_MAX_ROWS = 2**20  # Excel's own limit.


def read_workbook(path: Path, decimal: str | None) -> Struct:
    """The columns of a workbook's only table, or else a struct for each sheet."""
    with parsing(_KIND), zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_bytes("it", unpacked)
    sheets: dict[str, Node] = {}
    with warnings.catch_warnings(), open(path, "rb") as first, open(path, "rb") as second:
        warnings.simplefilter("ignore")  # They are about styles and extensions, not values.
        book = _open(first, saved_values=False)
        saved = cache(lambda: _open(second, saved_values=True))
        for sheet in book.worksheets:
            with closing(_rows(sheet, saved)) as rows:
                try:
                    table = sheets[sheet.title] = read_table(rows, Origin("", decimal, sheet.title))
                    table.title = sheet.title
                except ValueError as error:
                    if error.__cause__:  # The file is damaged, which is more than a sheet of text.
                        raise
                    sheets[sheet.title] = Other(str(error))
    tables = [table for table in sheets.values() if isinstance(table, Struct)]
    if not tables:
        causes = (f"sheet {k!r}: {v.kind}" for k, v in sheets.items() if isinstance(v, Other))
        raise ValueError("; ".join(causes) or "it is empty")
    return tables[0] if len(tables) == 1 else Struct.of(sheets)


def _open(stream: Any, saved_values: bool) -> Any:
    import openpyxl

    with parsing(_KIND):
        return openpyxl.load_workbook(
            stream, read_only=True, data_only=saved_values, keep_links=False
        )


def _values(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs state too small a size, which would hide rows.
    yield from sheet.iter_rows(values_only=True)


def _rows(sheet: Any, saved: Any) -> Any:
    """Each row as text. A formula gives its saved value, or else itself, never an empty cell."""
    results: Iterator[tuple[int, tuple[Any, ...]]] | None = None
    with parsing(_KIND):
        for index, row in enumerate(_values(sheet)):
            if index == _MAX_ROWS:
                raise ValueError(f"a sheet has more than {_MAX_ROWS:,} rows")
            cells = list(map(_text, row))
            if any(cell.startswith("=") for cell in cells):
                results = results or enumerate(_values(saved()[sheet.title]))
                values = next(values for other, values in results if other == index)
                cells = [_text(value) or cell for value, cell in zip(values, cells, strict=True)]
            yield cells


def _text(value: object) -> str:
    if type(value) is float:
        # With an exponent, 1.234 cannot be mistaken for a number with grouped thousands.
        return f"{value:.17e}" if 1 <= abs(value) < 1000 else repr(value)
    if type(value).__name__.endswith("Formula"):
        return "=..."
    return "" if value is None else str(value).replace("\0", " ")
