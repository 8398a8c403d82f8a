"""MAT files of version 7.3, which are HDF5 files with every array transposed, through h5py."""

import math
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from twr.files.formats.matlab5 import MATLAB_OBJECT
from twr.files.limits import check_bytes
from twr.files.tree import Cell, Leaf, Node, Other, Struct, Values, parsing

_KIND = "a MAT file of version 7.3"
_ELSEWHERE = Other("a link to other data, which is not followed")


def read_mat73(path: Path, stack: ExitStack) -> Struct:
    """The variables of a MAT file, which stays open as long as `stack`."""
    import h5py

    with parsing(_KIND):
        return _struct(stack.enter_context(h5py.File(path, "r", locking=False)))


def _struct(group: Any) -> Struct:
    names = [name for name in group if isinstance(name, str) and not name.startswith("#")]
    return Struct({name: partial(_member, group, name) for name in names})


def _member(group: Any, name: str) -> Node:
    import h5py

    with parsing(_KIND):
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            return _ELSEWHERE
        return _node(group[name])


def _class(item: Any) -> str:
    name = item.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _holds_references(item: Any) -> bool:
    import h5py

    return isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) is not None


def _node(item: Any) -> Node:
    import h5py

    if "MATLAB_object_decode" in item.attrs:
        return MATLAB_OBJECT
    if "MATLAB_sparse" in item.attrs:
        return Other("a sparse matrix; save full(...) of it instead")
    if isinstance(item, h5py.Group):
        return _group(item)
    if item.external or item.is_virtual:
        return _ELSEWHERE
    if item.attrs.get("MATLAB_empty", 0) or item.shape is None:
        return Other("empty")
    shape = item.shape[::-1]
    if _holds_references(item):
        return Cell(shape, partial(_referent, item))
    if _class(item) == "char":
        short = item.size <= 2**18 and item.dtype.kind == "u"
        return Other("text", "".join(map(chr, np.ravel(item[()]))) if short else None)
    if item.dtype.kind in "fiuc" or item.dtype.names == ("real", "imag"):
        # From a damaged description of a float h5py makes a wider type, and overruns its buffer.
        if item.id.get_type() != h5py.h5t.py_create(item.dtype):
            raise ValueError("an unknown kind of number")
        return Leaf(shape, partial(_values, item))
    return Other("not numbers")


def _group(group: Any) -> Node:
    import h5py

    own = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    # Each field of a struct array is an array of references that has no class of its own.
    if not own or not all(_holds_references(group[n]) and not _class(group[n]) for n in own):
        return _struct(group)
    fields = {name: group[name] for name in own}

    def record(index: tuple[int, ...]) -> Struct:
        return Struct({name: partial(_referent, field, index) for name, field in fields.items()})

    return Cell(fields[own[0]].shape[::-1], record)


def _referent(references: Any, index: tuple[int, ...]) -> Node:
    with parsing(_KIND):
        return _node(references.file[references[index[::-1]]])


def _values(dataset: Any) -> Values:
    size = max(dataset.size, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize
    check_bytes(dataset.name.lstrip("/"), size)
    with parsing(_KIND):
        data = np.asarray(dataset[()]).T
        if not data.dtype.names:
            return data
        values = data["real"].astype(np.complex128)
        values.imag = data["imag"]
        return values
