"""Vectors without names: which lie side by side, and which only number the subcarriers."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from twr.files.limits import check_subcarriers
from twr.files.names import is_axis
from twr.files.tree import Leaf, Struct, Values, field_label, leaves, walk

_MOST_VECTORS = 5


class Vector(NamedTuple):
    """An array that was picked from a file."""

    label: str
    """Its selector."""
    leaf: Leaf
    name: str = ""
    """Its own name, which may state a unit."""


def columns_of(label: str, table: Struct) -> list[Vector]:
    """The arrays in a struct."""
    fields = ((field_label(label, name), table[name], name) for name in table.names)
    return [Vector(at, node, name) for at, node, name in fields if isinstance(node, Leaf)]


def row_numbers(root: Struct, vector: Vector) -> Values | None:
    """The subcarrier numbers or frequencies that stand beside a vector, if there are any."""
    for label, table in walk(root):
        columns = columns_of(label, table) if isinstance(table, Struct) else []
        if not any(column.leaf is vector.leaf for column in columns):
            continue
        named = [column for column in columns if is_axis(column.name)]
        named.sort(key=lambda column: column.name.lower().startswith("unnamed"))
        nameless = [] if root.unnamed else [c for c in columns if c.name == "column1"]
        for column in named + nameless:
            if column.leaf is not vector.leaf and column.leaf.dims == vector.leaf.dims:
                with suppress(ValueError):  # Rows may be labelled with text.
                    values = _real_values(column)
                    if values is not None and np.ptp(values) > 0:
                        return values
    return None


def only_array(root: Struct) -> Vector | None:
    """A file's one array of several values, or its one array that is not a vector."""
    arrays = [Vector(label, leaf, label) for label, leaf in leaves(root).items() if leaf.size > 1]
    return arrays[0] if len(arrays) == 1 else None


def split(matrix: Vector, axis: int) -> list[Vector]:
    """The rows (axis 0) or columns (axis 1) of an array with two axes longer than 1."""
    return [take(matrix, {axis: k}) for k in range(matrix.leaf.dims[axis])]


def take(array: Vector, chosen: dict[int, int]) -> Vector:
    """A slice, given by an index for some of the axes that are longer than 1."""
    shape = array.leaf.shape
    long = [axis for axis, length in enumerate(shape) if length != 1]
    index: list[int | slice] = [slice(None) if length != 1 else 0 for length in shape]
    for axis, position in chosen.items():
        index[long[axis]] = position
    text = ",".join(":" if isinstance(part, slice) else str(part) for part in index)
    return Vector(f"{array.label}[{text}]", array.leaf[tuple(index)], array.name)


def snapshot_of(link: Vector, index: int) -> Vector:
    """A row of a link that is a matrix, or else the link itself."""
    if len(link.leaf.dims) < 2:
        return link
    row = take(link, {0: index})
    # h[:,1,:][3,:] reads better as h[3,1,:].
    return row._replace(label=re.sub(r"\[:(,\d+(?:,:)?)\]\[(\d+),:\]$", r"[\2\1]", row.label))


def side_by_side(matrix: Vector, counts: tuple[int, ...]) -> list[Vector] | None:
    """The columns of a matrix, or its rows, if the shape leaves no doubt."""
    rows, columns = matrix.leaf.dims
    if rows in counts and rows < columns:
        if columns in counts or (columns - 1 in counts and numbers_rows(split(matrix, 1)[0])):
            return None
        return split(matrix, 0)
    return split(matrix, 1) if columns <= _MOST_VECTORS else None


def _real_values(vector: Vector) -> Values | None:
    check_subcarriers(vector.label, max(vector.leaf.shape, default=1))
    values = vector.leaf.values.ravel()
    if values.imag.any() or not np.isfinite(values).all():
        return None
    return np.asarray(values.real, np.float64)


def _evenly_spaced(values: Values) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values)
        return bool(steps.size and steps[0] and np.allclose(steps, steps[0], rtol=0.02, atol=0))


def numbers_rows(vector: Vector) -> bool:
    """Whether a vector could be an index or a frequency axis."""
    values = _real_values(vector)
    if values is None:
        return False
    if values.size < 3:
        return values.tolist() in ([0], [1], [0, 1], [1, 2])
    whole = bool((values == np.round(values)).all())
    # Pilots leave gaps in an index, and FFT order makes it wrap round once.
    falls = int((values[1:] <= values[:-1]).sum())
    wraps = falls == 1 and values[-1] < values[0] and values.size >= 16
    return _evenly_spaced(values) or (whole and values.size >= 8 and (falls == 0 or wraps))


def surely_numbers_rows(vector: Vector, others: list[Vector]) -> bool:
    """Whether a vector is too regular to be a link, unless the links are made up and all are."""
    values = _real_values(vector)
    if values is None or not numbers_rows(vector):
        return False
    counts = values.size >= 3 and (np.diff(values) == 1).all()
    if values.size < 5 and not (counts and values[0] == 0) and not _all_fractions(others):
        return False
    return values.size >= 3 and not all(map(numbers_rows, others))


def _all_fractions(vectors: list[Vector]) -> bool:
    """Whether no value is a round number, as in a measurement."""
    values = np.abs(np.concatenate([vector.leaf.values.ravel() for vector in vectors]))
    return bool((values % 0.25 != 0).all()) if np.isfinite(values).all() else False
