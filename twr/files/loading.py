"""From a file to a `Channel`."""

import math
import os
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twr.channels.fading import mean_gains
from twr.files.advice import refusal, snapshot_advice
from twr.files.audit import audit
from twr.files.doubt import Doubt
from twr.files.formats.opening import check_version, open_tree
from twr.files.gains import UNITS, power_gains
from twr.files.limits import MAX_SNAPSHOTS, check_subcarriers
from twr.files.links import Found, facing, find_links
from twr.files.sources import check_noise
from twr.files.tree import Struct, describe, listing
from twr.files.vectors import row_numbers, snapshot_of
from twr.model.channel import ALL_LINKS, DIRECT_LINKS, LINKS, Channel
from twr.model.validation import Array, check_number


class Reading(NamedTuple):
    """A channel, and the words that say where it came from."""

    channel: Channel
    title: str
    origins: dict[str, str]
    """For each link that was given, its source and unit."""
    notes: tuple[str, ...]
    numbers: Array | None = None
    """The subcarriers' numbers or frequencies, if the file has them."""


class _Scale(NamedTuple):
    """How a file's numbers become gains over noise."""

    units: str | None
    noise: float | None
    levels: Array | None
    """The mean gain to scale to: of all links, or of each terminal's."""


def load(
    path: str | os.PathLike[str],
    *,
    up1: str | None = None,
    up2: str | None = None,
    down1: str | None = None,
    down2: str | None = None,
    direct12: str | None = None,
    direct21: str | None = None,
    units: str | None = None,
    noise: float | None = None,
    snr_db: ArrayLike | None = None,
    snapshot: int | None = None,
    decimal: str | None = None,
) -> Channel:
    """Read a channel from a text table or an XLSX, NPY, NPZ, MAT or JSON file.

    Args:
        path: the file.
        up1, up2, down1, down2, direct12, direct21: selectors such as "h[0,0]" or "Channel.gain",
            for a file that does not name its links.
        units: what real values are: "power" (the default), "amplitude", "db" or "loss-db".
        noise: the noise power on one subcarrier, by which the gains are divided.
        snr_db: instead of `noise`, scale the gains to a joint mean of 10^(snr_db/10), so that a
            budget of N gives this SNR. With two numbers each terminal is scaled by itself.
            Direct links do not count in the mean, and keep their strength relative to the others.
        snapshot: which one, from 0, of a file that holds several.
        decimal: "." or ",", for a text table whose decimal mark cannot be told.

    Raises:
        ValueError: the file cannot be read without guessing; the message says where and why.
        OSError: the file cannot be opened.
    """
    selectors = zip(ALL_LINKS, (up1, up2, down1, down2, direct12, direct21), strict=True)
    choice = dict(selectors, units=units, decimal=decimal)
    return read_channel(path, choice, snapshot, noise=noise, snr_db=snr_db).channel


def load_snapshots(
    path: str | os.PathLike[str],
    snr_db: ArrayLike | None = None,
    *,
    up1: str | None = None,
    up2: str | None = None,
    down1: str | None = None,
    down2: str | None = None,
    direct12: str | None = None,
    direct21: str | None = None,
    units: str | None = None,
    noise: float | None = None,
    decimal: str | None = None,
) -> list[Channel]:
    """Every snapshot of a file, each scaled by itself; one for a plain file. See `load`."""
    selectors = zip(ALL_LINKS, (up1, up2, down1, down2, direct12, direct21), strict=True)
    choice = dict(selectors, units=units, decimal=decimal)
    channel = read_snapshots(path, choice, noise=noise, snr_db=snr_db).channel
    return [channel] if len(channel.shape) == 1 else [channel[i] for i in range(channel.shape[0])]


def read_snapshots(
    path: str | os.PathLike[str],
    choice: Mapping[str, str | None],
    *,
    noise: float | None,
    snr_db: ArrayLike | None,
) -> Reading:
    """`read_channel` for all snapshots at once: several make a batch."""
    scale = _check_scale(choice["units"], noise, snr_db)
    with open_tree(path, choice["decimal"]) as tree:
        root, found = _accept(tree, choice, scale)
        return _reading(path, root, found, scale)


def read_channel(
    path: str | os.PathLike[str],
    choice: Mapping[str, str | None],
    snapshot: int | None,
    *,
    noise: float | None,
    snr_db: ArrayLike | None,
) -> Reading:
    """`load`, with an account of what was read. `choice` has the selectors, units and decimal."""
    scale = _check_scale(choice["units"], noise, snr_db)
    if isinstance(snapshot, bool) or not isinstance(snapshot, int | np.integer | None):
        raise ValueError(f"snapshot must be an integer, got {snapshot!r:.60}")
    with open_tree(path, choice["decimal"]) as tree:
        root, found = _accept(tree, choice, scale)
        count = math.prod(found.links["up1"].leaf.dims[:-1])
        if snapshot is None and count > 1:
            raise ValueError(
                f"it has {count} snapshots, not one channel. It holds {listing(root)}. "
                f"{snapshot_advice(root, found.links, scale.units)}"
            )
        if not 0 <= (snapshot or 0) < count:
            raise ValueError(f"there is no snapshot {snapshot}; they count from 0 to {count - 1}")
        links = {
            link: snapshot_of(array, int(snapshot or 0)) for link, array in found.links.items()
        }
        return _reading(path, root, found._replace(links=links), scale)


