"""Which arrays of a file are the links: by selector, else by name, else by order."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from twr.files import sources
from twr.files.column import Column
from twr.files.doubt import Doubt
from twr.files.gains import power_gains
from twr.files.names import VERSION, is_axis, meaning
from twr.files.parts import joined
from twr.files.selector import mentioned, select
from twr.files.tree import Leaf, Struct, describe, field_label, listing
from twr.files.vectors import MOST_VECTORS, Vector, columns_of, only_array, side_by_side, tables
from twr.model.channel import ALL_LINKS, DIRECT_LINKS, LINKS

_G, _H = ("g1", "g2"), ("h1", "h2")


class Found(NamedTuple):
    """A file's links: vectors, or matrices with a snapshot in each row."""

    links: dict[str, Vector]
    notes: tuple[str, ...] = ()
    guessed: bool = False
    """Whether only their order says which is which."""
    scaled: bool = False
    """Whether the file shows that they have been divided by a noise power already."""


def facing(root: Struct, selectors: Mapping[str, str | None]) -> Struct:
    """The file as the selectors see it: with a complex pair apart, or in its other reading."""

    def fits(table: Struct) -> bool:
        with suppress(ValueError):
            return all(pick(table, *pair) for pair in selectors.items() if pair[1] is not None)
        return False

    if fits(root):
        return root
    names = {name for x in selectors.values() if isinstance(x, str) for name in mentioned(x)}
    if root.unjoined and fits(apart := joined(root.unjoined, names)):
        return apart
    if root.otherwise:
        with suppress(ValueError):
            table = root.otherwise()
            if fits(other := joined(table)) or fits(other := joined(table, names)):
                return other
    return root


def find_links(root: Struct, selectors: Mapping[str, str | None], units: str | None) -> Found:
    """The reading that the selectors, the names or the order suggest. It is yet to be audited."""
    chosen = {link: pick(root, link, text) for link, text in selectors.items() if text is not None}
    if "up1" in chosen and "up2" in chosen:
        if ("down1" in chosen) != ("down2" in chosen):
            raise ValueError("give both --down1 and --down2, or neither if it is reciprocal")
        found = Found(chosen, root.notes + _unused(_links_left(root, chosen)))
    elif named := _by_name(root, chosen, units):
        found = named
    elif chosen.keys() - set(DIRECT_LINKS):
        raise Doubt("both --up1 and --up2 are needed")
    else:
        found = _by_order(root, chosen)
    return found._replace(links={k: found.links[k] for k in ALL_LINKS if k in found.links})


def pick(root: Struct, flag: str, text: object) -> Vector:
    """The array that a selector gives."""
    if not isinstance(text, str):
        raise ValueError(f"{flag} must be a selector such as 'h[0,0]', got {text!r:.60}")
    try:
        return Vector(text, *select(root, text))
    except ValueError as error:
        raise ValueError(f"--{flag} {text!r:.80}: {error}. It holds {listing(root)}") from None


def _stems(table: Struct) -> dict[str, list[str]]:
    """The names in a struct that start like each link's."""
    stems: dict[str, list[str]] = {}
    for name in table.names:
        if link := meaning(name).link:
            stems.setdefault(link, []).append(name)
    return stems


def _family(table: Struct) -> dict[str, str]:
    """The name under which a struct has each link."""
    stems, up, down = _stems(table).keys(), LINKS[:2], LINKS[2:]
    uplinks = next((pair for pair in (up, _G, _H) if stems & set(pair)), up)
    downlinks = _H if uplinks == _G and not stems & set(down) else down
    return dict(zip(ALL_LINKS, uplinks + downlinks + DIRECT_LINKS, strict=True))


def _by_name(root: Struct, chosen: dict[str, Vector], units: str | None) -> Found | None:
    places = [(at, table) for at, table in tables(root) if _stems(table)]
    complete = [(at, table) for at, table in places if len(_stems(table)) >= 2] or places
    # Fields of text, such as units, and lists of records may use the links' names too.
    proper = [(at, t) for at, t in complete if columns_of(at, t) and not t.places]
    complete = [(at, t) for at, t in proper if "[" not in at] or proper or complete
    if not complete:
        return None
    if len(complete) > 1:
        names = ", ".join(at or "the top level" for at, _ in complete[:5])
        raise Doubt(f"there are links in several places ({names})")
    label, table = complete[0]
    stems, family = _stems(table), _family(table)
    links = {
        link: _named(label, table, stem, stems[stem])
        for link, stem in family.items()
        if stem in stems and link not in chosen
        if link in LINKS or not _is_setting(table, stems[stem], stems.get(family["up1"], []))
    } | chosen
    # A downlink under a mistyped name must not pass for a reciprocal channel.
    missing = [link for link in LINKS if link not in links]
    if missing and missing != list(LINKS[2:]):
        raise Doubt(f"it has no {family[missing[0]]}")
    found = Found(links, table.notes)
    if not missing and family["down1"] == "h1" and not chosen.keys() & set(LINKS[2:]):
        found = _without_sources(table, found, units)
    direct = [v for v in columns_of(label, table) if v.said.stem == "direct"]
    if len(direct) == 1 and direct[0].leaf.dims == links["up1"].leaf.dims != ():
        with suppress(ValueError):  # So plain a name may also stand over flags or notes.
            power_gains(root, direct[0], units)
            if not np.isin(direct[0].values, (0, 1)).all():
                found.links.setdefault("direct12", direct[0])
    used = {VERSION, table.index, *(vector.name for vector in found.links.values())}
    unused = [name for name in table.names if name not in used and not is_axis(name)]
    unused = [name for name in unused if not re.fullmatch(r"column\d+", name)]
    return found._replace(notes=found.notes + _unused(unused))


