"""Tapped delay lines, seen on equally spaced subcarriers."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from twr.channels.profiles import PROFILES
from twr.model.channel import DIRECT_LINKS, LINKS, Channel
from twr.model.validation import Array, check_number, real_array, require

Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None

MODELS = ("rayleigh", "flat", *PROFILES)
"""The names that `draw` takes."""

MAX_SUBCARRIERS = 2**24
_MAX_VALUES = 2**26  # For each link of a batch.
_MAX_TAPS = 2**16
_MAX_DB = 1000


class _Taps(NamedTuple):
    powers: Array
    """They sum to 1."""
    turns: Array | None = None
    """Each tap's phase step from one subcarrier to the next; None for taps one sample apart."""
    specular: bool = False
    """Whether the last tap has a fixed magnitude."""


def rayleigh(
    n: int,
    snr_db: ArrayLike = 10.0,
    *,
    taps: int = 4,
    reciprocal: bool = True,
    seed: Seed = None,
    size: int | None = None,
    direct_snr_db: float | None = None,
) -> Channel:
    """The paper's model: `taps` Rayleigh taps of equal power, one sample apart. See `draw`."""
    return draw(
        "rayleigh",
        n,
        snr_db,
        taps=taps,
        reciprocal=reciprocal,
        seed=seed,
        size=size,
        direct_snr_db=direct_snr_db,
    )


