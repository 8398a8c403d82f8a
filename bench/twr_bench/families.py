"""Seeded problems: an ordinary family, one for each trait that troubles solvers, and a mix."""

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np

from twr.model.channel import Channel
from twr.model.validation import Array, Budgets

T = TypeVar("T")


class Problem(NamedTuple):
    channel: Channel
    power: Budgets
    rho: float


@dataclass
class _Draft:
    """A problem in the making. `shape` has a row for each link, `snr_db` a value for each."""

    shape: Array
    snr_db: Array
    power: Array
    rho: float
    unit: float = 1.0
    """The budget at which the links have their SNR is `unit` times N."""


def pick(rng: np.random.Generator, options: Sequence[T], p: Sequence[float] = ()) -> T:
    """The draw of `rng.choice`, which takes longer than solving a small problem."""
    if not p:
        return options[int(rng.integers(len(options)))]
    sums = list(accumulate(p))
    return options[bisect([total / sums[-1] for total in sums], rng.random())]


def _ties(draft: _Draft, rng: np.random.Generator) -> None:
    shape = draft.shape
    match pick(rng, ["flat", "identical", "proportional", "quantised"]):
        case "flat":
            shape[:] = 1
        case "identical":
            shape[:] = shape[0]
            draft.snr_db[:] = draft.snr_db[0]
        case "proportional":
            shape[1::2] = shape[::2]
        case _:
            shape[:] = np.round(shape * pick(rng, [1, 2, 4, 16])) + rng.integers(2)
    if rng.random() < 0.4:
        draft.snr_db[:] = draft.snr_db[0]
    if rng.random() < 0.4:
        shape *= 1 + 10 ** rng.uniform(-13, -4) * rng.uniform(-1, 1, shape.shape)


def _zeros(draft: _Draft, rng: np.random.Generator) -> None:
    shape = draft.shape
    links, n = shape.shape
    match pick(rng, ["null", "scattered", "disjoint", "dead"], p=[0.3, 0.3, 0.3, 0.1]):
        case "null":
            shape[:, rng.random(n) < rng.uniform(0.1, 0.7)] = 0
        case "scattered":
            shape[rng.random(shape.shape) < rng.uniform(0.1, 0.7)] = 0
        case "disjoint":
            first = rng.random(n) < 0.5
            shape[::2, first] = 0
            shape[1::2, ~first] = 0
        case _:
            shape[rng.integers(links)] = 0


def _wide_range(draft: _Draft, rng: np.random.Generator) -> None:
    draft.shape *= 10 ** rng.uniform(-9, 3, draft.shape.shape)


def _extreme_snr(draft: _Draft, rng: np.random.Generator) -> None:
    apart = pick(rng, [0, 10, 80]) * rng.uniform(-0.5, 0.5, draft.snr_db.size)
    draft.snr_db = rng.uniform(-120, 120) + apart


def _extreme_ratio(draft: _Draft, rng: np.random.Generator) -> None:
    end = float(pick(rng, [0, 1e-6, 1e6, math.inf]))
    draft.rho = end if rng.random() < 0.3 else 10 ** rng.uniform(-6, 6)


def _physical_units(draft: _Draft, rng: np.random.Generator) -> None:
    """Watts: the SNR is whatever the noise, the path gains and the budgets make it."""
    links, n = draft.shape.shape
    noise = 10 ** rng.uniform(-20, -9)
    path = 10 ** np.minimum(rng.uniform(-15, -5) + rng.uniform(0, 4, links), -3)
    budgets = 10 ** rng.uniform(-5, 6, pick(rng, [1, 3], p=[0.7, 0.3]))
    draft.unit = budgets[0] / n
    draft.power = np.broadcast_to(budgets / budgets[0], 3)
    draft.snr_db = 10 * np.log10(path / noise * draft.unit)


def _patterns(draft: _Draft, rng: np.random.Generator) -> None:
    """One regular shape, which each link repeats, mirrors or shifts: symmetry breeds cycles."""
    links, n = draft.shape.shape
    index, floor = np.arange(n), pick(rng, [0, 0.01, 0.5, rng.random()])
    masks = index == 0, index % rng.integers(2, 6) == 0, 2 * index < n
    shape = [(index + 1) / n, *(np.where(mask, 1.0, floor) for mask in masks)][rng.integers(4)]
    variants = np.array([shape, shape[::-1], np.roll(shape, 1)])
    draft.shape = variants[rng.integers(3, size=links)]
    if rng.random() < 0.7:
        draft.snr_db[:] = rng.uniform(-25, 25)
        draft.power, draft.rho = np.ones(3), 1.0


# In the order in which they combine: a later trait builds on what the earlier ones left.
_TRAITS: dict[str, Callable[[_Draft, np.random.Generator], None]] = {
    "physical-units": _physical_units,
    "extreme-snr": _extreme_snr,
    "extreme-ratio": _extreme_ratio,
    "wide-range": _wide_range,
    "ties": _ties,
    "zeros": _zeros,
}

FAMILIES = ("ordinary", *_TRAITS, "mixed", "patterns")

_MIXING = {"mixed": 0.35, "patterns": 0.1}
_SIZES = (1, 2, 3, 4, 5, 7, 8, 9, 13, 16, 17, 31, 52, 64, 97)


def draw(family: str, seed: int, n: int | None = None) -> Problem:
    """Problem number `seed` of `family`, on `n` subcarriers or a drawn number below 100.

    "mixed" takes each hard trait with probability 0.35, and "patterns" with 0.1.
    """
    if family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, got {family!r}")
    rng = np.random.default_rng([FAMILIES.index(family), seed])
    draft = _ordinary(rng, n or _SIZES[rng.integers(len(_SIZES))])
    if family == "patterns":
        _patterns(draft, rng)
    chance = _MIXING.get(family, 0)
    for name, trait in _TRAITS.items():
        if name == family or (chance and rng.random() < chance):
            trait(draft, rng)
    gains = draft.shape * (10 ** (draft.snr_db / 10) / draft.unit)[:, None]
    p1, p2, pr = (draft.power * (draft.unit * gains.shape[1])).tolist()
    return Problem(Channel(*gains), (p1, p2, pr), draft.rho)


def _ordinary(rng: np.random.Generator, n: int) -> _Draft:
    """Rayleigh fading, over 4 taps or independent, at −10 to 40 dB."""
    links = 2 if rng.random() < 0.5 else 4
    taps = n if rng.random() < 0.3 else min(4, n)
    response = np.fft.fft(rng.normal(size=(links, taps, 2)) @ [1, 1j], n)
    apart = rng.uniform(-10, 10, links) * (rng.random() < 0.5)
    return _Draft(
        shape=np.abs(response) ** 2 / (2 * taps),
        snr_db=rng.uniform(-10, 40) + apart,
        power=10 ** (rng.uniform(-1, 1, 3) * (rng.random() < 0.4)),
        rho=float(pick(rng, [1, 1, 1, 0.1, 0.3, 0.7, 1.5, 3, 10])),
    )
