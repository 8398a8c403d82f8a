"""Real and imaginary parts that a file keeps apart, joined into one complex array."""

import re
from collections import defaultdict
from collections.abc import Callable, Set
from functools import partial

import numpy as np

from twr.files.names import meaning, normal
from twr.files.tree import Cell, Leaf, Node, Struct, Values

_PAIRS = (
    (("re", "real", "inphase", "i"), ("im", "imag", "imaginary", "quadrature", "q")),
    (("r",), ("i",)),
)
"""The words for a real and for an imaginary part. Of several pairs, the first holds."""
_NO_STEM = "complex"


def joined(table: Struct, apart: Set[str] = frozenset()) -> Struct:
    """The struct with each pair such as ReS21 and ImS21 under its stem, at any depth.

    A pair stays as it is if `apart` has the name or the place of one half, in lower case.
    """
    apart = apart | {name.casefold() for place, name in table.places.items() if place in apart}
    halves: dict[str, dict[str, str]] = defaultdict(dict)
    for name in (name for name in table.names if name.casefold() not in apart):
        said = meaning(name)
        if name.lower() in ("i", "q", "r"):
            halves[_NO_STEM][name] = name.lower()
        elif said.part:
            suffixed = re.fullmatch(r"(.+)_(re|real|im|imag)", normal(name))
            halves[suffixed[1] if suffixed else said.stem or _NO_STEM][name] = said.part
    first_halves = {}
    hidden = set()
    for stem, parts in halves.items():
        if stem in table.names or not (pair := _pair(parts)):
            continue
        a, b = (table[name] for name in pair)
        if isinstance(a, Leaf) and isinstance(b, Leaf) and a.dims == b.dims:
            both = Leaf(a.shape, partial(_combine, dict(zip(pair, (a, b), strict=True))))
            first_halves[min(pair, key=list(parts).index)] = stem, both
            hidden |= set(pair)
    fields: dict[str, Callable[[], Node]] = {}
    for name in table.names:
        if name in first_halves:
            stem, both = first_halves[name]
            fields[stem] = partial(_inner, both, apart)
        elif name not in hidden:
            fields[name] = partial(_field, table, name, apart)
    result = table.with_fields(fields)
    result.unjoined = table
    return result


def _pair(parts: dict[str, str]) -> tuple[str, str] | None:
    """The names of the real and the imaginary part, given the word that makes each name a part."""
    for pair in _PAIRS:
        real, imaginary = ([name for name in parts if parts[name] in words] for words in pair)
        if len(real) == len(imaginary) == 1:
            return real[0], imaginary[0]
    return None


def _field(table: Struct, name: str, apart: Set[str]) -> Node:
    return _inner(table[name], apart)


def _inner(node: Node, apart: Set[str]) -> Node:
    if isinstance(node, Cell):
        return Cell(node.shape, lambda index: _inner(node.item(index), apart))
    if not isinstance(node, Struct):
        return node
    table = joined(node, apart)
    return table[_NO_STEM] if table.names == [_NO_STEM] else table


def _combine(parts: dict[str, Leaf]) -> Values:
    for name, leaf in parts.items():
        bad = (~np.isfinite(leaf.values) | (leaf.values.imag != 0)).ravel()
        if bad.any():
            at = leaf.locate(name, int(bad.argmax()))
            raise ValueError(f"{at}: {leaf.values.ravel()[bad][0]} is not a finite real number")
    real, imaginary = parts.values()
    return np.asarray(real.values + 1j * imaginary.values.reshape(real.shape).astype(complex))
