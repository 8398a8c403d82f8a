"""Allocations from files: this package's own, and those saved from other programs."""

import os
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from twr import strategies
from twr.files import ordering
from twr.files.cells import number
from twr.files.formats import open_tree, single_value
from twr.files.links import pick
from twr.files.names import (
    allocation_name,
    is_own_allocation,
    normal,
)
from twr.files.ordering import Vector
from twr.files.powers import in_budget_units, row_order
from twr.files.tree import Leaf, Struct, listing, walk
from twr.model.validation import Array, check_rho

POWERS = ("p1", "p2", "pr")
_SHARE = re.compile(r"(?<!\w)t ?[=:]? ?([-+.\d][-+.,\deE]*(?<![.,]))")


class Allocation(NamedTuple):
    """What a file says about an allocation."""

    powers: list[Array]
    """p1, p2 and pr."""
    t: float | None
    rho: float | None
    """Known only for a file that this package wrote, as is `strategy`."""
    strategy: str | None
    origins: dict[str, str]
    notes: tuple[str, ...]


def read_allocation(
    path: str | os.PathLike[str],
    n: int,
    selectors: Mapping[str, str],
    t: float | None = None,
    decimal: str | None = None,
    *,
    numbers: Array | None = None,
    bare_budget: float | None = None,
) -> Allocation:
    """Read the powers on `n` subcarriers, and the time share unless `t` gives it.

    `numbers` are the subcarrier numbers in the channel's file, if it has any. `bare_budget` is the
    largest budget, if the user gave no unit with any of them.
    """
    with open_tree(path, decimal) as root:
        parts = {name: pick(root, "select", text) for name, text in selectors.items()}
        parts = _by_name(root, n, {*parts, *(() if t is None else "t")}) | parts
        notes = root.notes
        if not parts.keys() & set(POWERS) and (ordered := _by_order(root, n)):
            parts = ordered | parts
            notes += (f"the columns are unnamed, so they were read as {', '.join(ordered)}",)
        if missing := [name for name in POWERS if name not in parts]:
            raise ValueError(
                f"it has no {missing[0]} with {n} values. It holds {listing(root)}. "
                f"Name the powers p1, p2 and pr, or pick each as in --select '{missing[0]}=x(:,1)'"
            )
        origins = {name: parts[name].label for name in (*POWERS, "t") if name in parts}
        if t is not None:
            origins["t"] = "--t"
        elif "t" in parts:
            t = _number(parts["t"].label, single_value(parts["t"].label, parts["t"].leaf))
        elif len(stated := set(_SHARE.findall(root.preamble))) == 1:
            t = _number("t", number(stated.pop(), ".", certain=False).real)
            origins["t"] = "the text above the table"
        rho = strategy = None
        fields = {normal(name): name for name in root.names}
        if is_own_allocation(root.names):
            rho = check_rho(single_value("rho", root[fields["rho"]]))
            strategy = strategies.get(single_value("strategy", root[fields["strategy"]])).name
        elif "rho" in fields:
            notes += (f"its {fields['rho']} is not used; --rho sets the ratio",)
        powers, unit_notes = in_budget_units(root, [parts[name] for name in POWERS], n, bare_budget)
        notes += unit_notes
        index = parts["index"].leaf.values.real if "index" in parts else None
        index = ordering.row_numbers(root, parts["p1"]) if index is None else index
        # This package numbers the rows that it writes from 0, whatever the channel's file had.
        order = row_order(index, None if is_own_allocation(root.names) else numbers)
        if order is not None:
            powers = [values[order] for values in powers]
            notes += ("its rows were put in the channel's order by their subcarrier numbers",)
    return Allocation(powers, t, rho, strategy, origins, notes)


def _by_name(root: Struct, n: int, given: set[str]) -> dict[str, Vector]:
    """A workspace also has budgets such as P1, so length, spelling and depth decide in turn."""
    tables = [(label, node) for label, node in walk(root) if isinstance(node, Struct)]
    arrays = [vector for label, table in tables for vector in ordering.columns_of(label, table)]
    parts = {}
    for part in (*POWERS, "t"):
        if part in given:
            continue
        alike = [vector for vector in arrays if allocation_name(vector.name) == part]
        if part == "t":  # Where tau is there too, t is the epigraph variable as often as not.
            alike = [vector for vector in alike if vector.name != "T"] or alike
        else:
            alike = [v for v in alike if v.leaf.size == n] or [v for v in alike if v.leaf.size > 1]
            if n == 1:
                alike = [vector for vector in alike if vector.name == part] or alike
        alike = [vector for vector in alike if vector.label == vector.name] or alike
        if len(alike) > 1:
            labels = " or ".join(vector.label for vector in alike[:5])
            raise ValueError(
                f"{part} may be {labels}. Pick one as in --select {part}={alike[0].label}"
            )
        if alike:
            parts[part] = alike[0]
    return parts


def _by_order(root: Struct, n: int) -> dict[str, Vector]:
    array = ordering.only_array(root)
    if root.unnamed and array is None:
        mentioned = [allocation_name(word) for word in re.findall(r"\w+", root.preamble)]
        if [name for name in mentioned if name in POWERS] not in ([], list(POWERS)):
            return {}
        vectors = ordering.columns_of("", root)
    elif array and len(dims := array.leaf.dims) == 2 and n in dims and min(dims) <= 5:
        vectors = ordering.split(array, 1 if dims[0] == n else 0)
    else:
        return {}
    names: tuple[str, ...] = (*POWERS, "t")
    if len(vectors) in (4, 5) and ordering.numbers_rows(_sorted(vectors[0])):
        constant = len(vectors) == 4 and np.ptp(vectors[3].leaf.values) == 0
        if constant and n > 1:
            return {}  # Either an index and three powers, or three powers and t.
        names = ("index", *names)
    return dict(zip(names, vectors, strict=False)) if 3 <= len(vectors) <= len(names) else {}


def _sorted(vector: Vector) -> Vector:
    """A vector in rising order, if it holds each of a run of whole numbers once."""
    values = np.sort(vector.leaf.values.ravel())
    counts = values[0] in (0, 1) and (np.diff(values) == 1).all()
    return vector._replace(leaf=Leaf(values.shape, lambda: values)) if counts else vector


def _number(label: str, value: float | str) -> float:
    if isinstance(value, str) or not np.isfinite(value):
        raise ValueError(f"{label} must be a finite number, got {value!r:.40}")
    return value
