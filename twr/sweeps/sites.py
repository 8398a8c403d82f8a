"""The conditions that a sweep steps through, and what each does to the fades and the budgets."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twr.channels.fading import mean_gains
from twr.files.loading import distinct_links
from twr.model.channel import DIRECT_LINKS, LINKS, Channel
from twr.model.problem import POWERS
from twr.model.validation import Array, check_number, non_negative, real_array, require
from twr.posing import power_rows
from twr.units import quoted_budgets

DEFAULT_EXPONENT = 3.0
_MAX_EXPONENT = 10
_MAX_DB = 300
_NEAREST = 1e-6  # The path gain grows without limit as the relay nears a terminal.


class Site(NamedTuple):
    """One step of a sweep. The fields are columns of its table, unless they are None."""

    snr_db: float | None = None
    snr2_db: float | None = None
    p1: float | None = None
    p2: float | None = None
    pr: float | None = None
    total: float | None = None
    position: float | None = None
    """The relay's distance from terminal 1, as a share of the distance between the terminals."""

    def budgets(self, n: int, priced: bool) -> Any:
        """The argument `power` of `twr.solve`. An objective that is `priced` needs none."""
        if self.p1 is not None:
            return self.p1, self.p2, self.pr
        default = self.snr_db is not None and self.total is None and not priced
        return (float(n),) * 3 if default else None

    def quoted(self, n: int) -> float:
        """The budget at which the SNR holds."""
        budgets = quoted_budgets(self.budgets(n, False), self.total, n)
        return budgets[0] if len(set(budgets)) == 1 else sum(budgets) / 3


class Paths(NamedTuple):
    """What sets the links' mean gains besides the SNR. A field that does not apply is None."""

    exponent: float | None = None
    direct_snr_db: float | None = None
    direct_offset_db: float | None = None
    snr_budget: float | None = None
    """The budget at which the SNR holds, if it is not the mean of the three nodes' budgets."""

    @property
    def direct(self) -> bool:
        """Whether a model gets a link between the terminals."""
        return (self.exponent, self.direct_snr_db, self.direct_offset_db) != (None,) * 3

    def gains(self, fades: Channel, site: Site) -> Channel:
        """The channel that these fades make at this site."""
        levels, per_budget = np.ones(2), 1.0
        if site.snr_db is not None:
            per_budget = fades.n / (self.snr_budget or site.quoted(fades.n))
            levels = mean_gains(np.array([site.snr_db, site.snr2_db])) * per_budget
        direct = _between(levels) * 10 ** ((self.direct_offset_db or 0) / 10)
        if self.direct_snr_db is not None:
            direct = 10 ** (self.direct_snr_db / 10) * per_budget
        if site.position is not None and self.exponent is not None:
            levels = levels * np.array([site.position, 1 - site.position]) ** -self.exponent
        return _scaled(fades, levels, direct)


def at_common_level(fades: Channel, each_terminal: bool) -> Channel:
    """Scale all fades by one factor, or by one for each terminal, to a mean gain of 1."""
    means = np.array([(gains / gains.size).sum() for gains in map(fades.link, LINKS)])
    levels = (means / 2).reshape(2, 2).sum(axis=0)
    if not each_terminal:
        levels[:] = (levels / 2).sum()
    if not (levels >= np.finfo(float).tiny).all():
        raise ValueError("the gains are all zero, so they cannot be scaled to an SNR")
    return _scaled(fades, 1 / levels, _between(1 / levels))


def _between(levels: Array) -> float:
    """A direct link belongs to both terminals, so it gets the geometric mean of their factors."""
    first, second = levels.tolist()
    return float(first) if first == second else math.sqrt(first) * math.sqrt(second)


def _scaled(fades: Channel, levels: Array, direct: float) -> Channel:
    factors = dict(zip(LINKS, np.tile(levels, 2), strict=True))
    factors |= dict.fromkeys(DIRECT_LINKS, direct)
    with np.errstate(over="ignore"):  # `Channel` refuses what overflows.
        return Channel(**{x: factors[x] * gains for x, gains in distinct_links(fades).items()})


