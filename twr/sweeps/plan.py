"""A sweep's fades, and how they are cut into chunks."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from twr.channels import draw
from twr.channels.fading import MAX_SUBCARRIERS
from twr.model.channel import LINKS, Channel
from twr.sweeps.grid import Grid

DEFAULT_FADES = 500
DEFAULT_N = 16
_MAX_FADES = 10**9

# Work is counted in subcarriers solved by the batch solver. Only its order of magnitude matters:
# a chunk should outweigh the cost of handing it out and saving it, and still be cheap to lose.
_CHUNK_WORK = 2**24
_SINGLE_SOLVE_COST = 256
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

    @property
    def chunk_size(self) -> int:
        """The number of fades in each chunk but the last."""
        levels, ratios, strategies = self.grid.shape
        cost = sum(
            1 if name in ("df", "cutset") else _SINGLE_SOLVE_COST for name in self.grid.strategy
        )
        size = min(
            _CHUNK_WORK // (levels * ratios * cost * max(self.n, DEFAULT_N)),
            _CHUNK_GAINS // self.n,
            _CHUNK_SOLVES // (levels * ratios * strategies),
            -(-self.fades // _FEW_CHUNKS),
        )
        return max(size, 1)

    def chunks(self) -> Iterator[Channel]:
        """The fades at 0 dB, a chunk at a time. Together they are one `draw` of size `fades`."""
        source, size = self.source, self.chunk_size
        starts = range(0, self.fades, size)
        if isinstance(source, Channel):
            return (source[i : min(i + size, self.fades)] for i in starts)
        stream = {**source, "n": self.n, "seed": np.random.default_rng(source["seed"])}
        return (draw(snr_db=0.0, size=min(size, self.fades - i), **stream) for i in starts)

    def settings(self) -> dict[str, str]:
        """The plan as text, by which saved chunks are recognised."""
        source = self.source
        origin = {"channel": digest(source)} if isinstance(source, Channel) else source
        sizes = {"fades": self.fades, "n": self.n, "chunk_size": self.chunk_size}
        return {
            key: str(value) for key, value in {**self.grid._asdict(), **origin, **sizes}.items()
        }


def make_plan(
    grid: Grid,
    fades: int | None,
    channel: Channel | Sequence[Channel] | None,
    drawing: Mapping[str, Any],
) -> Plan:
    """Validate where the fades come from. In `drawing`, None stands for a default."""
    given = {name: value for name, value in drawing.items() if value is not None}
    if channel is None:
        n = check_integer("n", given.pop("n", DEFAULT_N), 1, MAX_SUBCARRIERS)
        source: dict[str, Any] = {"model": "rayleigh", "seed": 0, "reciprocal": True} | given
        check_integer("seed", source["seed"], 0, None)
        draw(n=1, **source)  # A bad model is refused here, before any work starts.
        count = DEFAULT_FADES if fades is None else check_integer("fades", fades, 1, _MAX_FADES)
        return Plan(grid, count, n, source)
    if given:
        raise ValueError(f"{next(iter(given))} applies only to a model, not to a given channel")
    batch = _batch(channel)
    held = batch.shape[0]
    count = held if fades is None else check_integer("fades", fades, 1, held)
    return Plan(grid, count, batch.n, batch)


def _batch(channel: Channel | Sequence[Channel]) -> Channel:
    if isinstance(channel, Channel) and len(channel.shape) == 2:
        return channel
    fades = channel if isinstance(channel, Sequence) else [channel]
    if not (fades and all(isinstance(fade, Channel) for fade in fades)):
        raise ValueError(f"channel must be a twr.Channel or a list of them, got {channel!r:.60}")
    if any(fade.shape != (fades[0].n,) for fade in fades):
        raise ValueError("the channels in a list must all have the same shape (N,)")
    return Channel(*([getattr(fade, link) for fade in fades] for link in LINKS))


def check_integer(name: str, value: object, low: int, high: int | None) -> int:
    """Require a whole number in this range."""
    whole = not isinstance(value, bool)
    if whole and isinstance(value, int | np.integer) and low <= value <= (high or value):
        return int(value)
    rule = f"{low} or more" if high is None else f"from {low} to {high}"
    raise ValueError(f"{name} must be an integer, {rule}, got {value!r:.60}")


def digest(channel: Channel) -> str:
    """A fingerprint of the gains."""
    state = hashlib.sha256()
    for link in LINKS:
        state.update(getattr(channel, link).tobytes())
    return state.hexdigest()[:16]
