"""From the numbers in a file to power gains, in the unit that the user or the file states."""

import re
from collections.abc import Callable

import numpy as np

from twr.files.doubt import Doubt
from twr.files.names import normal
from twr.files.prose import claims
from twr.files.tree import Struct
from twr.files.vectors import Vector, beside, snapshot_of
from twr.model.validation import Array

UNITS = {
    "power": "power gains",
    "amplitude": "amplitudes",
    "db": "gains in dB",
    "loss-db": "losses in dB",
}

_LEAST_PATH_LOSS_DB = 20
_LOSS_SYMBOL = re.compile(r"l(p|b|fs)?(\d.*|_.*)?")
_SAY_WHICH = "Say what it holds with --units power, --units amplitude or --units db"
_NAME_PARTS = "Real and imaginary parts need names such as h1_re and h1_im"


def power_gains(root: Struct, vector: Vector, units: str | None) -> tuple[Array, str]:
    """A link's power gains, of shape (N,) or (snapshots, N), and in words what the file held."""
    values = vector.values.reshape(vector.leaf.dims or 1)
    said = vector.said
    disagree = units and said.unit in UNITS and not units.endswith(said.unit)
    disagree = disagree and not re.fullmatch(r"\w+(\^2|sq)", vector.name)  # A square may be in dB.
    if disagree and (vector.name.lower().rstrip(")]").endswith("db") or said.link or root.hint):
        raise ValueError(
            f"{vector.label} holds {UNITS[str(said.unit)]} by its name, not --units {units}"
        )
    if values.dtype.kind == "c":
        unit = units or (said.unit if said.unit == "db" or said.link else None)
        if unit in UNITS and unit != "amplitude":
            raise ValueError(f"{vector.label} is complex, so it cannot hold {UNITS[unit]}")
        gains, held = np.abs(values.astype(np.complex128)) ** 2, "complex coefficients"
    else:
        real = values.astype(np.float64)
        unit = _unit(root, vector, real, units)
        gains, held = _CONVERSIONS[unit](real), UNITS.get(unit, "losses, as ratios")
    bad = ~(np.isfinite(gains) & (gains >= 0))
    if bad.any():
        first = int(bad.argmax())
        snapshot, index = divmod(first, gains.shape[-1])
        place = snapshot_of(vector, snapshot).place(index)
        if unit == "power" and values.flat[first] < 0:
            parts = f"{_NAME_PARTS}. " if (values > 0).any() else ""
            raise Doubt(
                f"{place}: {values.flat[first]:g} is negative, which a power gain cannot be",
                f"{parts}Are the values in dB? Then add --units db",
            )
        raise ValueError(f"{place}: {_cause(values.flat[first])}")
    return gains, held


_CONVERSIONS: dict[str, Callable[[Array], Array]] = {
    "power": lambda values: values + 0.0,  # Adding turns −0 into 0.
    "amplitude": lambda values: values**2,
    "db": lambda values: 10 ** (values / 10),
    "loss-db": lambda values: 10 ** (-values / 10),
    "loss": lambda values: 1 / values,
}


def _unit(root: Struct, vector: Vector, values: Array, units: str | None) -> str:
    """The key in `_CONVERSIONS` for real values."""
    said, claimed = vector.said, claims(root, vector)
    _check_loss(vector, values, units, claimed)
    if not units:
        _check_companions(vector, beside(root, vector))
        _check_stated(vector, values, claimed)
    unit = units or said.unit or "power"
    # A "loss" that is negative in dB, or below 1, is written as a gain already.
    if said.loss and unit == "db" and values.min() >= 0:
        return "loss-db"
    return "loss" if said.loss and unit == "power" and values.min() > 1 else unit


def _is_loss(values: Array, claimed: list[str]) -> bool:
    """Whether the file's text speaks of a loss, and the values could be one in dB."""
    return "loss-db" in claimed and values.min() > (0 if "db" in claimed else _LEAST_PATH_LOSS_DB)


def _check_loss(vector: Vector, values: Array, units: str | None, claimed: list[str]) -> None:
    """Decibels must not be read as a gain where the text, or the symbol L, says they are a loss."""
    said = vector.said
    if (units or said.unit) != "db" or said.gain or vector.vouched:
        return
    symbol = _LOSS_SYMBOL.fullmatch(said.stem) and values.min() > 2 * _LEAST_PATH_LOSS_DB
    named = values.min() < 0 < values.max() if said.loss else symbol
    if named or (_is_loss(values, claimed) and not said.loss):
        raise Doubt(
            f"{'its name' if named else 'the text in the file'} speaks of a loss, but "
            f"{vector.label} would be read as a gain",
            "Add --units loss-db or, if it is a gain, put [:] behind each link's selector",
        )


def _check_companions(vector: Vector, others: list[Vector]) -> None:
    """Without --units, real values must not be one half of a complex coefficient."""
    said, names = vector.said, [other.said for other in others]
    # By itself, "real" may mean measured.
    paired = said.part == "real" and any("im" in (x.part or "") for x in names)
    if paired or said.part in ("re", "im", "imag") or "real_imag" in normal(vector.name):
        raise Doubt(
            f"{vector.label} lacks its other part",
            "To read it alone, add --units amplitude, or --units power if it is a power gain",
        )
    phases = sum(x.role == "phase" and x.numbered for x in names)
    if said.link in ("h1", "h2") and not said.unit and phases == 2:
        raise Doubt(f"{vector.label} has a phase beside it, as a magnitude has", _SAY_WHICH)


def _check_stated(vector: Vector, values: Array, claimed: list[str]) -> None:
    """Without --units, the file must not leave the unit of real values open."""
    label, said, least = vector.label, vector.said, values.min()
    if said.unit == "level":
        raise Doubt(
            f"{label} is a received level and not a gain",
            "If only its shape matters, add --units db and --snr-db; "
            "otherwise subtract the transmitted level first",
        )
    if said.unit == "unclear":
        raise Doubt(f"the words in the name {label} speak for different units", _SAY_WHICH)
    if said.unit == "scaled":
        raise Doubt(
            f"the name {label} states a factor, which is not applied",
            "Add --units power, and allow for the factor in --noise or use --snr-db",
        )
    if "parts" in claimed and re.fullmatch(r"(column|row)\d+", vector.name):
        remedy = f"{_NAME_PARTS}; for power gains, add --units power"
        raise Doubt("the file's text speaks of real and imaginary parts", remedy)
    if said.unit == "amplitude" and (values.max() if said.link else least) < 0:
        raise Doubt(
            f"{label} is a magnitude by its name, but has negative values",
            "Say what they are with --units db or --units amplitude",
        )
    if said.unit:
        return
    if said.loss and least > 1 and "lin" not in vector.name.lower():
        raise Doubt(
            f"{label} is a loss by its name, but in no stated unit",
            "Add --units loss-db, or --units power if it is a ratio of powers",
        )
    stated = next((unit for unit in claimed if unit in ("db", "amplitude")), None)
    if flag := "loss-db" if _is_loss(values, claimed) else stated:
        raise Doubt(
            f"the file's text speaks of {UNITS[flag]}, but {label} has no unit",
            f"Add --units {flag} if that is what it holds, or else --units power",
        )
    if re.fullmatch(r"s\d\d", said.stem) and least >= 0:
        raise Doubt(
            f"{label} is an S-parameter in no stated unit",
            "Add --units amplitude for magnitudes, or --units power for their squares",
        )


def _cause(value: np.number) -> str:
    if np.isnan(value):
        return "the value is missing (NaN)"
    return f"{value:g} is too large for a gain" if np.isfinite(value) else f"{value} is not finite"
