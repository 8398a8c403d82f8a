"""What is solved on each fade. A worker needs only this module's `solve_chunk`."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twr import strategies
from twr.channels.fading import mean_gains
from twr.model.channel import LINKS, Channel
from twr.model.validation import Array, real_array, require
from twr.regions.points import Points, solve_points

MAX_CELLS = 100_000
_MAX_DB = 300


class Grid(NamedTuple):
    """The cells of a sweep: every SNR with every rho and every strategy."""

    snr_db: tuple[float, ...]
    snr2_db: tuple[float, ...]
    """Terminal 2's SNR, for each entry of `snr_db`."""
    rho: tuple[float, ...]
    strategy: tuple[str, ...]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.snr_db), len(self.rho), len(self.strategy)


def make_grid(
    snr_db: ArrayLike, snr2_db: ArrayLike | None, rho: ArrayLike, strategy: str | Iterable[str]
) -> Grid:
    """Validate the axes of a sweep."""
    first = _levels("snr_db", snr_db)
    second = first if snr2_db is None else _levels("snr2_db", snr2_db)
    if first.size != second.size and 1 not in (first.size, second.size):
        raise ValueError(
            f"snr2_db must be one number or as long as snr_db ({first.size}), got {second.size}"
        )
    first, second = np.broadcast_arrays(first, second)
    ratios = _axis("rho", rho)
    require("rho", ratios, ratios >= 0, "between 0 and infinity")
    several = isinstance(strategy, Iterable) and not isinstance(strategy, str)
    names = tuple(strategies.get(name).name for name in (strategy if several else [strategy]))
    if not names:
        raise ValueError("strategy is empty")
    grid = Grid(tuple(first.tolist()), tuple(second.tolist()), tuple(ratios.tolist()), names)
    if (cells := math.prod(grid.shape)) > MAX_CELLS:
        raise ValueError(
            f"a sweep has at most {MAX_CELLS} combinations of SNR, rho and strategy, got {cells}"
        )
    return grid


def _axis(name: str, value: ArrayLike) -> Array:
    values = np.atleast_1d(real_array(name, value))
    if values.ndim != 1 or not values.size:
        raise ValueError(f"{name} must be a number or a list of them, got shape {values.shape}")
    return values


def _levels(name: str, value: ArrayLike) -> Array:
    levels = _axis(name, value)
    require(name, levels, np.abs(levels) <= _MAX_DB, f"between -{_MAX_DB} and {_MAX_DB}")
    return levels


def at_snr(fades: Channel, snr_db: float, snr2_db: float) -> Channel:
    """Gains for 0 dB, scaled to each terminal's SNR."""
    levels = np.tile(mean_gains([snr_db, snr2_db]), 1 if fades.reciprocal else 2)
    return Channel(*(x * getattr(fades, link) for x, link in zip(levels, LINKS, strict=False)))


def solve_chunk(grid: Grid, fades: Channel) -> Points:
    """Solve every cell on a batch of B fades at 0 dB. The arrays have shape (B, *grid.shape)."""
    count, n = fades.shape
    power = (float(n), float(n), float(n))
    cells = []
    for levels in zip(grid.snr_db, grid.snr2_db, strict=True):
        channel = at_snr(fades, *levels)
        for rho in grid.rho:
            ratios = np.full(count, rho)
            cells += [solve_points(channel, power, ratios, name) for name in grid.strategy]
    fields = zip(*cells, strict=True)
    return Points(*(np.stack(field, axis=-1).reshape(count, *grid.shape) for field in fields))
