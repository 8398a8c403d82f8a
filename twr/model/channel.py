"""The gains of a relay channel."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twr.model.validation import Array, non_negative, real_array

LINKS = ("up1", "up2", "down1", "down2")
"""The links to and from the relay, which every channel has."""
DIRECT_LINKS = ("direct12", "direct21")
ALL_LINKS = LINKS + DIRECT_LINKS

_FLOATS, _BITS = (np.dtype(np.float64), np.dtype(np.float32)), np.dtype(np.uint64)
# Read as unsigned integers, infinity, NaN and the negative doubles are exactly those from here up.
_INFINITY_BITS = np.array(np.inf).view(_BITS).item()

NODES = ("terminal 1", "terminal 2", "the relay")
ENDS = dict(zip(ALL_LINKS, [(0, 2), (1, 2), (2, 0), (2, 1), (0, 1), (1, 0)], strict=True))
"""The node at which each link starts, and the one at which it ends."""


class Channel:
    """Power gains divided by noise power, one for each subcarrier and link.

    Each link has shape (N,), or (B, N) for a batch of B channels. The channel keeps a read-only
    copy.

    Args:
        up1: from terminal 1 to the relay.
        up2: from terminal 2 to the relay.
        down1: from the relay to terminal 1; by default `up1`.
        down2: from the relay to terminal 2; by default `up2`.
        direct12: from terminal 1 to terminal 2; by default there is no such link.
        direct21: from terminal 2 to terminal 1; by default `direct12`.
    """

    __slots__ = ("_gains",)

    def __init__(
        self,
        up1: ArrayLike,
        up2: ArrayLike,
        down1: ArrayLike | None = None,
        down2: ArrayLike | None = None,
        direct12: ArrayLike | None = None,
        direct21: ArrayLike | None = None,
    ) -> None:
        given: tuple[ArrayLike, ...]
        if direct12 is None and direct21 is None:
            if down1 is None and down2 is None:
                given = up1, up2
            else:
                given = up1, up2, up1 if down1 is None else down1, up2 if down2 is None else down2
        else:
            if direct12 is None:
                direct12 = np.zeros(real_array("direct21", direct21).shape)
            downs = up1 if down1 is None else down1, up2 if down2 is None else down2
            given = up1, up2, *downs, direct12, direct12 if direct21 is None else direct21
        # One C-ordered block of shape ([B,] 2, 4 or 6, N) is what the compiled solvers take.
        self._gains: Array = _block(given)
        self._gains.setflags(write=False)

    @property
    def up1(self) -> Array:
        """Gains from terminal 1 to the relay."""
        return self._gains[..., 0, :]

    @property
    def up2(self) -> Array:
        """Gains from terminal 2 to the relay."""
        return self._gains[..., 1, :]

    @property
    def down1(self) -> Array:
        """Gains from the relay to terminal 1."""
        return self._gains[..., 2 % self._gains.shape[-2], :]

    @property
    def down2(self) -> Array:
        """Gains from the relay to terminal 2."""
        return self._gains[..., 3 % self._gains.shape[-2], :]

    @property
    def direct12(self) -> Array | None:
        """Gains from terminal 1 to terminal 2, or None if the channel has no direct link."""
        return self._gains[..., 4, :] if self._gains.shape[-2] > 4 else None

    @property
    def direct21(self) -> Array | None:
        """Gains from terminal 2 to terminal 1, or None if the channel has no direct link."""
        return self._gains[..., 5, :] if self._gains.shape[-2] > 4 else None

    def link(self, name: str) -> Array:
        """The gains of the link with this name, which are zero for an absent direct link."""
        if name not in ALL_LINKS:
            raise ValueError(f"name must be one of {', '.join(ALL_LINKS)}, got {name!r}")
        gains: Array | None = getattr(self, name)
        return np.zeros(self.shape) if gains is None else gains

    @property
    def n(self) -> int:
        """The number of subcarriers."""
        return int(self._gains.shape[-1])

    @property
    def shape(self) -> tuple[int, ...]:
        """(N,), or (B, N) for a batch."""
        return self.up1.shape

    @property
    def reciprocal(self) -> bool:
        """Whether each link has the same gains in both of its directions."""
        pairs = ("up1", "down1"), ("up2", "down2"), DIRECT_LINKS
        return all(np.array_equal(self.link(a), self.link(b)) for a, b in pairs)

    def __getitem__(self, index: int | slice) -> "Channel":
        """One channel, or a slice, of a batch."""
        if self._gains.ndim == 2:
            raise TypeError("only a batch of channels, of shape (B, N), can be indexed")
        if isinstance(index, tuple):
            raise TypeError("a batch takes one index, which picks channels and not subcarriers")
        part = self._pick(index)
        if part._gains.ndim > 3 or part._gains.size == 0:
            raise IndexError(f"{index!r:.60} picks neither a channel nor a batch of them")
        return part

    def _pick(self, index: Any) -> "Channel":
        part = object.__new__(Channel)  # These gains are valid already.
        part._gains = np.ascontiguousarray(self._gains[index])
        part._gains.flags.writeable = False
        return part

    def __reduce__(self) -> tuple[type["Channel"], tuple[Array, ...]]:
        return Channel, tuple(np.moveaxis(self._gains, -2, 0))

    def __repr__(self) -> str:
        return f"Channel(shape={self.shape}, reciprocal={self.reciprocal})"


def _block(given: tuple[Any, ...]) -> Array:
    """Validate the links, and copy them into one array."""
    # A simulator makes a channel for every solve, so plain vectors are checked in one reduction.
    for link in given:
        if type(link) is not np.ndarray or link.ndim != 1 or link.dtype not in _FLOATS:
            return _checked_block(given)
    try:
        block = np.array(given, _FLOATS[0])
    except ValueError:
        block = np.empty(0)  # The lengths differ.
    bits = block.view(_BITS)
    if block.size and bits.item(bits.argmax()) < _INFINITY_BITS:
        return block
    return _checked_block(given)


def _checked_block(given: tuple[ArrayLike, ...]) -> Array:
    """`_block` for any input, with a message that names what is wrong."""
    links = [np.atleast_1d(non_negative(*pair)) for pair in zip(ALL_LINKS, given, strict=False)]
    for name, link in zip(ALL_LINKS, links, strict=False):
        if link.size == 0:
            raise ValueError(f"{name} is empty")
        if link.ndim > 2:
            raise ValueError(f"{name} must have shape (N,) or (B, N), got {link.shape}")
        if link.shape != links[0].shape:
            raise ValueError(
                f"{name} has shape {link.shape} but up1 has shape {links[0].shape}: "
                "all links must have the same length"
            )
    *batch, n = links[0].shape
    return np.stack(links, axis=-2, out=np.empty((*batch, len(links), n)))


def check_channel(channel: object) -> Channel:
    """Require a single channel, not a batch."""
    if not isinstance(channel, Channel):
        raise ValueError(f"channel must be a twr.Channel, got {type(channel).__name__}")
    if channel._gains.ndim != 2:
        raise ValueError(
            f"channel is a batch of shape {channel.shape}: pick one with channel[i], "
            "or solve them all with twr.solve_batch"
        )
    return channel
