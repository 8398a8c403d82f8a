"""Option values with units: 200mW, -101dBm, 15kHz, 300ns."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

import click

from twr.units import SMALL, PowerUnit, power_unit

QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]*)")
_LARGE = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def _plain(text: object) -> str:
    return str(text).strip().replace("−", "-")


class WithUnit(float):
    """A value that the user gave with a unit."""

    unit: str

    def __new__(cls, value: float, unit: str = "") -> Self:
        number = super().__new__(cls, value)
        number.unit = unit
        return number


class Density(WithUnit):
    """A power in each hertz of bandwidth."""


class Quantity(click.ParamType):  # type: ignore[type-arg]
    """A number with an optional unit, converted to the SI unit."""

    def __init__(
        self,
        name: str,
        unit: str,
        prefixes: Mapping[str, float],
        examples: str,
        *,
        decibels: Mapping[str, float] | None = None,
        zero: bool = False,
    ) -> None:
        self.name = name
        self._unit, self._prefixes, self._examples = unit, prefixes, examples
        self._decibels, self._zero = decibels or {}, zero

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        match = QUANTITY.fullmatch(_plain(value))
        number = self._scale(float(match[1]), match[2]) if match else None
        if number is None:
            self.fail(f"{value!r} is not a {self.name} such as {self._examples}", param, ctx)
        if not 0 <= number < math.inf or (number == 0 and not self._zero):
            rule = "zero or more" if self._zero else "above zero"
            self.fail(f"{value!r} must be finite and {rule}, such as {self._examples}", param, ctx)
        return WithUnit(number, match[2]) if match and match[2] else number

    def _scale(self, number: float, unit: str) -> float | None:
        if not unit:
            return number
        if unit.lower() in self._decibels:
            level = (number + self._decibels[unit.lower()]) / 10
            return 10**level if level < 308 else math.inf
        # The prefix keeps its case: mW is not MW.
        prefix = unit[: -len(self._unit)]
        if unit.lower().endswith(self._unit) and prefix in self._prefixes:
            return number * self._prefixes[prefix]
        return None


class Noise(Quantity):
    """A power, or a power for each hertz."""

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        power, per_hertz = re.subn(r"(?<=[^\W\d])\s*/\s*hz$", "", _plain(value), flags=re.I)
        number = super().convert(power, param, ctx)
        return Density(number, getattr(number, "unit", "")) if per_hertz else number


class Rate(Quantity):
    """Bits per channel use, or with a unit bits per second."""

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        text = re.sub(r"b(its?)?/s(ec)?$", "bps", _plain(value))
        if text.endswith("Bps"):
            self.fail(f"{value!r} is in bytes; give a rate such as {self._examples}", param, ctx)
        return super().convert(text, param, ctx)


class Several(click.ParamType):  # type: ignore[type-arg]
    """Values of one kind, separated by commas. `counts` says how many there may be."""

    name = "list"

    def __init__(
        self, one: Callable[..., float], example: str, counts: tuple[int, ...] = ()
    ) -> None:
        self._one, self._example, self._counts = one, example, counts

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> Any:
        parts = str(value).split(",")
        if self._counts and len(parts) not in self._counts:
            counts = " or ".join(map(str, self._counts))
            self.fail(f"{value!r} must be {counts} values, such as {self._example}", param, ctx)
        return tuple(self._one(part, param, ctx) for part in parts)


class Mask(Several):
    """A cap on the power of all nodes, one for each node, or the path of a file."""

    name = "mask"

    def __init__(self) -> None:
        super().__init__(self._cap, "2.5, or 0dBm,0dBm,10dBm for the three nodes", (1, 3))

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> Any:
        first = re.sub(r"/\s*hz$", "", _plain(value).split(",")[0].strip(), flags=re.I)
        if first.lower() in ("", "inf", "nan") or QUANTITY.fullmatch(first):
            return super().convert(value, param, ctx)
        return Path(str(value))

    @staticmethod
    def _cap(text: str, param: click.Parameter | None, ctx: click.Context | None) -> float:
        return math.inf if text.strip().lower() == "inf" else _CAP.convert(text, param, ctx)


class Ratio(click.ParamType):  # type: ignore[type-arg]
    """A number from 0 to infinity, or a fraction."""

    name = "ratio"

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        top, slash, bottom = _plain(value).partition("/")
        try:
            number = float(top) / (float(bottom) if slash else 1)
        except (ValueError, ZeroDivisionError):
            number = math.nan
        if not number >= 0:
            self.fail(f"{value!r} is not a ratio such as 0, 0.5, 1/3 or inf", param, ctx)
        return number


class Snr(click.ParamType):  # type: ignore[type-arg]
    """One SNR in dB, or one for each terminal."""

    name = "dB[,dB]"

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, ...]:
        parts = value if isinstance(value, tuple) else str(value).split(",")
        matches = [QUANTITY.fullmatch(_plain(part)) for part in parts]
        levels = tuple(float(m[1]) for m in matches if m and m[2].lower() in ("", "db"))
        if len(levels) != len(parts) or len(levels) > 2:
            self.fail(f"{value!r} is not an SNR such as 10, or 10,5 for two terminals", param, ctx)
        return levels


class Level(click.ParamType):  # type: ignore[type-arg]
    """One SNR in dB."""

    name = "dB"

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        match = QUANTITY.fullmatch(_plain(value))
        if not match or match[2].lower() not in ("", "db"):
            self.fail(f"{value!r} is not an SNR such as 5 or -3dB", param, ctx)
        return float(match[1])


def per_channel_use(flag: str, rate: float, spacing: float | None) -> float:
    """A value of the type `RATE` in bits per channel use."""
    if not isinstance(rate, WithUnit):
        return rate
    return rate / _needed(spacing, f"{flag} is given in bit/s")


def per_subcarrier(flag: str, power: float, spacing: float | None) -> float:
    """A power on one subcarrier, which the user may have given for each hertz."""
    if not isinstance(power, Density):
        return float(power)
    return power * _needed(spacing, f"{flag} is given for each hertz")


def _needed(spacing: float | None, reason: str) -> float:
    if spacing is None:
        raise ValueError(f"{reason}, so add the subcarrier spacing, as in --spacing 15kHz")
    return spacing


def rate_text(rate: float, spacing: float | None) -> str:
    """A rate in bits per channel use, and in bit/s if the subcarrier spacing is known."""
    text = f"{rate:.10g} bits per channel use"
    if spacing is None:
        return text
    return f"{text} = {prefixed(rate * spacing, 'bit/s')}"


def prefixed(value: float, unit: str) -> str:
    """A large value with the prefix that suits it, as in 1.5 Mbit/s."""
    prefix = next((prefix for prefix in "GMk" if value >= _LARGE[prefix]), "")
    return f"{value / _LARGE[prefix]:.6g} {prefix}{unit}"


def users_unit(*powers: object) -> PowerUnit:
    """The unit of the first of these values of `POWER` that has one."""
    return power_unit(next((x.unit for x in powers if isinstance(x, WithUnit)), None))


def bit_rates(rates: Mapping[str, Any], spacing: float) -> dict[str, Any]:
    """The entries r12 and r21 in bit/s, under the names that every output gives them."""
    return {f"{name}_bits_per_second": rates[name] * spacing for name in ("r12", "r21")}


_WATTS = SMALL | {"k": 1e3}
_DECIBELS = {"dbm": -30.0, "dbw": 0.0}

POWER = Quantity("power", "w", _WATTS, "0.2, 200mW or 23dBm", decibels=_DECIBELS, zero=True)
NOISE = Noise("power", "w", _WATTS, "1e-13, 0.1pW, -101dBm or -174dBm/Hz", decibels=_DECIBELS)
_CAP = Noise("power", "w", _WATTS, "2.5, 1mW, 0dBm or -40dBm/Hz", decibels=_DECIBELS, zero=True)
MASK = Mask()
RATE = Rate("rate", "bps", _LARGE, "20, 300kbit/s or 1.5Mbps", zero=True)
FREQUENCY = Quantity("frequency", "hz", _LARGE, "15000 or 15kHz")
DURATION = Quantity("duration", "s", SMALL, "3e-7 or 300ns")
RATIO = Ratio()
SNR = Snr()
LEVEL = Level()
