"""NumPy's NPY and NPZ files, and JSON. Nothing is ever unpickled."""

import json
import math
import re
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from twr.files.delimited import text_encoding
from twr.files.limits import MAX_JSON_BYTES, check_bytes
from twr.files.tree import Leaf, Node, Other, Struct, Values, from_array, parsing


def read_npy(path: Path) -> Struct:
    """The fields of a structured array, or else one array named `array`."""
    node = _array("the array", lambda: open(path, "rb"), path.stat().st_size)  # noqa: SIM115
    return node if isinstance(node, Struct) else Struct.of({"array": node})


def read_npz(path: Path, stack: ExitStack) -> Struct:
    """The arrays of an archive, which stays open as long as `stack`."""
    with parsing("an NPZ file"):
        archive = stack.enter_context(zipfile.ZipFile(path))
    fields = {
        name[:-4]: partial(_array, name[:-4], partial(archive.open, name), member.file_size)
        for member in archive.infolist()
        if (name := member.filename).endswith(".npy")
    }
    if not fields:
        raise ValueError("it is empty, or a ZIP archive that is not an NPZ file")
    return Struct(fields, unnamed=all(re.fullmatch(r"arr_\d+", name) for name in fields))


def _array(name: str, opener: Callable[[], AbstractContextManager[IO[bytes]]], size: int) -> Node:
    with parsing("a NumPy file"), opener() as stream:
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        if min(shape, default=0) < 0:
            raise ValueError("a negative length")
    needed = math.prod(shape) * dtype.itemsize

    def read() -> Values:
        check_bytes(name, needed)
        with parsing("a NumPy file"), opener() as stream:
            if needed > size:
                raise ValueError(f"{name} needs {needed:,} bytes")
            return npy.read_array(stream, allow_pickle=False)

    return from_array(shape, dtype, read)


def read_json(path: Path) -> Struct:
    """The members of a JSON object, or else one array named `array`."""
    check_bytes("it", path.stat().st_size, MAX_JSON_BYTES)
    text = path.read_text(text_encoding(path), errors="replace")
    with parsing("JSON"):
        node = _json_node("array", json.loads(text, object_pairs_hook=_members, parse_int=float))
    return node if isinstance(node, Struct) else Struct.of({"array": node})


def _members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("a key appears twice")
    return members


def _json_node(name: str, value: object) -> Node:
    if isinstance(value, dict):
        return Struct({key: partial(_json_node, key, item) for key, item in value.items()})
    if isinstance(value, str):
        return Other("text", value)
    try:
        items = np.array(value, dtype=object)
    except ValueError:
        return Other("a ragged list")

    def read() -> Values:
        for index, item in enumerate(items.ravel()):
            if type(item) is not float:
                text = json.dumps(item)
                raise ValueError(f"{name}, element {index + 1}: {text:.40} is not a number")
        return items.astype(np.float64)

    numeric = any(type(item) is float for item in items.ravel())
    return Leaf(items.shape, read) if numeric else Other("no numbers")
