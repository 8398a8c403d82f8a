"""CSV, TSV and other text tables: their encoding, delimiter and quotes."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from twr.files.cells import LIST, PAIR, is_list, is_number, tidy
from twr.files.formats.survey import check_table
from twr.files.formats.tables.row import COMMENT, FLAG, GLANCE
from twr.files.formats.tables.table import Origin, read_table
from twr.files.limits import check_bytes
from twr.files.names import SUMMARY_NOTE, is_known
from twr.files.tree import Struct

SAVE_AS = "save the gains as CSV, XLSX, JSON, NPZ or MAT"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SPACE = " "
_WORD = re.compile(r'"[^"]*"|\S+')
_SPACED_SIGN = re.compile(r"(?<=\d)\s+([-+])\s+(?=[\d.,eE+-]+[ijIJ])")
_SAMPLE_LINES, _SAMPLE_LENGTH, _SAMPLE_SIZE = 200, 400, 2**20
_NUMBER = re.compile(r"(?<![\w.])\d")
_FLAGGED = re.compile(rf";\w+;|{FLAG.pattern}(?:[,;|]|(?<=\t)|(?<= )[-+(.]*\d)")
# A comment behind the data is dropped, unless it says that its row is no subcarrier.
_REMARK = re.compile(
    rf'(?<=\d)[ \t]+(?!{SUMMARY_NOTE.pattern})(?:!|[#%] ?[^\W\d])[^",;\t|\n]*+$', re.MULTILINE
)
# Forms that would split into the wrong cells. They are rewritten if a file is seen to have them.
_REWRITES: dict[re.Pattern[str], str | Callable[[re.Match[str]], str]] = {
    PAIR: r"(\1+\2j)",
    re.compile(r"(?<!\w)[\[{]\s*+(?:[-+(\d.][-+\d.eEij)]*+[\s,;]*+){3,}+[\]}]"): LIST,
    _REMARK: "",
    re.compile(r"^[(\[]?\d++ rows\b", re.MULTILINE): r"# \g<0>",  # As SQL and pandas end a table.
}


def read_text(path: Path, decimal: str | None) -> Struct:
    """The columns of a text table."""
    check_bytes("it", path.stat().st_size)
    marked = _marked_encoding(path) or "utf-8-sig"
    with open(path, encoding=marked, errors="replace") as stream:
        sample = stream.read(_SAMPLE_SIZE)
    rewrites = {form: text for form, text in _REWRITES.items() if form.search(sample)}

    def rewritten(line: str) -> str:
        for form, text in rewrites.items():
            line = form.sub(text, line)
        return line

    lines = _telling_lines(sample)
    delimiter = _delimiter([rewritten(line)[:_SAMPLE_LENGTH] for line in lines])
    if _REMARK in rewrites:  # Only the delimiter tells a comment from the last cells of a row.
        rewrites[_REMARK] = partial(_kept_as_cells, delimiter, _plain_width(lines, delimiter))
    check_table(path, marked, delimiter)
    with open(path, encoding=text_encoding(path), errors="replace") as stream:
        rows = _rows(map(rewritten, stream) if rewrites else stream, delimiter)
        return read_table(rows, Origin(delimiter, decimal))


def _kept_as_cells(delimiter: str, width: int, remark: re.Match[str]) -> str:
    """The remark if it fills the table's last columns, as a flag ! does, and otherwise nothing."""
    line = remark.string
    without = line[: remark.start()] + line[remark.end() :]
    fills = len(_cells(without, delimiter)) < len(_cells(line, delimiter)) == width
    return remark[0] if fills else ""


def _plain_width(lines: list[str], delimiter: str) -> int:
    """The usual number of cells in the header and the data, where no comment stands behind them.

    In a tie the later lines win, because a title stands above the table.
    """
    rows = (_cells(line, delimiter) for line in reversed(lines) if not _REMARK.search(line))
    widths = Counter(
        len(x) for x in rows if sum(is_number(c) or is_known(c) for c in x[:GLANCE]) > 1
    )
    return max(widths, key=widths.__getitem__, default=0)


def _cells(line: str, delimiter: str) -> list[str]:
    return next(_rows([line], delimiter))


def _telling_lines(sample: str) -> list[str]:
    """The first lines that are no comments, with the flagged ones if only those hold the data."""
    lines = [line for line in sample.split("\n") if line.strip()]
    plain = list(islice((line for line in lines if not COMMENT.match(line)), _SAMPLE_LINES))
    if any(len(_NUMBER.findall(line, 0, _SAMPLE_LENGTH)) > 1 for line in plain[-2:]):
        return plain
    flagged = (line for line in lines if _FLAGGED.match(line) or not COMMENT.match(line))
    return list(islice(flagged, _SAMPLE_LINES))


