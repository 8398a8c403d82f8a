"""NumPy's NPY and NPZ files. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from twr.files.limits import check_bytes
from twr.files.names import is_made_up
from twr.files.tree import Node, Struct, Values, from_array, parsing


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
    return Struct(fields, unnamed=is_made_up(fields))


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
