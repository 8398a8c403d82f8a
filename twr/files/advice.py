"""What to tell a user whose file was refused. Flags are suggested only if they pass the audit."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, combinations, islice

import numpy as np

from twr.files import patterns
from twr.files.audit import audit
from twr.files.audit.channels import packed
from twr.files.doubt import Doubt
from twr.files.gains import power_gains
from twr.files.limits import check_subcarriers
from twr.files.links import pick
from twr.files.names import OF_RECORDS, SPECTRAL, is_own_allocation, normal
from twr.files.sources import NoiseDoubt, check_noise
from twr.files.tree import Struct, leaves, listing
from twr.files.vectors import MOST_VECTORS, Vector, arrays_in, lengths, snapshot_of, take
from twr.model.channel import LINKS

_MOST_TRIED = 12
_FEW = 4
"""The longest axis that is taken to count links or antennas without any evidence."""


def refusal(root: Struct, doubt: Doubt, links: dict[str, Vector] | None, units: str | None) -> str:
    """The whole message for a doubt about these links, or about which the links are."""
    start = f"{doubt.cause}. It holds {listing(root)}. "
    if is_own_allocation(root.names):
        return start + "It is an allocation, not a channel; twr verify takes the channel first"
    if root.hint:
        return start + root.hint
    if links and doubt.waivable:
        whole = " and ".join(shlex.quote(f"{vector.label}[:]") for vector in links.values())
        start += f"To read it whole all the same, select {' and '.join(links)} as {whole}. "
    arrays = arrays_in(root)
    known = {vector.label for vector in arrays}
    arrays += [Vector(at, leaf) for at, leaf in leaves(root).items() if at not in known]
    if links and doubt.rows and (flags := _flags(root, links, units, [], False, doubt.rows)):
        return f"{start}Pick the rows that are one channel's subcarriers with {flags}"

    met = [doubt, *packed(arrays)]
    proposals = _proposals(_candidates(arrays, met))
    for vectors in islice(proposals, _MOST_TRIED):
        seen: list[Doubt] = []
        if flags := _flags(root, dict(zip(LINKS, vectors, strict=False)), units, seen):
            seen += [x for x in met if isinstance(x, NoiseDoubt)]  # In case --noise was given.
            causes = "".join(f"Also, {x.cause}. " for x in seen if x.cause != doubt.cause)
            if vectors[0] is vectors[1]:
                return f"{start}{causes}That is one link; give it to both terminals with {flags}"
            return f"{start}{causes}Pick the links, for example with {flags}"
        met += seen
    found = next((other for other in met if other.remedy), None)
    if found is None:
        return start + "Name the links up1 and up2, or pick them with the selectors of those names"
    return start + ("" if found is doubt else f"Also, {found.cause}. ") + found.remedy


def _flags(
    root: Struct,
    links: dict[str, Vector],
    units: str | None,
    seen: list[Doubt],
    guessed: bool = True,
    rows: str = "",
) -> str | None:
    """Flags for these links, or for the rows of them that pass. `seen` collects the doubts."""
    selectors = {link: vector.label + rows for link, vector in links.items()}
    for _ in range(3):
        try:
            vectors = [pick(root, *pair) for pair in selectors.items()]
            check_subcarriers("a link", vectors[0].n)
            unit = units or _evident_unit(vectors)
            audit(root, vectors, unit, guessed)
            check_noise(root, vectors[0])
            for vector in vectors:
                power_gains(root, vector, unit)
        except Doubt as doubt:
            seen.append(doubt)
            if doubt.rows is None or len(set(selectors.values())) == 1:
                return None
            selectors = {link: text + doubt.rows for link, text in selectors.items()}
        except ValueError:
            return None
        else:
            flags = " ".join(f"--{link} {shlex.quote(text)}" for link, text in selectors.items())
            return flags + (f" --units {unit}" if unit else "")
    return None


def _evident_unit(vectors: list[Vector]) -> str | None:
    """dB if every value is negative, or amplitudes if the names say so."""
    values = [vector.reals for vector in vectors]
    units = {vector.said.unit for vector in vectors}
    if units <= {None, "amplitude"} and all(x is not None and (x < 0).all() for x in values):
        return "db"
    return "amplitude" if units == {"amplitude"} else None


def _candidates(arrays: list[Vector], met: list[Doubt]) -> list[Vector]:
    """The vectors, and slices of larger arrays, that could be links."""
    vectors: list[Vector] = []
    for array in arrays:
        said = array.said
        if array.leaf.size < 2 or said.part or (said.role and not said.numbered):
            continue
        spread = re.search(r"(^|_)(std|stdev|variance|err|error)(_|$)", normal(array.name))
        if said.role == "phase" or spread or (said.aside and not (said.gain or said.link)):
            continue
        try:
            vectors += _slices(array, arrays)
        except Doubt as doubt:
            met.append(doubt)
    numeric = []
    for vector in vectors[: 4 * _MOST_TRIED]:
        with suppress(ValueError):
            numeric.append((vector, vector.values))
    # Among measurements, what is whole, constant or evenly spaced counts or sets something.
    irregular = [
        vector
        for vector, values in numeric
        if np.iscomplexobj(values)
        or not (patterns.whole(values) or np.ptp(values) == 0 or vector.counts)
    ]
    sizes = {vector.leaf.size for vector in irregular}
    plain = (v for v, x in numeric if x.size < 3 or not v.counts)
    return irregular + [vector for vector in plain if vector.leaf.size not in sizes]


def _slices(array: Vector, arrays: list[Vector]) -> list[Vector]:
    """Vectors along the axis of subcarriers, which the other arrays or the shape must show."""
    dims = array.leaf.dims
    if len(dims) == 1:
        return [array]
    axes = [k for k, n in enumerate(dims) if n in lengths(arrays, SPECTRAL)]
    if not axes:
        free = [k for k, n in enumerate(dims) if n not in lengths(arrays, OF_RECORDS)]
        axes = [k for k in free if dims[k] > _FEW] or sorted(free, key=dims.__getitem__)[-1:]
    if len(axes) != 1:
        raise Doubt(
            f"nothing shows which axis of {array.label} holds the subcarriers",
            "Pick each link with a selector that has a colon for that axis, as x[0,:,1] has",
        )
    others = [k for k in range(len(dims)) if k != axes[0]]
    records = lengths(arrays, OF_RECORDS)
    links = min(reversed(others), key=lambda k: (dims[k] in records, dims[k] > MOST_VECTORS))
    count = 1 if dims[links] in records else min(dims[links], MOST_VECTORS)
    return [take(array, dict.fromkeys(others, 0) | {links: k}) for k in range(count)]


def _proposals(vectors: list[Vector]) -> Iterator[tuple[Vector, ...]]:
    """Pairs of equal length, first those whose names differ only in a number."""

    def family(vector: Vector) -> str:
        return re.sub(r"\d+|(?<=[a-z_ ])[A-D]\b|(?<=[_ ])[a-d]\b", "", vector.label)

    def rank(pair: tuple[Vector, Vector]) -> tuple[bool, bool, bool, bool]:
        a, b = (vector.said for vector in pair)
        uplinks = (a.link, b.link) in (("up1", "up2"), ("g1", "g2"), ("h1", "h2"))
        return family(pair[0]) != family(pair[1]), a.taps, not uplinks, a.link == "h1"

    def twins(a: Vector, b: Vector) -> bool:
        return a.name != b.name and a.said.stem == b.said.stem != ""

    def related(a: Vector, b: Vector) -> bool:
        """Whether their names pair them. A table that is wider than long may hold them in rows."""
        return family(a) == family(b) and (family(a) != "column" or a.n >= equal[a.leaf.dims])

    equal = Counter(vector.leaf.dims for vector in vectors)
    # Among more than two, only their names can show which belong together.
    pairs = [
        (a, b)
        for a, b in combinations(vectors, 2)
        if a.leaf.dims == b.leaf.dims and not twins(a, b)
        if equal[a.leaf.dims] == 2 or related(a, b)
    ]
    alone = [vector for vector in vectors if equal[vector.leaf.dims] == 1]
    downlinks = {v.said.link: v for v in vectors if v.said.understood}
    down = tuple(downlinks[link] for link in LINKS[2:] if link in downlinks)
    for pair in chain(sorted(pairs, key=rank), ((v, v) for v in alone)):
        whole = len(down) == 2 and down[0].leaf.dims == pair[0].leaf.dims and down != pair
        yield pair + down if whole else pair


def snapshot_advice(root: Struct, links: dict[str, Vector], units: str | None) -> str:
    """Flags that pick one channel from links that are matrices, for each way that passes."""
    first = links["up1"]
    rows = {link: snapshot_of(vector, 0) for link, vector in links.items()}
    ways = []
    if flags := _flags(root, rows, units, [], guessed=False):
        ways.append(
            f"If the last axis holds the {first.leaf.dims[1]} subcarriers, "
            f"pick a snapshot with --snapshot 0, or pick vectors as in {flags}"
        )
    # The axes have been told apart in a slice, and where a vector counts the rows as packets.
    counted = first.leaf.dims[0] in lengths(arrays_in(root), OF_RECORDS)
    if not (first.label.endswith("]") or counted):
        columns = {link: take(vector, {1: 0}) for link, vector in links.items()}
        if flags := _flags(root, columns, units, [], guessed=False):
            ways.append(f"If the subcarriers run down the columns, use {flags}")
    return ". ".join(ways) or (
        "Pick one with --snapshot and say what the values are with --units. "
        "Real and imaginary parts need arrays of their own, such as h1_re and h1_im"
    )