def _is_setting(table: Struct, names: list[str], uplink: list[str]) -> bool:
    """Whether the fields named like a link hold something else, such as a phase or a scalar."""

    def size(name: str) -> int:
        return getattr(table[name], "size", 0)

    names = [name for name in names if meaning(name).role != "phase"]
    return max(map(size, names), default=0) < min(2, max(map(size, uplink), default=0))


def _named(label: str, table: Struct, stem: str, alike: list[str]) -> Vector:
    """The one array for a link, among those whose names start like it."""
    exact = [name for name in alike if meaning(name).understood and not meaning(name).part]
    exact = [name for name in exact if not meaning(name).loss] or exact
    if len(exact) > 1:
        raise Doubt(f"{stem} is given more than once ({', '.join(alike)})")
    if not exact:
        cause = "lacks its other part" if meaning(alike[0]).part else "is in no known unit"
        raise Doubt(f"{alike[0]!r} {cause}")
    node = table[exact[0]]
    if not isinstance(node, Leaf):
        raise Doubt(f"{exact[0]} is not an array of numbers")
    return Vector(field_label(label, exact[0]), node, exact[0])


def _without_sources(table: Struct, found: Found, units: str | None) -> Found:
    """Beside g1 and g2, h1 and h2 are the downlinks, unless the g were computed from them."""
    pairs = [(found.links[f"up{k}"], found.links[f"down{k}"]) for k in "12"]
    if not sources.computed(table, pairs, units):
        return found
    note = "g1 and g2 were computed from h1 and h2, so those are not the downlinks"
    links = {link: vector for link, vector in found.links.items() if link not in LINKS[2:]}
    return Found(links, (*found.notes, note), scaled=sources.over_noise(pairs, units))


def _unused(names: list[str]) -> tuple[str, ...]:
    return (f"not used: {', '.join(names):.200}",) if names else ()


def _links_left(root: Struct, links: dict[str, Vector]) -> list[str]:
    """The downlinks and direct links that a file names, but the selectors leave out."""
    taken = {vector.label for vector in links.values()}
    return [
        field_label(label, name)
        for label, table in tables(root)
        for link, stem in _family(table).items()
        for name in _stems(table).get(stem, [])
        if link not in links and field_label(label, name) not in taken
    ]


def _by_order(root: Struct, direct: dict[str, Vector]) -> Found:
    array = only_array(root)
    vectors = None
    if root.unnamed and array is None:
        vectors = [v for v in columns_of("", root) if v.name != "index"]
        vectors = [v for v in vectors if not root.places or v.name in root.places.values()]
        _check_preamble(root.preamble)
    elif array and len(array.leaf.dims) == 2 and len(array.leaf.shape) == 2:
        texts = (v.leaf for v in columns_of("", root) if isinstance(v.leaf, Column))
        _check_preamble(" ".join(cell for text in texts for cell in text.cells()))
        vectors = side_by_side(array, (2, 4))
    elif array and len(array.leaf.shape) == 3 and 2 <= array.leaf.shape[1] <= array.leaf.shape[2]:
        return _measured(array, direct)
    if not vectors or any(len(vector.leaf.dims) > 1 for vector in vectors):
        raise Doubt("it is not clear which are the links")
    taken = [vector.leaf for vector in direct.values()]
    vectors = [vector for vector in vectors if vector.leaf not in taken]
    for vector in vectors[:MOST_VECTORS]:
        _ = vector.values  # A bad cell is a likelier cause than any that follows.
    notes = root.notes
    if len(vectors) in (3, 5) and vectors[0].counts:
        notes += (f"{vectors.pop(0).label} is an index or a frequency, not a link",)
    if len(vectors) not in (2, 4):
        raise Doubt(
            "links without names must come as two or four columns",
            "Pick two columns or two rows, as in column1 or row2, with the links' selectors",
        )
    order = ", ".join(LINKS[: len(vectors)])
    notes += (f"the links are unnamed, so they were read in the order {order}",)
    return Found(dict(zip(LINKS, vectors, strict=False)) | direct, notes, guessed=True)


def _check_preamble(text: str) -> None:
    """Text beside unnamed vectors must not name the links in another order, or with a unit."""
    words = [meaning(word) for word in re.findall(r"\w+", text)]
    stems = tuple(dict.fromkeys(said.link for said in words if said.link))
    plain = stems in (LINKS[: len(stems)], (_G + _H)[: len(stems)], _H)
    if not plain or any(said.link and (said.unit or said.part) for said in words):
        raise Doubt("the text with the table names links, but not one for each column")


def _measured(array: Vector, direct: dict[str, Vector]) -> Found:
    """Links 0 and 1 of an array of snapshots x links x subcarriers."""
    links = {
        link: Vector(f"{array.label}[:,{k},:]", array.leaf[:, k], array.name)
        for k, link in enumerate(LINKS[:2])
    }
    note = f"{array.label} {describe(array.leaf)} was read as snapshots x links x subcarriers"
    others = [f"{array.label}[:,2:,:]"] if array.leaf.shape[1] > 2 and not direct else []
    return Found(links | direct, (note, *_unused(others)), guessed=True)