def _check_scale(units: object, noise: float | None, snr_db: ArrayLike | None) -> _Scale:
    unit = None if units is None else str(units).lower()
    if unit is not None and unit not in UNITS:
        raise ValueError(f"units must be one of {', '.join(UNITS)}, got {units!r:.60}")
    if noise is not None and not 0 < check_number("noise", noise) < math.inf:
        raise ValueError(f"noise must be positive and finite, got {noise}")
    levels = None if snr_db is None else mean_gains(snr_db)
    if levels is not None and noise is not None:
        raise ValueError("snr_db sets the SNR by itself: give it or noise, not both")
    return _Scale(unit, noise, levels)


def _accept(tree: Struct, choice: Mapping[str, str | None], scale: _Scale) -> tuple[Struct, Found]:
    """Find the links, and accept them only if nothing else in the file contradicts them."""
    selectors = {link: choice.get(link) for link in ALL_LINKS}
    root, found = facing(tree, selectors), None
    try:
        found = find_links(root, selectors, scale.units)
        check_version(root, newest=1)
        _check_shapes(found)
        if found.scaled and scale.noise is not None:
            raise Doubt(
                "g1 and g2 are h1 and h2 over a noise already, so --noise would count twice"
            )
        if scale.noise is None and scale.levels is None and selectors["up1"] is None:
            check_noise(root, found.links["up1"])
        audit(root, list(found.links.values()), scale.units, found.guessed)
    except Doubt as doubt:
        raise ValueError(refusal(root, doubt, found and found.links, scale.units)) from None
    return root, found


def _check_shapes(found: Found) -> None:
    first, *others = found.links.values()
    for vector in (first, *others):
        if vector.leaf.size == 0:
            raise ValueError(f"{vector.label} is empty")
        if len(vector.leaf.dims) > 2:
            raise Doubt(f"{vector.label} is not a vector")
        check_subcarriers(vector.label, vector.n)
    for vector in others:
        if vector.leaf.dims != first.leaf.dims:
            short = min(first, vector, key=lambda link: link.leaf.size)
            place = short.place(short.leaf.size - 1)
            raise Doubt(
                f"the links differ in length: {first.label} {describe(first.leaf)} and "
                f"{vector.label} {describe(vector.leaf)}; the shorter ends at {place}"
            )
    count = first.leaf.dims[0] if len(first.leaf.dims) == 2 else 1
    if count > MAX_SNAPSHOTS:
        raise ValueError(f"{first.label} has {count:,} snapshots; the limit is {MAX_SNAPSHOTS:,}")


def _reading(path: str | os.PathLike[str], root: Struct, found: Found, scale: _Scale) -> Reading:
    gains, origins = {}, {}
    for link, vector in found.links.items():
        gains[link], held = power_gains(root, vector, scale.units)
        origins[link] = f"{vector.label}, {held}"
    if scale.levels is not None:
        gains = _at_levels(gains, scale.levels)
    channel = rescale(Channel(**gains), 1 / (scale.noise or 1))
    numbers = row_numbers(root, found.links["up1"])
    return Reading(channel, f"Read {os.fspath(path)}", origins, found.notes, numbers)


def _at_levels(gains: dict[str, Array], levels: Array) -> dict[str, Array]:
    """Scale the links of both terminals together, or of each by itself.

    A direct link belongs to both terminals, so it gets the geometric mean of their two factors.
    """
    direct = [link for link in DIRECT_LINKS if link in gains]
    scaled = []
    for terminals, level in zip(("12",) if levels.size == 1 else "12", levels, strict=True):
        own = [link for link in LINKS if link in gains and link[-1] in terminals]
        scaled.append(_scaled({link: gains[link] for link in own + direct}, own, level))
    first, last = scaled[0], scaled[-1]
    if first is last:
        return first
    return first | last | {link: np.sqrt(first[link]) * np.sqrt(last[link]) for link in direct}


def _scaled(links: dict[str, Array], counted: list[str], level: float) -> dict[str, Array]:
    """The links times the factor that gives those `counted` a mean of `level` in each snapshot."""
    gains = np.concatenate([links[link] for link in counted], axis=-1)
    peaks = gains.max(axis=-1, keepdims=True)
    if not peaks.all():
        where = f" in snapshot {peaks.argmin()}" if gains.ndim == 2 else ""
        raise ValueError(
            f"the gains of {', '.join(counted)} are all zero{where}, "
            "so they cannot be scaled to an SNR"
        )
    # Scaling by a power of two is exact, and keeps the sum in range.
    shift = -np.frexp(peaks)[1]
    mean = np.ldexp(gains, shift, order="C").mean(axis=-1, keepdims=True)
    with np.errstate(over="ignore"):
        return {link: np.ldexp(values, shift) / mean * level for link, values in links.items()}


def distinct_links(channel: Channel) -> dict[str, Array]:
    """The links that define a channel, without those that `Channel` would fill in by itself."""

    def differ(*pairs: tuple[str, ...]) -> bool:
        return not all(np.array_equal(channel.link(a), channel.link(b)) for a, b in pairs)

    names: tuple[str, ...] = LINKS[: 4 if differ(LINKS[::2], LINKS[1::2]) else 2]
    if channel.direct12 is not None:
        names += DIRECT_LINKS[: 2 if differ(DIRECT_LINKS) else 1]
    return {name: channel.link(name) for name in names}


def rescale(channel: Channel, factor: float) -> Channel:
    """The channel with every gain multiplied by `factor`."""
    if factor == 1:
        return channel
    links = distinct_links(channel)
    if not float(max(link.max() for link in links.values())) * factor < math.inf:
        raise ValueError("the gains over the noise overflow; check the units of power and noise")
    return Channel(**{name: link * factor for name, link in links.items()})
