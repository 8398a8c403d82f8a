"""Spectral masks from files: one cap on each subcarrier, for all nodes or for each."""

import os
import re

import numpy as np

from twr.files.formats.opening import open_tree
from twr.files.names import allocation_name, is_axis, normal
from twr.files.powers import in_budget_units, row_order
from twr.files.tree import Leaf, Struct, listing
from twr.files.vectors import Vector, arrays_in, row_numbers, split
from twr.model.problem import POWERS
from twr.model.validation import Array, require

_MASK = re.compile(r"^(?:mask|cap)_?(?:(?:p_?)?(1|2|3|relay|r)(?=_|$))?")


def read_mask(
    path: str | os.PathLike[str], n: int | None = None, numbers: Array | None = None
) -> Array:
    """The caps, of shape (1, N) or (3, N), in watts if the file states a unit.

    `numbers` are the subcarrier numbers in the channel's file, if it has any.
    """
    with open_tree(path) as root:
        vectors, index = _find(root, n)
        n = n or vectors[0].leaf.size
        caps = np.array(in_budget_units(root, vectors, n, None, infinite=True)[0])
        require("mask", caps, caps >= 0, "non-negative (name it as in 'mask (dBm)' for decibels)")
        order = row_order(index, numbers)
    return caps if order is None else caps[:, order]


def _find(root: Struct, n: int | None) -> tuple[list[Vector], Array | None]:
    arrays = arrays_in(root)
    if root.unnamed and len(arrays) == n and all(v.leaf.size == 1 for v in arrays):
        row = np.concatenate([v.leaf.values.ravel() for v in arrays])
        return [Vector("its row", Leaf(row.shape, lambda: row))], None
    arrays = [v for v in arrays if not is_axis(v.name) and (v.leaf.size > 1 or n in (None, 1))]
    nodes = [[v for v in arrays if _node(v.name) == name] for name in POWERS]
    if all(len(found) == 1 for found in nodes):
        return [found[0] for found in nodes], row_numbers(root, nodes[0][0])
    arrays = [v for v in arrays if _MASK.match(normal(v.name))] or arrays
    index = row_numbers(root, arrays[0]) if arrays else None
    unnamed = root.unnamed
    if len(arrays) == 1 and len(dims := arrays[0].leaf.dims) == 2 and min(dims) <= 4:
        if dims == (3, 3):
            raise ValueError("a 3x3 mask may have a row or a column for each node: name them")
        by_column = dims[0] == n or (dims[1] != n and dims[0] > dims[1])
        arrays, unnamed = split(arrays[0], int(by_column)), True
    if unnamed and len(arrays) in (2, 4) and arrays[0].counts:
        index = arrays.pop(0).leaf.values.real.ravel()
    if len(arrays) == 1 and is_axis(arrays[0].name.partition(",")[0]):
        raise ValueError("it has the subcarriers' numbers, but no caps beside them")
    if (len(arrays) == 3 and unnamed) or (len(arrays) == 1 and not _node(arrays[0].name)):
        return arrays, index
    raise ValueError(
        f"a mask is one column, or three named p1, p2 and pr. It holds {listing(root)}"
    )


def _node(name: str) -> str | None:
    """Which of p1, p2 and pr a name such as p1, mask1 or "mask r (dBm)" stands for."""
    match = _MASK.match(normal(name))
    return allocation_name(f"p{match[1]}" if match and match[1] else name)
