"""The numbers in a table's cells."""

import re
from collections.abc import Iterable

import numpy as np

from twr.files.tree import Values

SEPARATOR = "\0"
"""Joins the cells of a block. No text file that is read contains it."""

# Every dash that stands for a minus, and the marks of no width that copying leaves behind.
_TIDY = str.maketrans(
    dict.fromkeys("−–‐‑‒﹣－", "-") | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a")
)
_SPACERS = "\u00a0\u202f\u2009'’"
_DIGITS = rf"(?:\d[\d.,{_SPACERS}]{{0,400}}+|[.,]\d{{1,400}}+)(?:[ed][-+]?\d{{1,9}})?"
_REAL = re.compile(rf"[-+]?(?:{_DIGITS}|inf|infinity|nan)", re.IGNORECASE)
_COMPLEX = re.compile(
    rf"(?:(?P<re>[-+]?{_DIGITS})\s*(?:\+\s*(?=-)|(?=[-+])))?"
    rf"(?P<sign>[-+]?)\s*(?P<im>{_DIGITS})\*?(?:[ij]|im)",
    re.IGNORECASE,
)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_OPEN_CELL = r"\x00-?[1-9]\d?\d?{}\d\d\d(?![^\x00])"  # `_EITHER`, for all of a block at once.
_LIST = re.compile(r"c?[\[{(]*\s*(?:[-+(]?[\d.][-+\d.eEij)]*+[\s,;|]++){2}[-+(]?[\d.]")

_POINTED = r"\d*\.?\d++\.?(?:[eEdD][-+]?\d+)?"
PAIR = re.compile(rf"(?<!\w)\(\s*([-+]?{_POINTED})\s*,\s*\+?(-?{_POINTED})\s*\)")
"""A complex number as C++ and Fortran write it."""
LIST = "[list]"
"""Stands for a list in brackets, which a delimiter inside it must not split."""
LIST_FAULT = "the cell holds a whole list; give each number a cell, and each subcarrier a row"


def is_list(cell: str) -> bool:
    """Whether a cell holds several numbers."""
    return LIST in cell or (
        bool(_LIST.match(cell)) and not _REAL.fullmatch(cell) and not re.search("[:/]", cell)
    )


def tidy(cell: str) -> str:
    """A cell without its padding and quotes."""
    text = (cell if cell.isascii() else cell.translate(_TIDY)).strip().strip("\x1a")
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        return text[1:-1].strip()
    return text


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with either decimal mark."""
    for mark in ".,":
        try:
            number(cell, mark, certain=True)
        except ValueError:
            continue
        return True
    return False


def number(cell: str, mark: str | None, certain: bool) -> float | complex:
    """The value of a cell.

    `mark` is the table's decimal mark, or None if that is unknown. Only if it is `certain` is the
    other mark in 1,234 or 1.234 taken to group thousands.
    """
    text = tidy(cell)
    if not text:
        raise ValueError("the value is missing")
    if _REAL.fullmatch(text):
        return _real(text, mark, certain)
    if pair := PAIR.fullmatch(text):
        return complex(*(_real(part, ".", certain=True) for part in pair.groups()))
    inner = text[1:-1].strip() if text[0] + text[-1] == "()" else text
    if match := _COMPLEX.fullmatch(inner):
        imaginary = _real(match["sign"] + match["im"], mark, certain)
        return complex(_real(match["re"] or "0", mark, certain), imaginary)
    if is_list(text):
        raise ValueError(LIST_FAULT)
    if text.startswith("="):
        raise ValueError(f"{text!r:.40} is a formula with no saved value")
    raise ValueError(f"{text!r:.40} is not a number")


def _real(text: str, mark: str | None, certain: bool) -> float:
    if not certain and (either := _EITHER.fullmatch(text)) and either[1] != mark:
        raise ValueError(
            f"in {text!r} the {either[1]!r} may be a decimal mark or group thousands; "
            "say which is the decimal mark with --decimal . or --decimal ,"
        )
    for candidate in mark if certain and mark else ",." if mark == "," else ".,":
        plain = text
        if _GROUPED[candidate].fullmatch(text):
            plain = re.sub(rf"[^-+\d{candidate}]", "", text)
        if ("," if candidate == "." else ".") not in plain:
            try:
                return float(plain.replace(",", ".").lower().replace("d", "e"))
            except ValueError:
                continue
    raise ValueError(f"{text!r:.40} is not a number")


def decimal_mark(blocks: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark that a table's numbers show, or None if they leave it open."""
    blocks = list(blocks)
    if not any("," in block for block in blocks):
        return "."
    commas = _marks_in_use(blocks, ",")
    if not commas:
        return "."
    points = _marks_in_use(blocks, ".")
    if "decimal" in points:
        return None if "decimal" in commas else "."
    return "," if "decimal" in commas or delimiter == ";" else None


def _marks_in_use(blocks: list[str], mark: str) -> set[str]:
    """Whether `mark` is met as a "decimal" mark, or in numbers that leave it "open"."""
    found = set()
    for block in blocks:
        if mark not in block:
            continue
        rest, count = re.subn(_OPEN_CELL.format(re.escape(mark)), "", SEPARATOR + block)
        if count:
            found.add("open")
        for cell in rest.split(SEPARATOR):
            if mark not in cell:
                continue
            try:
                number(cell, mark, certain=True)
            except ValueError:
                continue
            either = _EITHER.fullmatch(tidy(cell))
            if either:
                found.add("open")
            elif not _GROUPED["," if mark == "." else "."].fullmatch(tidy(cell)):
                return {"decimal"}
    return found


def plain_numbers(block: str, mark: str | None) -> Values | None:
    """The values of a block of cells at C speed, or None if any needs `number`."""
    if mark is None or "_" in block or (mark == "," and "." in block):
        return None
    if mark == ",":
        block = block.replace(",", ".")
    if not block.isascii():
        block = block.replace("−", "-")
    count = block.count(SEPARATOR) + 1
    try:
        return np.fromiter(map(float, block.split(SEPARATOR)), np.float64, count)
    except ValueError:
        block = block.replace("i", "j").replace(" + ", "+").replace(" - ", "-")
    if "j" not in block:
        return None
    # Python would take a bare j for 1j, and a spreadsheet's negative (3) for 3.
    if "J" in block or re.search(r"j(?<!\dj)|\)(?<!j\))", block):
        return None
    try:
        return np.fromiter(map(complex, block.split(SEPARATOR)), np.complex128, count)
    except ValueError:
        return None
