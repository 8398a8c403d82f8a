"""The inputs of a problem, and their validation."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Budgets: TypeAlias = tuple[float, float, float]

LINKS = ("up1", "up2", "down1", "down2")


def real_array(name: str, value: object) -> Array:
    """Convert `value` to doubles, or say why it does not hold real numbers."""
    if isinstance(value, np.ma.MaskedArray):
        require(name, value.data, ~np.ma.getmaskarray(value), "free of masked entries")
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and not any(isinstance(v, str | None) for v in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold real numbers in a regular shape: {error}") from None
    if array.dtype.kind == "c":
        where = _first(name, array, array.imag != 0) if array.size else f"{name} is empty"
        raise ValueError(
            f"{name} must be real, but {where}, which is complex; "
            "the power gain of a coefficient h is abs(h)**2 / noise"
        )
    if array.dtype.kind not in "fiu":
        raise ValueError(f"{name} must hold real numbers, got {value!r:.60}")
    return array.astype(np.float64, copy=False)


def require(name: str, array: NDArray[Any], good: NDArray[np.bool_], rule: str) -> None:
    """Raise a ValueError that names the first entry of `array` that is not `good`."""
    if not good.all():
        raise ValueError(f"{name} must be {rule}, but {_first(name, array, ~good)}")


def _first(name: str, array: NDArray[Any], bad: NDArray[np.bool_]) -> str:
    index = np.unravel_index(np.argmax(bad), array.shape)
    label = f"{name}[{', '.join(map(str, index))}]" if index else name
    return f"{label} is {array[index]}"


def non_negative(name: str, value: object) -> Array:
    """Convert `value` to doubles that are finite and not negative."""
    array = real_array(name, value)
    if array.size and not (array.min() >= 0 and array.max() < math.inf):
        require(name, array, np.isfinite(array) & (array >= 0), "finite and non-negative")
    return array


class Channel:
    """Power gains divided by noise power, one for each subcarrier and link.

    `up1` and `up2` lead from the terminals to the relay, `down1` and `down2` from the relay to
    the terminals. A missing downlink equals its uplink. Each has shape (N,), or (B, N) for a batch
    of B channels. The channel keeps a read-only copy.
    """

    __slots__ = ("_gains",)

    def __init__(
        self,
        up1: ArrayLike,
        up2: ArrayLike,
        down1: ArrayLike | None = None,
        down2: ArrayLike | None = None,
    ) -> None:
        given = [up1, up2]
        if down1 is not None or down2 is not None:
            given += [up1 if down1 is None else down1, up2 if down2 is None else down2]
        links = [np.atleast_1d(non_negative(*pair)) for pair in zip(LINKS, given, strict=False)]
        for name, link in zip(LINKS, links, strict=False):
            if link.size == 0:
                raise ValueError(f"{name} is empty")
            if link.ndim > 2:
                raise ValueError(f"{name} must have shape (N,) or (B, N), got {link.shape}")
            if link.shape != links[0].shape:
                raise ValueError(
                    f"{name} has shape {link.shape} but up1 has shape {links[0].shape}: "
                    "all links must have the same length"
                )
        # One C-ordered block of shape ([B,] 2 or 4, N) is what the compiled solvers take.
        *batch, n = links[0].shape
        self._gains: Array = np.stack(links, axis=-2, out=np.empty((*batch, len(links), n)))
        self._gains.flags.writeable = False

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
        return self._gains[..., -2, :]

    @property
    def down2(self) -> Array:
        """Gains from the relay to terminal 2."""
        return self._gains[..., -1, :]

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
        """Whether each downlink equals its uplink."""
        return np.array_equal(self._gains[..., :2, :], self._gains[..., -2:, :])

    def __getitem__(self, index: int | slice) -> "Channel":
        """One channel, or a slice, of a batch."""
        if self._gains.ndim == 2:
            raise TypeError("only a batch of channels, of shape (B, N), can be indexed")
        if isinstance(index, tuple):
            raise TypeError("a batch takes one index, which picks channels and not subcarriers")
        gains = np.ascontiguousarray(self._gains[index])
        if gains.ndim > 3 or gains.size == 0:
            raise IndexError(f"{index!r:.60} picks neither a channel nor a batch of them")
        part = object.__new__(Channel)  # These gains are valid already.
        part._gains, gains.flags.writeable = gains, False
        return part

    def __reduce__(self) -> tuple[type["Channel"], tuple[Array, ...]]:
        return Channel, tuple(np.moveaxis(self._gains, -2, 0))

    def __repr__(self) -> str:
        return f"Channel(shape={self.shape}, reciprocal={self.reciprocal})"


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


def check_power(power: object) -> Budgets:
    """Turn one number or three into (P1, P2, PR)."""
    # Plain numbers skip NumPy, which would cost as much as solving a small problem.
    values: Any = power if type(power) is tuple and len(power) == 3 else (power, power, power)
    for value in values:
        if not ((isinstance(value, float) or type(value) is int) and 0 <= value < 1e308):
            array = non_negative("power", power)
            if array.shape not in ((), (3,)):
                raise ValueError(
                    f"power must be one number or (P1, P2, PR), got shape {array.shape}"
                )
            values = tuple(np.broadcast_to(array, 3))
            break
    return float(values[0]), float(values[1]), float(values[2])


def check_number(name: str, value: object) -> float:
    """Require one real number."""
    if type(value) is float:
        return value
    array = real_array(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, got shape {array.shape}")
    return float(array)


def check_rho(rho: object) -> float:
    """Require a rate ratio from 0 to infinity."""
    value = check_number("rho", rho)
    if not value >= 0:
        raise ValueError(f"rho must be between 0 and infinity, got {value}")
    return value


def check_tol(tol: object) -> float:
    """Require a relative tolerance."""
    value = check_number("tol", tol)
    if not 0 < value < 1:
        raise ValueError(f"tol must be above 0 and below 1, got {value}")
    return value


def check_threads(threads: object) -> int:
    """Require a positive count."""
    if isinstance(threads, bool) or not isinstance(threads, int | np.integer) or threads < 1:
        raise ValueError(f"threads must be a positive integer or None, got {threads!r}")
    return int(threads)


def direction(rho: float) -> tuple[float, float]:
    """(R12, R21) per unit of the objective, which is R12, or R21 when rho is infinite."""
    return (0.0, 1.0) if rho == math.inf else (1.0, rho)