def draw(
    model: str,
    n: int,
    snr_db: ArrayLike = 10.0,
    *,
    taps: int | None = None,
    spacing: float | None = None,
    delay_spread: float | None = None,
    reciprocal: bool = True,
    seed: Seed = None,
    size: int | None = None,
    direct_snr_db: float | None = None,
) -> Channel:
    """Draw a channel of `n` subcarriers whose links fade independently.

    Args:
        model: one of `MODELS`, in any case. "flat" is a single Rayleigh tap.
        n: the number of subcarriers.
        snr_db: the expected gain in dB; one number, or one for each terminal.
        taps: for "rayleigh" only; 4 by default.
        spacing: the subcarrier spacing in Hz; 15e3 by default. "rayleigh" and "flat" do not
            depend on it.
        delay_spread: the RMS delay spread in seconds, for the TDL models only; 300e-9 by default.
        reciprocal: whether each link has the same gains in both directions.
        seed: an integer, a SeedSequence, or a Generator, which is advanced.
        size: B, for a batch of shape (B, n). It equals B successive draws from one Generator.
        direct_snr_db: the expected gain in dB of a direct link between the terminals; by default
            there is none. It changes neither the other links nor how far a Generator advances.
    """
    n = _count("n", n, MAX_SUBCARRIERS)
    if not isinstance(reciprocal, bool | np.bool_):
        raise ValueError(f"reciprocal must be True or False, got {reciprocal!r:.60}")
    line = _taps(model, taps, spacing, delay_spread)
    batch = () if size is None else (_count("size", size, _MAX_VALUES // max(n, line.powers.size)),)
    levels = np.tile(np.broadcast_to(mean_gains(snr_db), 2), 1 if reciprocal else 2)
    pairs = _generator(seed).standard_normal((*batch, levels.size, line.powers.size, 2))
    links: tuple[str, ...] = LINKS[: levels.size]
    if direct_snr_db is not None:
        direct = DIRECT_LINKS[: 1 if reciprocal else 2]
        level = mean_gains(check_number("direct_snr_db", direct_snr_db), "direct_snr_db")
        links, levels = links + direct, np.append(levels, level.repeat(len(direct)))
        pairs = np.concatenate([pairs, _further_normals(pairs, len(direct))], axis=-3)
    fades = pairs.view(np.complex128)[..., 0] / math.sqrt(2)
    if line.specular:
        fades[..., -1] /= np.abs(fades[..., -1])
    fades *= np.sqrt(line.powers)
    gains = (level * _gains(fades[..., i, :], line, n) for i, level in enumerate(levels))
    return Channel(**dict(zip(links, gains, strict=True)))


def _further_normals(pairs: Array, links: int) -> Array:
    """Normal numbers for more links, without taking any from the caller's generator.

    Each channel's first tap seeds a generator of its own. Seeding hashes the bits, so the new links
    are independent of that tap, and a channel gets the same ones alone as in a batch.
    """
    *batch, _, taps, _ = pairs.shape
    seeds = pairs[..., 0, 0, :].reshape(-1, 2).astype("<f8").view("<u4").astype(np.uint32)
    normals = np.empty((len(seeds), links, taps, 2))
    for seed, out in zip(seeds, normals, strict=True):
        np.random.default_rng(seed).standard_normal(out=out)
    return normals.reshape(*batch, links, taps, 2)


def mean_gains(snr_db: ArrayLike, name: str = "snr_db") -> Array:
    """10^(snr_db/10), of shape (1,), or (2,) if each terminal has its own."""
    levels = real_array(name, snr_db)
    if levels.shape not in ((), (1,), (2,)):
        raise ValueError(f"{name} must be one number or one for each terminal, got {snr_db!r:.60}")
    require(name, levels, np.abs(levels) <= _MAX_DB, f"between -{_MAX_DB} and {_MAX_DB}")
    return np.atleast_1d(10 ** (levels / 10))


def _gains(fades: np.ndarray, line: _Taps, n: int) -> Array:
    *batch, count = fades.shape
    if count == 1:
        response = np.broadcast_to(fades, (*batch, n))
    elif line.turns is None:
        # Taps beyond the symbol's length alias onto the first n.
        padded = np.pad(fades, [(0, 0)] * len(batch) + [(0, -count % n)])
        response = np.fft.fft(padded.reshape(*batch, -1, n).sum(axis=-2))
    else:
        # Tap by tap, as a matrix product would round differently with the size of the batch.
        response = np.zeros((*batch, n), complex)
        for tap, turn in enumerate(line.turns):
            response += fades[..., tap, None] * np.exp(-2j * math.pi * turn * np.arange(n))
    return np.asarray(response.real**2 + response.imag**2)


def _taps(model: str, taps: int | None, spacing: float | None, spread: float | None) -> _Taps:
    name = model.lower() if isinstance(model, str) else model
    if name not in MODELS:
        raise ValueError(f"model must be one of {', '.join(MODELS)}, got {model!r}")
    profile = PROFILES.get(name)
    if taps is not None and name != "rayleigh":
        raise ValueError(f"taps applies only to the rayleigh model, not to {name}")
    if spread is not None and not (profile and profile.scalable):
        raise ValueError(f"delay_spread applies only to the TDL models, not to {name}")
    spacing = _positive("spacing", 15e3 if spacing is None else spacing)
    if profile is None:
        count = 1 if name == "flat" else _count("taps", 4 if taps is None else taps, _MAX_TAPS)
        return _Taps(np.full(count, 1 / count))
    unit = 1e-9
    if profile.scalable:
        unit = _positive("delay_spread", 300e-9 if spread is None else spread)
        if unit >= 1:  # Nanoseconds without their unit would give a white channel unnoticed.
            raise ValueError(f"delay_spread is in seconds and must be below 1, got {unit:g}")
    delays, levels = list(profile.delays), list(profile.powers_db)
    if profile.specular_db is not None:
        delays.append(delays[0])
        levels.append(profile.specular_db)
    powers = 10 ** (np.array(levels) / 10)
    turns = np.array(delays) * unit * spacing
    return _Taps(powers / powers.sum(), turns, profile.specular_db is not None)


def _count(name: str, value: object, limit: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 0 < value <= limit:
        raise ValueError(f"{name} must be an integer from 1 to {limit}, got {value!r}")
    return int(value)


def _positive(name: str, value: object) -> float:
    number = check_number(name, value)
    if not 0 < number < 1e100:
        raise ValueError(f"{name} must be positive and finite, got {number}")
    return number


def _generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be a non-negative integer, a SeedSequence or a Generator, got {seed!r:.60}"
        ) from None