def make_levels(
    snr_db: ArrayLike | None,
    snr2_db: ArrayLike | None,
    power: ArrayLike | None,
    total: ArrayLike | None,
) -> list[Site]:
    """Validate the SNRs or the budgets. Lists that are given together step together."""
    if snr_db is None and snr2_db is not None:
        raise ValueError("snr2_db is terminal 2's SNR, so it needs snr_db for terminal 1's")
    columns: dict[str, Array] = {}
    if snr_db is not None:
        columns["snr_db"] = _decibels("snr_db", snr_db)
        columns["snr2_db"] = _decibels("snr2_db", snr_db if snr2_db is None else snr2_db)
    if power is not None:
        each = power_rows(power)
        columns |= zip(POWERS, np.broadcast_to(each, (len(each), 3)).T, strict=True)
    if total is not None:
        columns["total"] = non_negative("total", axis("total", total))
    sizes = {"power" if x in POWERS else x: c.size for x, c in columns.items()}
    several = [name for name, size in sizes.items() if size > 1]
    if snr_db is not None and (budgets := [x for x in several if x in ("power", "total")]):
        raise ValueError(
            f"snr_db scales the gains to the budgets, so several values of {budgets[0]} would "
            "change nothing: sweep one or the other"
        )
    if len(several) > 1 and sizes[several[0]] != sizes[several[1]]:
        first, second = several
        raise ValueError(
            f"{second} must be one number or as long as {first} ({sizes[first]}), "
            f"got {sizes[second]}"
        )
    rows = zip(*(column.tolist() for column in np.broadcast_arrays(*columns.values())), strict=True)
    levels = [Site(**dict(zip(columns, row, strict=True))) for row in rows] or [Site()]
    if snr_db is not None and levels[0].quoted(1) == 0:
        raise ValueError("no SNR can be reached with a power of 0")
    return levels


def make_positions(position: ArrayLike | None) -> list[float | None]:
    """Validate the relay's positions."""
    if position is None:
        return [None]
    places = axis("position", position)
    inside = (places >= _NEAREST) & (places <= 1 - _NEAREST)
    require("position", places, inside, "between the terminals, which are at 0 and 1")
    return list(places.tolist())


def make_paths(
    placed: bool,
    exponent: float | None,
    direct_snr_db: float | None,
    direct_offset_db: float | None,
) -> Paths:
    """Validate the path loss and the direct link. `placed` says that the relay has a position."""
    if placed:
        exponent = DEFAULT_EXPONENT if exponent is None else check_number("exponent", exponent)
        if not 0 <= exponent <= _MAX_EXPONENT:
            raise ValueError(f"exponent must be between 0 and {_MAX_EXPONENT}, got {exponent:g}")
    elif exponent is not None:
        raise ValueError("exponent sets the path loss to the relay, so it needs a position")
    if direct_snr_db is not None and direct_offset_db is not None:
        raise ValueError("give the direct link's SNR or its offset, not both")
    given = {"direct_snr_db": direct_snr_db, "direct_offset_db": direct_offset_db}
    levels = {
        name: float(_decibels(name, check_number(name, value))[0])
        for name, value in given.items()
        if value is not None
    }
    return Paths(exponent, **levels)


def axis(name: str, value: ArrayLike) -> Array:
    """One number or a list of them, as a vector."""
    values = np.atleast_1d(real_array(name, value))
    if values.ndim != 1 or not values.size:
        raise ValueError(f"{name} must be a number or a list of them, got shape {values.shape}")
    return values


def _decibels(name: str, value: ArrayLike) -> Array:
    levels = axis(name, value)
    require(name, levels, np.abs(levels) <= _MAX_DB, f"between -{_MAX_DB} and {_MAX_DB}")
    return levels
