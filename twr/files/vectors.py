"""The vectors of a file: how to slice them, and which stand beside each other."""

import re
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from twr.files import patterns
from twr.files.column import Column
from twr.files.limits import check_subcarriers
from twr.files.names import AXES, OF_RECORDS, Meaning, is_axis, meaning, spelt_out
from twr.files.tree import Leaf, Struct, Values, field_label, leaves, walk

NUMBER = re.compile(r"0x[\da-f]+|(?:(?<![^\W_])-)?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?", re.IGNORECASE)
"""In a label such as sc-3."""
MOST_VECTORS = 7
"""In a matrix that is a table: an index and six links."""
MOST_COMPARED = 64
"""How many other vectors a link's values are held against."""


class Vector(NamedTuple):
    """An array that was picked from a file."""

    label: str
    """Its selector."""
    leaf: Leaf
    name: str = ""
    """Its own name, which may state a unit."""

    @property
    def said(self) -> Meaning:
        """What its name says about it."""
        return meaning(self.name)

    @property
    def role(self) -> str | None:
        """What it counts, by its name or, in an index, by labels such as 40ns or run1."""
        if self.name == "index" and isinstance(self.leaf, Column):
            label = meaning(next(self.leaf.cells()))
            if label.numbered and label.role in ("delay", "snapshot"):
                return label.role
        return None if self.said.numbered and self.said.role != "delay" else self.said.role

    @property
    def vouched(self) -> bool:
        """Whether the user has put [:] behind the selector, to have it read as it stands."""
        return self.label.endswith("[:]")

    @property
    def n(self) -> int:
        """Its length, or that of each row if it is a matrix."""
        return (1, *self.leaf.dims)[-1]

    @property
    def values(self) -> Values:
        """Its numbers in one dimension. They are not read if there are too many."""
        check_subcarriers(self.label, self.n)
        return self.leaf.values.ravel()

    @property
    def reals(self) -> Values | None:
        """Its values, if they are all finite real numbers."""
        with suppress(ValueError):
            values = self.values
            if not (np.iscomplexobj(values) and values.imag.any()) and np.isfinite(values).all():
                return np.asarray(values.real, np.float64)
        return None

    @property
    def numbers(self) -> Values | None:
        """Its real values, the numbers in labels such as sc0, or a number for each run."""
        values = self.reals
        if values is None and isinstance(self.leaf, Column) and self.said.role != "delay":
            with suppress(ValueError):
                found = map(NUMBER.findall, self.leaf.cells())
                return np.array([float(number.replace(",", ".")) for (number,) in found])
            if self.said.role in OF_RECORDS:
                return self.leaf.categories().astype(float)
        return values

    @property
    def counts(self) -> bool:
        """Whether it could be an index or a frequency axis."""
        return (values := self.reals) is not None and patterns.counts(values)

    def place(self, index: int) -> str:
        """Where an element is in the file, in words."""
        return self.leaf.locate(self.label, index)


class Axis(NamedTuple):
    """A vector that counts something along another."""

    label: str
    values: Values


def columns_of(label: str, table: Struct) -> list[Vector]:
    """The arrays in a struct. The one that labels a table's rows goes by the name index."""
    names = table.names
    return [
        Vector(field_label(label, name), node, "index" if name == table.index else own)
        for name, own in zip(names, spelt_out(names), strict=True)
        if isinstance(node := table[name], Leaf)
    ]


def tables(root: Struct) -> Iterator[tuple[str, Struct]]:
    """Each struct of a file, with its selector."""
    return ((label, node) for label, node in walk(root) if isinstance(node, Struct))


def arrays_in(root: Struct) -> list[Vector]:
    """The arrays in all structs of a file."""
    return [vector for table in tables(root) for vector in columns_of(*table)]


def tables_around(root: Struct, vector: Vector) -> list[tuple[str, Struct]]:
    """The structs that a vector lies in, the innermost first."""
    around = [(at, t) for at, t in tables(root) if not at or vector.label.startswith(f"{at}.")]
    return around[::-1]


def beside(root: Struct, vector: Vector) -> list[Vector]:
    """The other vectors in the structs around a vector, with narrow matrices taken apart."""
    found = []
    for array in (a for table in tables_around(root, vector) for a in columns_of(*table)):
        dims = array.leaf.dims
        if len(dims) == 2 and min(dims) <= MOST_VECTORS:
            found += split(array, dims.index(min(dims)))
        elif len(dims) < 2 and array.leaf is not vector.leaf:
            found.append(array)
    return found


def axes(vectors: Iterable[Vector]) -> dict[str, Axis]:
    """For each role that a name can give, the first of the vectors that has it and varies."""
    found: dict[str, Axis] = {}
    for vector in vectors:
        if (role := vector.role) and role not in found:
            values = vector.numbers
            if values is not None and (values != values[:1]).any():
                found[role] = Axis(vector.label, values)
    return found


def row_numbers(root: Struct, vector: Vector) -> Values | None:
    """The subcarrier numbers or frequencies that stand beside a vector, if there are any."""
    found = axes(
        v for v in beside(root, vector) if is_axis(v.name) and v.leaf.dims == vector.leaf.dims
    )
    return next((found[role].values for role in AXES if role in found), None)


def lengths(vectors: Iterable[Vector], roles: Container[str | None]) -> dict[int, Vector]:
    """The vectors whose names give them one of these roles, by their length."""
    return {v.n: v for v in vectors if v.said.role in roles and len(v.leaf.dims) == 1}


def only_array(root: Struct) -> Vector | None:
    """A file's one array of several values. A matrix may have words or records beside it."""
    named = {vector.label: vector for vector in arrays_in(root)}
    arrays = [named.get(at) or Vector(at, x) for at, x in leaves(root).items() if x.size > 1]
    if any(len(array.leaf.dims) > 1 for array in arrays):
        listed = {v.label for at, t in tables(root) if at and t.places for v in columns_of(at, t)}
        arrays = [a for a in arrays if not (isinstance(a.leaf, Column) or a.label in listed)]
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
        if columns in counts or (columns - 1 in counts and split(matrix, 1)[0].counts):
            return None
        return split(matrix, 0)
    return split(matrix, 1) if columns <= MOST_VECTORS else None
