"""MAT files of version 5 to 7, through SciPy.

SciPy trusts the sizes and type codes in a file, and a damaged one can crash the interpreter. So
each variable's tags are checked first, and SciPy sees one variable at a time.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twr.files.limits import MAX_PARTS, check_bytes
from twr.files.tree import Cell, Leaf, Node, Other, Struct, Values, from_array, parsing

_KIND = "a MAT file"
_HEADER = 128
_PEEK = 4096
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800
_MAX_DEPTH = 32

MATLAB_OBJECT = Other("a MATLAB table, string or other object, which is not read")


class _Variable(NamedTuple):
    name: str
    kind: int
    shape: tuple[int, ...]
    offset: int
    stored: int
    unpacked: int


def read_mat5(path: Path) -> Struct:
    """The variables of a MAT file."""
    with parsing(_KIND):
        variables = list(_directory(path))
    return Struct({v.name: partial(_node, path, v) for v in variables if v.name})


def _order(header: bytes) -> str:
    return "<" if header[_HEADER - 2 : _HEADER] == b"IM" else ">"


def _directory(path: Path) -> Iterator[_Variable]:
    end, offset = path.stat().st_size, _HEADER
    with open(path, "rb") as stream:
        order = _order(stream.read(_HEADER))
        while offset != end:
            stream.seek(offset)
            start = stream.read(_PEEK)
            code, stored = struct.unpack_from(order + "II", start)
            if offset + 8 + stored > end:
                raise ValueError("it ends inside a variable")
            if code == _COMPRESSED:
                start = zlib.decompressobj().decompress(start[8 : 8 + stored], _PEEK)
            code, unpacked = struct.unpack_from(order + "II", start)
            if code != _MATRIX:
                raise ValueError(f"type code {code} where a variable should start")
            flags, second, third = (d for _, d in islice(_elements(start[8:], order), 3))
            kind = struct.unpack_from(order + "I", flags)[0] & 0xFF
            name, shape = (second, ()) if kind == _OPAQUE else (third, _shape(second, order))
            yield _Variable(str(name, "latin-1"), kind, shape, offset, 8 + stored, 8 + unpacked)
            offset += 8 + stored


def _elements(data: bytes | memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    view, at = memoryview(data), 0
    while at < len(view):
        code, size = struct.unpack_from(order + "II", view, at)
        small = code >> 16  # Up to four bytes share a word with their tag.
        start, size = (at + 4, small) if small else (at + 8, size)
        if start + size > len(view) or small > 4:
            raise ValueError("a part is longer than its variable")
        yield code & 0xFFFF, view[start : start + size]
        at += 8 if small else 8 + size + -size % 8


def _shape(data: memoryview, order: str) -> tuple[int, ...]:
    shape = struct.unpack(f"{order}{len(data) // 4}i", data)
    if not 1 <= len(shape) <= 32 or min(shape) < 0:
        raise ValueError("a variable has an impossible shape")
    return shape


def _check(matrix: memoryview, order: str, depth: int = 0) -> int:
    """Require that a matrix has just the parts that it declares, and count them."""
    if not matrix:
        return 1
    parts = list(islice(_elements(matrix, order), MAX_PARTS))
    children = [data for code, data in parts if code == _MATRIX]
    plain = [data for code, data in parts if code in _DATA_TYPES]
    if len(children) + len(plain) < len(parts) or depth > _MAX_DEPTH or len(plain[0]) != 8:
        raise ValueError("an unknown type code, or too deep a nesting")
    flags = struct.unpack_from(order + "I", plain[0])[0]
    kind, imaginary = flags & 0xFF, bool(flags & _COMPLEX_FLAG)
    size = 1 if kind == _OPAQUE else math.prod(_shape(plain[1], order))
    if kind in _NUMERIC or kind in (_CHAR, _SPARSE):
        expected = (6 if kind == _SPARSE else 4) + imaginary
        sound = len(parts) == len(plain) == expected and (kind == _SPARSE or size <= len(matrix))
    elif kind == _CELL:
        sound = len(children) == size
    elif kind in (_STRUCT, _STRUCT + 1):
        fields = len(plain[-1]) // struct.unpack(order + "i", plain[-2])[0]
        sound = len(children) == size * fields and size <= MAX_PARTS
    else:
        sound = len(children) == 1
    if not sound:
        raise ValueError("a variable does not match its declared size")
    count = 1 + sum(_check(child, order, depth + 1) for child in children)
    if count > MAX_PARTS:
        raise ValueError(f"a variable has more than {MAX_PARTS:,} cells and fields")
    return count


def _load(path: Path, variable: _Variable) -> Any:
    from scipy.io import loadmat

    check_bytes(variable.name, variable.unpacked)
    with parsing(_KIND), open(path, "rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        header = stream.read(_HEADER)
        stream.seek(variable.offset)
        data = stream.read(variable.stored)
        if struct.unpack_from(_order(header) + "I", data)[0] == _COMPRESSED:
            inflater = zlib.decompressobj()
            data = inflater.decompress(memoryview(data)[8:], variable.unpacked + 8)
            if not inflater.eof:
                raise ValueError("a variable does not match its declared size")
        _check(memoryview(data)[8 : variable.unpacked], _order(header))
        return loadmat(io.BytesIO(header + data[: variable.unpacked]))[variable.name]


def _node(path: Path, variable: _Variable) -> Node:
    if variable.kind in _NUMERIC:
        return Leaf(variable.shape, partial(_load, path, variable))
    if variable.kind in (_CELL, _STRUCT, _CHAR, _SPARSE):
        return _convert(_load(path, variable))
    return MATLAB_OBJECT


def _convert(value: Any) -> Node:
    if hasattr(value, "toarray"):
        return Leaf(value.shape, partial(_dense, value))
    if type(value) is not np.ndarray:
        return MATLAB_OBJECT
    if value.dtype.names:

        def record(index: tuple[int, ...]) -> Struct:
            return Struct({n: partial(_convert, value[index][n]) for n in value.dtype.names})

        return record((0,) * value.ndim) if value.size == 1 else Cell(value.shape, record)
    if value.dtype.kind == "O":
        return Cell(value.shape, lambda index: _convert(value[index]))
    return from_array(value.shape, value.dtype, lambda: value)


def _dense(matrix: Any) -> Values:
    check_bytes("a sparse matrix", math.prod(matrix.shape) * matrix.dtype.itemsize)
    with parsing(_KIND):
        matrix.check_format(full_check=True)
        return np.asarray(matrix.toarray())
