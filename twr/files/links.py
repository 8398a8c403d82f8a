"""Which arrays of a file are the links."""

import re
import shlex
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from twr.files import ordering
from twr.files.advice import advice
from twr.files.names import (
    VERSION,
    complex_part,
    is_axis,
    is_snapshot,
    link_name,
    normal,
    stated_unit,
)
from twr.files.ordering import Vector
from twr.files.selector import select
from twr.files.table import Column
from twr.files.tree import Leaf, Struct, Values, describe, field_label, listing, walk
from twr.model.channel import ALL_LINKS, DIRECT_LINKS, LINKS

_ALIASES = ("g1", "g2", "h1", "h2")


class Found(NamedTuple):
    """A file's links: vectors, or matrices with a snapshot in each row."""

    links: dict[str, Vector]
    notes: tuple[str, ...] = ()


class UnclearError(ValueError):
    """The file does not say by itself which arrays are the links."""


def find_links(root: Struct, selectors: Mapping[str, str | None]) -> Found:
    """The links by selector, else by name, else by order."""
    chosen = {link: pick(root, link, text) for link, text in selectors.items() if text is not None}
    try:
        if "up1" in chosen and "up2" in chosen:
            if ("down1" in chosen) != ("down2" in chosen):
                raise ValueError("give both --down1 and --down2, or neither if it is reciprocal")
            links = {link: chosen[link] for link in ALL_LINKS if link in chosen}
            return Found(links, root.notes + _unused(_downlinks_left(root, links)))
        found = _by_name(root, chosen)
        if found is None and chosen:
            raise UnclearError("both --up1 and --up2 are needed")
        return found or _by_order(root)
    except UnclearError as error:
        raise ValueError(f"{error}. It holds {listing(root)}. {advice(root)}") from None


def pick(root: Struct, flag: str, text: str) -> Vector:
    """The array that a selector gives, which may also be the stem of _re and _im columns."""
    if not isinstance(text, str):
        raise ValueError(f"{flag} must be a selector such as 'h[0,0]', got {text!r:.60}")
    pair = _complex_pairs("", root).get(normal(text))
    if pair and text not in root.names:
        return pair
    try:
        return Vector(text, *select(root, text))
    except ValueError as error:
        raise ValueError(f"--{flag} {text!r:.80}: {error}. It holds {listing(root)}") from None


def _complex_pairs(label: str, table: Struct) -> dict[str, Vector]:
    parts: dict[tuple[str, str], list[str]] = {}
    for name in table.names:
        if part := complex_part(name):
            parts.setdefault(part, []).append(name)
    pairs = {}
    for stem in dict.fromkeys(stem for stem, _ in parts):
        real, imaginary = parts.get((stem, "re"), []), parts.get((stem, "im"), [])
        if len(real) == len(imaginary) == 1:
            a, b = table[real[0]], table[imaginary[0]]
            if isinstance(a, Leaf) and isinstance(b, Leaf) and a.dims == b.dims:
                labels = field_label(label, real[0]), field_label(label, imaginary[0])
                leaf = Leaf(a.shape, partial(_combine, a, b, labels))
                pairs[stem] = Vector(" and ".join(labels), leaf, stem)
    return pairs


def _combine(real: Leaf, imaginary: Leaf, labels: tuple[str, str]) -> Values:
    for leaf, label in zip((real, imaginary), labels, strict=True):
        bad = (~np.isfinite(leaf.values) | (leaf.values.imag != 0)).ravel()
        if bad.any():
            at = leaf.locate(label, int(bad.argmax()))
            raise ValueError(f"{at}: {leaf.values.ravel()[bad][0]} is not a finite real number")
    return np.asarray(real.values + 1j * imaginary.values.reshape(real.shape).astype(complex))


def _by_name(root: Struct, chosen: dict[str, Vector]) -> Found | None:
    places = [(at, node) for at, node in walk(root) if isinstance(node, Struct) and _stems(node)]
    complete = [(at, table) for at, table in places if len(_stems(table)) >= 2] or places
    if not complete:
        return None
    if len(complete) > 1:
        names = ", ".join(at or "the top level" for at, _ in complete[:5])
        raise UnclearError(f"there are links in several places ({names})")
    label, table = complete[0]
    stems = _stems(table)
    family = _family(stems)
    links = dict(chosen)
    used = {VERSION}
    for link, stem in zip(ALL_LINKS, family + DIRECT_LINKS, strict=False):
        if link not in links and stem in stems:
            links[link], taken = _named(label, table, stem)
            used |= taken
    # A downlink under a mistyped name must not pass for a reciprocal channel.
    missing = [stem for link, stem in zip(LINKS, family, strict=False) if link not in links]
    if missing and missing != list(family[2:]):
        raise UnclearError(f"it has no {missing[0]}")
    links = {link: links[link] for link in ALL_LINKS if link in links}
    _check_one_channel(table, links)
    used |= {vector.name for vector in chosen.values()}
    unused = [name for name in table.names if name not in used and not is_axis(name)]
    unused = [name for name in unused if not re.fullmatch(r"column\d+", name)]
    return Found(links, table.notes + _unused(unused))