def _marked_encoding(path: Path) -> str | None:
    """UTF-16 or UTF-32, if the first bytes show it."""
    with open(path, "rb") as stream:
        start = stream.read(256)
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if encoding is None and 0 in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if 4 * max(even, odd) > len(start) and 8 * min(even, odd) < len(start):
            return "utf-16-le" if odd > even else "utf-16-be"
        if not re.match(rb"[^\0-\x08\x0e-\x1f]*\n[^\0-\x08\x0e-\x1f]*\0", start):
            raise ValueError(f"it is in a binary format that is not read; {SAVE_AS}")
    return encoding


def text_encoding(path: Path) -> str:
    """The encoding of a file, which is also checked to be text."""
    encoding = _marked_encoding(path)
    try:
        return _scan(path, encoding or "utf-8-sig", "strict")
    except UnicodeError:
        if encoding:
            raise ValueError("it is truncated, or not a text file") from None
    # Digits and delimiters are the same in every code page, so a wrong guess can only garble text.
    return _scan(path, "cp1252", "replace")


def _scan(path: Path, encoding: str, errors: str) -> str:
    lines = 0
    with open(path, encoding=encoding, errors=errors) as stream:
        while text := stream.read(2**20):
            if "\0" in text:
                row = lines + text.count("\n", 0, text.index("\0")) + 1
                raise ValueError(f"it is damaged or not a text file (a zero byte in row {row})")
            lines += text.count("\n")
    return encoding


def _delimiter(lines: list[str]) -> str:
    """The delimiter that finds the most numbers."""
    top, bottom = (_cells(line, ",") for line in (lines[0], lines[-1])) if lines else ([], [])
    if len(top) == len(bottom) > 1 and all(map(str.isidentifier, top)) and is_list(bottom[-1]):
        return ","  # The other delimiter only parts a list in the last cell.
    counts = {delimiter: _count(lines, delimiter) for delimiter in "\t;|,"}
    best = max(counts, key=lambda delimiter: (counts[delimiter][0], -counts[delimiter][1]))
    numbers, others, widest = counts[best]
    if best != "," and widest > 1:
        return best
    # Spaces also pad cells and part words, so they must explain the lines strictly better.
    spaced_numbers, spaced_others, _ = _count(lines, _SPACE)
    if numbers == 0:
        common = max(",;\t", key="".join(lines).count)
        headed = any(sum(map(is_known, line.split(common))) >= 2 for line in lines)
        return _SPACE if spaced_numbers and not headed else common
    better = spaced_numbers >= numbers and spaced_numbers - spaced_others > numbers - others
    return _SPACE if better else best


def _count(lines: list[str], delimiter: str) -> tuple[int, int, int]:
    """The numbers, the other cells, and the most numbers in one line, titles left aside."""
    numbers = others = widest = 0
    for line in [line for line in lines if re.search(r"(?<![^\W\d])\d", line)][-50:]:
        cells = [cell for cell in _cells(line, delimiter) if tidy(cell)]
        found = sum(map(is_number, cells))
        numbers, others, widest = numbers + found, others + len(cells) - found, max(widest, found)
    return numbers, others, widest


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == _SPACE:
        yield from map(_words, lines)
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    row = line = 0
    try:
        for row, cells in enumerate(reader, 1):
            line += 1
            if reader.line_num != line:
                line = reader.line_num
                _check_quotes(row, cells, delimiter)
            yield cells
    except csv.Error as error:
        raise ValueError(f"row {row + 1}: a quote is not closed, or {error}") from None


def _words(line: str) -> list[str]:
    if "+ " in line or "- " in line:  # MATLAB displays 1+2i as 1 + 2i.
        line = _SPACED_SIGN.sub(r"\1", line)
    return _WORD.findall(line) if '"' in line else line.split()


def _check_quotes(row: int, cells: list[str], delimiter: str) -> None:
    """A note may span lines, but a stray quote must not swallow rows of data."""
    for column, cell in enumerate(cells, 1):
        for line in cell.split("\n")[1:]:
            if delimiter in line and any(map(is_number, line.replace('"', "").split(delimiter))):
                raise ValueError(f"row {row}, column {column}: a quote is not closed")
