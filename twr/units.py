"""The units in which users give and read powers, and the power at which an SNR is quoted."""

from typing import Any, NamedTuple

SMALL = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
"""Prefixes. They keep their case, as mW is not MW."""


class PowerUnit(NamedTuple):
    """A unit of power. The one without a name leaves numbers as they are."""

    name: str = ""
    watts: float = 1.0
    """What 1 stands for, or in decibels 0."""
    decibels: bool = False

    def express(self, watts: Any) -> Any:
        """A power, or an array of them, in this unit."""
        import numpy as np

        with np.errstate(divide="ignore"):
            return 10 * np.log10(watts / self.watts) if self.decibels else watts / self.watts

    def text(self, watts: float, digits: int = 6) -> str:
        """A power with the name of this unit."""
        level = self.express(watts)
        return f"{round(level, digits) if self.decibels else level:z.{digits}g} {self.name}".strip()


_DECIBELS = {"dbm": PowerUnit("dBm", 1e-3, True), "dbw": PowerUnit("dBW", 1.0, True)}
_PREFIXES = SMALL | {"k": 1e3}


def power_unit(name: str | None) -> PowerUnit:
    """The unit with a name such as "W", "mW" or "dBm"."""
    if not name:
        return PowerUnit()
    text = str(name)
    if text.lower() in _DECIBELS:
        return _DECIBELS[text.lower()]
    if text[-1] in "wW" and text[:-1] in _PREFIXES:
        return PowerUnit(f"{text[:-1]}W", _PREFIXES[text[:-1]])
    raise ValueError(f"unit must be one such as W, mW or dBm, got {name!r}")


def quoted_budgets(power: Any, total: float | None, n: int) -> tuple[float, float, float]:
    """What each node spreads evenly when a link's SNR is quoted.

    That is its budget, or else a third of the total, or else 1 on each subcarrier.
    """
    each = float(n) if total is None else total / 3
    p1, p2, pr = (each,) * 3 if power is None else power
    return p1, p2, pr
