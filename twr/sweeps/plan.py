"""A sweep's fades, and how they are cut into chunks."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from twr.channels import draw
from twr.channels.fading import MAX_SUBCARRIERS
from twr.model.channel import ALL_LINKS, LINKS, Channel
from twr.strategies import NAMES
from twr.sweeps.grid import Curve, Grid
from twr.sweeps.sites import Site, at_common_level

DEFAULT_FADES = 500
DEFAULT_N = 16
_MAX_FADES = 10**9

# Work is counted in subcarriers solved by the fastest solver. Only its order of magnitude matters:
# a chunk should outweigh the cost of handing it out and saving it, and still be cheap to lose.
_CHUNK_WORK = 2**24
_SLOW = 256
_SLOWEST = 4096
_CHUNK_GAINS = 2**18
_CHUNK_SOLVES = 2**20
_FEW_CHUNKS = 32


class Plan(NamedTuple):
    """Everything that decides a sweep's numbers. The number of workers is not part of it."""

    grid: Grid
    fades: int
    n: int
    source: Channel | Mapping[str, Any]
    """A batch of gains at 0 dB, or the model, the seed and other arguments of `draw`."""
    chunk_size: int
    """The number of fades in each chunk but the last."""

    @property
    def solves(self) -> int:
        """How many problems the sweep has."""
        return self.fades * math.prod(self.grid.shape)

    def chunks(self) -> Iterator[Channel]:
        """The fades at 0 dB, a chunk at a time. Together they are one `draw` of size `fades`."""
        source, size = self.source, self.chunk_size
        starts = range(0, self.fades, size)
        if isinstance(source, Channel):
            return (source[i : min(i + size, self.fades)] for i in starts)
        stream = {**source, "n": self.n, "seed": np.random.default_rng(source["seed"])}
        if self.grid.paths.direct:
            stream["direct_snr_db"] = 0.0
        return (draw(snr_db=0.0, size=min(size, self.fades - i), **stream) for i in starts)

    def settings(self) -> dict[str, str]:
        """The plan as text, by which saved chunks are recognised.

        What a sweep does not use is left out, so that new options leave old checkpoints valid.
        """
        grid, source = self.grid, self.source
        axes = dict(zip(Site._fields, zip(*grid.sites, strict=True), strict=True), rho=grid.rho)
        found: dict[str, Any] = {name: x for name, x in axes.items() if x[0] is not None}
        found["strategy"] = tuple(curve.name for curve in grid.curves)
        for name, strategy, own in grid.curves:
            declared = strategy.name if strategy.name in NAMES else _digest(repr(strategy).encode())
            if own or declared != name:
                found[f"definition of {name}"] = f"{own.code} on {declared}" if own else declared
        found |= grid.paths._asdict() | {"objective": grid.objective}
        if grid.shares is not None:
            found["shares"] = np.asarray(grid.shares, float).tolist()
        if grid.mask is not None:
            found["mask"] = _digest(np.broadcast_to(grid.mask, (3, self.n)).astype(float).tobytes())
        found |= {"channel": digest(source)} if isinstance(source, Channel) else source
        found |= {"fades": self.fades, "n": self.n}
        return {key: str(value) for key, value in found.items() if value is not None}


def make_plan(
    grid: Grid,
    fades: int | None,
    channel: Channel | Sequence[Channel] | None,
    drawing: Mapping[str, Any],
    common_scale: bool = False,
    each_terminal: bool = False,
) -> Plan:
    """Validate where the fades come from. In `drawing`, None stands for a default."""
    given = {name: value for name, value in drawing.items() if value is not None}
    source: Channel | dict[str, Any]
    if common_scale and (channel is None or grid.sites[0].snr_db is None):
        raise ValueError("common_scale brings your own fades to an SNR: give channel and snr_db")
    if channel is None:
        n = check_integer("n", given.pop("n", DEFAULT_N), 1, MAX_SUBCARRIERS)
        source = {"model": "rayleigh", "seed": 0, "reciprocal": True, **given}
        check_integer("seed", source["seed"], 0, None)
        draw(n=1, **source)  # A bad model is refused here, before any work starts.
        count = DEFAULT_FADES if fades is None else check_integer("fades", fades, 1, _MAX_FADES)
    else:
        if unused := [*given, *["direct_snr_db"] * (grid.paths.direct_snr_db is not None)]:
            raise ValueError(f"{unused[0]} applies only to a model, not to a given channel")
        source = _batch(channel)
        if grid.paths.direct_offset_db is not None and source.direct12 is None:
            raise ValueError("the channel has no direct link, so that link can have no offset")
        source = at_common_level(source, each_terminal) if common_scale else source
        held, n = source.shape
        count = held if fades is None else check_integer("fades", fades, 1, held)
    grid.check(n)
    return Plan(grid, count, n, source, _chunk_size(grid, count, n))


def _chunk_size(grid: Grid, fades: int, n: int) -> int:
    sites, ratios, curves = grid.shape
    cost = sum(_cost(grid, curve) for curve in grid.curves)
    size = min(
        _CHUNK_WORK // (sites * ratios * cost * max(n, DEFAULT_N)),
        _CHUNK_GAINS // n,
        _CHUNK_SOLVES // (sites * ratios * curves),
        -(-fades // _FEW_CHUNKS),
    )
    return max(size, 1)


def _cost(grid: Grid, curve: Curve) -> int:
    strategy = curve.strategy
    if curve.own or not (strategy.convex or grid.objective is None):
        return _SLOWEST
    general = (grid.objective, grid.shares, grid.mask, grid.sites[0].total)
    tuned = strategy.has_t and strategy.formula is None and not strategy.per_subcarrier
    return 1 if tuned and not strategy.equal_power and all(x is None for x in general) else _SLOW


def _batch(channel: Channel | Sequence[Channel]) -> Channel:
    if isinstance(channel, Channel) and len(channel.shape) == 2:
        return channel
    fades = channel if isinstance(channel, Sequence) else [channel]
    if not (fades and all(isinstance(fade, Channel) for fade in fades)):
        raise ValueError(f"channel must be a twr.Channel or a list of them, got {channel!r:.60}")
    if any(fade.shape != (fades[0].n,) for fade in fades):
        raise ValueError("the channels in a list must all have the same shape (N,)")
    links = ALL_LINKS if any(fade.direct12 is not None for fade in fades) else LINKS
    return Channel(*([fade.link(link) for fade in fades] for link in links))


def check_integer(name: str, value: object, low: int, high: int | None) -> int:
    """Require a whole number in this range."""
    whole = not isinstance(value, bool)
    if whole and isinstance(value, int | np.integer) and low <= value <= (high or value):
        return int(value)
    rule = f"{low} or more" if high is None else f"from {low} to {high}"
    raise ValueError(f"{name} must be an integer, {rule}, got {value!r:.60}")


def digest(channel: Channel) -> str:
    """A fingerprint of the gains."""
    links = LINKS if channel.direct12 is None else ALL_LINKS
    return _digest(*(np.ascontiguousarray(channel.link(link)).data for link in links))


def _digest(*parts: bytes | memoryview) -> str:
    state = hashlib.sha256()
    for part in parts:
        state.update(part)
    return state.hexdigest()[:16]