def _unused(names: list[str]) -> tuple[str, ...]:
    return (f"not used: {', '.join(names):.200}",) if names else ()


def _downlinks_left(root: Struct, links: dict[str, Vector]) -> list[str]:
    """The downlinks that a file names, where selectors have made its channel reciprocal."""
    taken = {vector.label for vector in links.values()}
    return [
        field_label(label, name)
        for label, table in walk(root)
        if isinstance(table, Struct)
        for stems in [_family(_stems(table))[2 if "down1" not in links else 4 :] + DIRECT_LINKS]
        for name in table.names
        if (link := link_name(name))
        and link.stem in stems
        and field_label(label, name) not in taken
    ]


def _family(stems: set[str]) -> tuple[str, ...]:
    """The names under which a table has up1, up2, down1 and down2."""
    up, down = LINKS[:2], LINKS[2:]
    g, h = _ALIASES[:2], _ALIASES[2:]
    uplinks = next((pair for pair in (up, g, h) if stems & set(pair)), up)
    return uplinks + (h if uplinks == g and not stems & set(down) else down)


def _check_one_channel(table: Struct, links: dict[str, Vector]) -> None:
    """Channels one below the other must not pass for one long channel."""
    for name in filter(is_snapshot, table.names):
        column = table[name]
        if isinstance(column, Column) and 1 < (count := len(column.distinct())) < column.size:
            rows = f"[0:{column.size // count}]"
            flags = " ".join(f"--{k} {shlex.quote(v.label + rows)}" for k, v in links.items())
            raise ValueError(
                f"its column {name} tells {count} channels apart, and a table holds one. "
                f"Pick the rows of one, as in {flags}"
            )


def _stems(table: Struct) -> set[str]:
    return {link.stem for name in table.names if (link := link_name(name))}


def _named(label: str, table: Struct, stem: str) -> tuple[Vector, set[str]]:
    """The one array for a link, and the names that it takes up."""
    alike = [name for name in table.names if (link := link_name(name)) and link.stem == stem]
    exact = [name for name in alike if link_name(name) == (stem, True)]
    pairs = [p for p in _complex_pairs(label, table).values() if link_name(p.name) == (stem, True)]
    if len(exact) + len(pairs) > 1:
        raise UnclearError(f"{stem} is given more than once ({', '.join(alike)})")
    if pairs:
        return pairs[0], {name for name in alike if complex_part(name)}
    if not exact:
        cause = "lacks its other part" if complex_part(alike[0]) else "is in no known unit"
        raise UnclearError(f"{alike[0]!r} {cause}")
    node = table[exact[0]]
    if not isinstance(node, Leaf):
        raise UnclearError(f"{exact[0]} is not an array of numbers")
    return Vector(field_label(label, exact[0]), node, exact[0]), set(exact)


def _by_order(root: Struct) -> Found:
    array = ordering.only_array(root)
    vectors = None
    if root.unnamed and array is None:
        vectors = ordering.columns_of("", root)
        _check_preamble(root.preamble)
    elif array and len(array.leaf.dims) == 2 and len(array.leaf.shape) == 2:
        vectors = ordering.side_by_side(array, (2, 4))
    elif array and len(array.leaf.shape) == 3 and 2 <= array.leaf.shape[1] <= array.leaf.shape[2]:
        return _measured(array)
    if not vectors or any(len(vector.leaf.dims) > 1 for vector in vectors):
        raise UnclearError("it is not clear which are the links")
    notes = root.notes
    if len(vectors) in (3, 5) and ordering.numbers_rows(vectors[0]):
        notes += (f"{vectors.pop(0).label} is an index or a frequency, not a link",)
    if len(vectors) not in (2, 4):
        raise UnclearError("links without names must come as two or four columns")
    for vector in vectors:
        if ordering.surely_numbers_rows(vector, [v for v in vectors if v is not vector]):
            raise UnclearError(f"{vector.label} looks like an index or a frequency, not a link")
    order = ", ".join(LINKS[: len(vectors)])
    notes += (f"the links are unnamed, so they were read in the order {order}",)
    return Found(dict(zip(LINKS, vectors, strict=False)), notes)


def _check_preamble(text: str) -> None:
    """Text above an unnamed table must not name the links in another order, or with a unit."""
    words = re.findall(r"\w+", text)
    links = [(link.stem, stated_unit(word)) for word in words if (link := link_name(word))]
    stems = tuple(dict.fromkeys(stem for stem, _ in links))
    plain = stems in (LINKS[: len(stems)], _ALIASES[: len(stems)], _ALIASES[2:])
    if not plain or any(unit for _, unit in links) or any(map(complex_part, words)):
        raise UnclearError("the text above the table names links, but not one for each column")


def _measured(array: Vector) -> Found:
    """Links 0 and 1 of an array of snapshots x links x subcarriers."""
    links = {
        link: Vector(f"{array.label}[:,{k},:]", array.leaf[:, k], array.name)
        for k, link in enumerate(LINKS[:2])
    }
    note = f"{array.label} {describe(array.leaf)} was read as snapshots x links x subcarriers"
    others = [f"{array.label}[:,2:,:]"] if array.leaf.shape[1] > 2 else []
    return Found(links, (note, *_unused(others)))
