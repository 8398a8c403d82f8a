"""One row of a table's text, and what it looks like by itself."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

from twr.files.cells import is_number, tidy
from twr.files.names import is_known

# A spreadsheet's #N/A or #DIV/0! is a value gone wrong, not a comment.
COMMENT = re.compile(
    r"\s*(?:#(?!N/?[AV]\b|[A-ZÀ-Ý¡¿/0_]+[!?]|#{2,}\s*$)#*|%+|//|!+|;+(?=\s*[^\W\d]|$)|@(?!\d)|/\*"
    r"|(?:\*|--|REM)(?= |$))"
)
FLAG = re.compile(r"\s*(?:\*|--|REM|(?:@|!+)(?:[^\W\d]\w*)?)\s*")
"""The marks of a comment that may also flag a row of data, alone in a cell or as in !weak."""
GLANCE = 64
"""How many cells of a long row are looked at."""

_FRAME = re.compile(
    r"(?:```|~~~)[\w ]*|\W*(?:begin|end|eof)(?:[\W_].*)?|[+: ]*[-=_]{3}[-=+:_ ]*", re.I
)
_LIKE_A_VALUE = re.compile(r"[-+(]*[.,]?\d|#|(n/?a|null|none|[-?])$", re.IGNORECASE)
_WORD = re.compile(r"(?<![^\s,;])\|\w+\|(?:\^?2|²)?(?![^\s,;])|[^\s,;|]+")  # |h1| is one word.
_UNIT = re.compile(
    r"[(\[]?(dB\w{0,2}|decibels?|[kMGT]?Hz|[mµμun]?W|(?-i:[mµμun]s)|lin|linear|deg|rad|a\.u\.|re|im|mag)"
    r"[)\]]?",
    re.IGNORECASE,
)


@dataclass(eq=False)
class Row:
    """A row that is not empty."""

    number: int
    """From 1, as an editor shows it."""
    cells: list[str]

    @property
    def width(self) -> int:
        """How many cells it has."""
        return len(self.cells)

    @property
    def text(self) -> str:
        """Its cells, parted by spaces."""
        return " ".join(self.cells)

    @property
    def glance(self) -> list[str]:
        """Those of its first cells that are not empty."""
        return [cell for cell in self.cells[:GLANCE] if cell]

    @property
    def is_comment(self) -> bool:
        """Whether it starts with a mark such as #."""
        return bool(self.cells and COMMENT.match(self.cells[0]))

    @cached_property
    def has_number(self) -> bool:
        """Whether it could be data."""
        return not self.is_comment and any(map(is_number, reversed(self.glance)))

    @cached_property
    def all_numbers(self) -> bool:
        """Whether each cell that is not empty holds a number."""
        return all(map(is_number, self.glance))

    @cached_property
    def is_frame(self) -> bool:
        """Whether it is a Markdown fence, a rule, or a line such as BEGIN DATA or END."""
        framed = _FRAME.fullmatch(" ".join(self.glance).strip())
        return bool(framed) and not any(is_number(x) or is_known(x) for x in self.glance)

    def is_data(self, width: int) -> bool:
        """Whether it is data in a table of this width, however damaged."""
        if self.is_comment or self.is_frame:
            return False
        if self.all_numbers or _LIKE_A_VALUE.match(self.glance[0]):
            return True
        numbers = sum(map(is_number, self.glance))
        return numbers > 0 and (self.width == width or 2 * numbers >= len(self.glance))

    def is_footer(self, width: int) -> bool:
        """Whether it closes the data above it: a frame or a sentence, but no row of dashes."""
        filled = Row(self.number, [cell for cell in map(tidy, self.cells) if cell])
        if filled.width == width > 1 and not re.search("[a-zA-Z`]", filled.text):
            return False
        sentence = filled.width != width and (" " in filled.text or self.width < width)
        return filled.is_frame or (sentence and not filled.is_data(width))

    def gives_size(self, *shape: int) -> bool:
        """Whether it holds the length of the first axis, or the count of all values."""
        return shape[0] > 1 and not {str(shape[0]), str(math.prod(shape))}.isdisjoint(self.cells)

    @cached_property
    def readings(self) -> list[list[str]]:
        """The ways to read it as names. Behind a # they need not be delimited like the data."""
        marker = COMMENT.match(self.cells[0])
        if not marker:
            return [_rejoined(self.cells)]
        cells = [tidy(self.cells[0][marker.end() :]), *self.cells[1:]]
        text = " ".join(cells).rpartition(":")[2]  # As in "# columns: up1, up2".
        loose = list(map(tidy, _WORD.findall(text)))
        return [_rejoined(cells), _rejoined(loose)]

    def best_reading(self, width: int) -> list[str]:
        """The reading that comes nearest to a name for each column."""
        return min(self.readings, key=lambda cells: abs(len(cells) - width))


def _rejoined(names: list[str]) -> list[str]:
    """Join "up1" and "(dB)", which a table delimited by spaces has taken apart."""
    joined: list[str] = []
    for name in names:
        if joined and joined[-1][:1].isalpha() and re.fullmatch(r"[(\[]\w+[)\]]", name):
            joined[-1] += " " + name
        else:
            joined.append(name)
    return joined


def trimmed(cells: list[str]) -> list[str]:
    """Tidy cells, without the empty ones at the end."""
    result = [tidy(cell) for cell in cells]
    while result and not result[-1]:
        result.pop()
    return result


def is_name(cell: str) -> bool:
    """Whether a cell could be the name of a column."""
    starts = cell[:1].isalpha() or cell[:1] == "|"
    return starts and not (is_number(cell) or _LIKE_A_VALUE.match(cell))


def is_unit(cell: str) -> bool:
    """Whether a cell holds nothing but a unit."""
    return bool(_UNIT.fullmatch(cell))


def with_unit(name: str, unit: str) -> str:
    """A name with the unit from a cell of its own."""
    word = unit.strip("()[]-–#")
    return f"{name} ({word})" if name and word and word.lower() not in name.lower() else name
