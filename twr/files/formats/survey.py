"""Refuse a text or JSON file with too many subcarriers, by counting its bytes and parsing none."""

import codecs
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from twr.channels.fading import MAX_SUBCARRIERS
from twr.files.tree import Values

_CHUNK = 2**18  # Small enough to stay in the processor's cache for several passes.
_EDGE = 2**16
_DEEPEST = 32
_MARKS = (
    codecs.BOM_UTF8,
    codecs.BOM_UTF32_LE,
    codecs.BOM_UTF32_BE,
    codecs.BOM_UTF16_LE,
    codecs.BOM_UTF16_BE,
)
_NO_DATA = np.isin(np.arange(256), list(b"\r\n#%!/;@*"))
"""The first characters of the lines that are empty or comments."""
_NOT_STRUCTURE = bytes(set(range(256)) - set(b"[]{},"))
_DEPTH_STEP = np.zeros(256, np.int8)
_DEPTH_STEP[list(b"[{")], _DEPTH_STEP[list(b"]}")] = 1, -1


def _check(count: int, what: str) -> None:
    if count > MAX_SUBCARRIERS:
        raise ValueError(
            f"it has too many {what}; the limit is 2^24 = {MAX_SUBCARRIERS:,} subcarriers"
        )


def _chunks(path: Path, width: int = 1, low: int = 0) -> Iterator[bytes]:
    """The low byte of each character, unless the file is too small to break the limit."""
    if path.stat().st_size >= 2 * MAX_SUBCARRIERS * width:
        with open(path, "rb", buffering=0) as stream:
            start = stream.read(4)
            stream.seek(next((len(mark) for mark in _MARKS if start.startswith(mark)), 0))
            while chunk := stream.read(_CHUNK * width):
                yield chunk if width == 1 else np.frombuffer(chunk, np.uint8)[low::width].tobytes()


def check_table(path: Path, encoding: str, delimiter: str) -> None:
    """Count the rows of data, and the cells in each very long row."""
    width = 4 if "32" in encoding else 2 if "16" in encoding else 1
    with open(path, "rb") as stream:
        start = stream.read(_EDGE)
        stream.seek(max(path.stat().st_size - _EDGE, 0) // 4 * 4)
        end = stream.read()
    low = width - 1 if encoding.endswith("be") or start.lstrip(b"\0")[:2] == b"\xfe\xff" else 0
    start, end = start[low::width], end[low::width]
    newline = b"\r" if b"\r" in start and b"\n" not in start else b"\n"
    rows, cells, last, named = 0, 0, newline, False
    for chunk in _chunks(path, width, low):
        text = last + chunk
        codes, last = np.frombuffer(text, np.uint8), chunk[-1:]
        first = text.find(newline)
        if first >= 0:
            _check(cells + _cells(codes[: first + 1], delimiter) - named, "values in a row")
            starts = codes[1:][np.flatnonzero(codes[:-1] == ord(newline))]
            rows += starts.size - int(np.count_nonzero(_NO_DATA.take(starts)))
            at = text.rfind(newline)
            named = text[at + 1 : at + 3].lstrip(b'"')[:1].isalpha()
            codes, cells = codes[at:], 0
        cells += _cells(codes, delimiter)
        _check(cells - named, "values in a row")
        _check(rows - 2 * _EDGE, "rows")
    if rows > MAX_SUBCARRIERS:
        lines = start.split(newline)[:-1] + end.split(newline)[1:]
        _check(rows - _not_data(lines), "rows")


def _cells(codes: Values, delimiter: str) -> int:
    """How many cells start in this part of a line."""
    gaps = (codes <= ord(" ")) | (codes == ord(delimiter))
    return int(np.count_nonzero(gaps[:-1] > gaps[1:]))


def _not_data(lines: list[bytes]) -> int:
    """How many of the outer lines were counted, though they have fewer numbers than the rest."""
    numbers = [len(re.findall(rb"(?<![\w.])\d", x)) for x in lines if x and not _NO_DATA[x[0]]]
    usual = Counter(numbers).most_common(1)
    return sum(count < usual[0][0] for count in numbers)


def check_json(path: Path) -> None:
    """Count the members of each list and object, and the records that have a line each."""
    commas = [0] * (_DEEPEST + 1)  # In the container that is open at each depth.
    depth = records = 0
    for chunk in _chunks(path):
        if not any(bracket in chunk for bracket in b"[]{}"):
            commas[depth] += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(",")))
            _check(commas[depth] + 1, "values in a list")
            continue
        codes = np.frombuffer(chunk.translate(None, _NOT_STRUCTURE), np.uint8)
        steps = _DEPTH_STEP.take(codes)
        depths = np.cumsum(steps, dtype=np.int8) + np.int8(depth)
        lowest, end = min(int(depths.min()), depth), int(depths[-1])
        if lowest < 0 or depths.max() > _DEEPEST:
            return  # The parser will say what is wrong with it.
        if lowest == 0:
            records += int(np.count_nonzero((depths == 0) & (steps < 0)))
            _check(records, "rows")
        separators = codes == ord(",")
        for level in range(lowest, max(depth, end) + 1):
            own, outside = separators & (depths == level), depths < level
            closes = int(outside.argmax()) if level > lowest else codes.size
            if level <= depth:
                commas[level] += int(np.count_nonzero(own[:closes]))
                _check(commas[level] + 1, "values in a list")
            if level > lowest:
                opens = codes.size - int(outside[::-1].argmax()) if outside.any() else 0
                commas[level] = int(np.count_nonzero(own[opens:]))
        depth = end
