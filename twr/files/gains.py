"""From the numbers in a file to power gains, in the unit that the user or the file states."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from twr.files.column import Column
from twr.files.doubt import Doubt
from twr.files.names import meaning, normal
from twr.files.ordering import Vector, snapshot_of, tables_around
from twr.files.tree import Struct
from twr.model.validation import Array

UNITS = {
    "power": "power gains",
    "amplitude": "amplitudes",
    "db": "gains in dB",
    "loss-db": "losses in dB",
}

# Text states a unit unless a number follows, which makes it a setting: "SNR in dB = 10".
_NO_SETTING = r"(?![\])]?\s*(?:[(\[]\w+[)\]])?\s*[=:]?\s*[-+]?[\d.]+\s*(?:$|[,;]|dB|\w+\s*[=:]))"
_STATEMENTS = {
    "db": (r"(?:\bin |\bunits? ?[=:]? ?|[(\[]|\bdb )(?:db|decibels?)\b", r"\blin(ear)?\b"),
    "amplitude": (
        r"\b(?:amplitudes?|magnitudes?)\b|\|[a-z]\w*\||\babs\(",
        r"squar|\^|²|\*\*|power|\bdb\b",
    ),
    "loss-db": (r"(?:loss|losses|attenuation)\b", r"gain|snr|exponent|model"),
}
_LEAST_PATH_LOSS_DB = 20
_DESCRIPTIONS = ("unit", "units", "quantity", "metric", "measure", "scale")
_IN_PARTS = re.compile(r"\breal\b.*\bimag|\bre\W+im\b|\bi/q\b", re.IGNORECASE)
_NAME_PARTS = "Real and imaginary parts need names such as h1_re and h1_im"


def text_around(root: Struct, vector: Vector) -> str:
    """What a file says about a vector's values, apart from its name.

    That is any title or comment, the name of a sheet or struct, and a field such as `unit`.
    """
    lines = []
    for label, table in tables_around(root, vector):
        lines.append(table.preamble)
        said = meaning(table.title or label)
        lines += [f"unit: {word}" for word in (said.unit, said.loss and "loss") if word]
        for name in (name for name in table.names if normal(name) in _DESCRIPTIONS):
            node = table[name]
            texts = node.distinct() if isinstance(node, Column) else [getattr(node, "text", None)]
            lines += [f"unit: {text}" for text in texts]
    return "\n".join(lines)


def _stated_in(text: str) -> list[str]:
    """The units that the text around a table states for its values."""
    flags = re.IGNORECASE | re.MULTILINE
    return [
        unit
        for unit, (claim, denial) in _STATEMENTS.items()
        if re.search(f"(?:{claim}){_NO_SETTING}", text, flags)
        and not re.search(denial, text, flags)
    ]


def power_gains(vector: Vector, units: str | None, text: str = "") -> tuple[Array, str]:
    """A link's power gains, of shape (N,) or (snapshots, N), and in words what the file held.

    `text` is what the file says about its values apart from their names.
    """
    values = vector.leaf.values.reshape(vector.leaf.dims or 1)
    said = meaning(vector.name)
    disagree = units and said.unit in UNITS and not units.endswith(said.unit)
    if disagree and (said.unit == "db" or said.link):
        raise ValueError(
            f"{vector.label} holds {UNITS[str(said.unit)]} by its name, not --units {units}"
        )
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        if values.dtype.kind == "c":
            unit = units or (said.unit if said.unit == "db" or said.link else None)
            if unit in UNITS and unit != "amplitude":
                raise ValueError(f"{vector.label} is complex, so it cannot hold {UNITS[unit]}")
            gains, held = np.abs(values.astype(np.complex128)) ** 2, "complex coefficients"
        else:
            real = values.astype(np.float64)
            unit = _unit(vector, real, units, text)
            gains, held = _CONVERSIONS[unit](real), UNITS.get(unit, "losses, as ratios")
    bad = ~(np.isfinite(gains) & (gains >= 0))
    if bad.any():
        first = int(bad.argmax())
        snapshot, index = divmod(first, gains.shape[-1])
        row = snapshot_of(vector, snapshot)
        place = row.leaf.locate(row.label, index)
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


def _unit(vector: Vector, values: Array, units: str | None, text: str) -> str:
    """The key in `_CONVERSIONS` for real values."""
    said = meaning(vector.name)
    for doubt in _doubts(vector, values, units, text):
        raise doubt
    unit = units or said.unit or "power"
    # A "loss" that is negative in dB, or below 1, is written as a gain already.
    if said.loss and unit == "db" and np.median(values) > 0:
        return "loss-db"
    return "loss" if said.loss and unit == "power" and values.min() > 1 else unit


def _doubts(vector: Vector, values: Array, units: str | None, text: str) -> Iterator[Doubt]:
    """What leaves the unit of real values open."""
    label, said, stated, least = vector.label, meaning(vector.name), _stated_in(text), values.min()
    lossy = "loss-db" in stated and least > (0 if "db" in stated else _LEAST_PATH_LOSS_DB)
    if lossy and (units or said.unit) == "db" and not (said.loss or said.gain):
        yield Doubt(
            f"the file's text speaks of a loss, but {label} would be read as a gain",
            "Add --units loss-db, or put the word gain in the link's name",
        )
    if units:
        return
    if said.unit == "level":
        yield Doubt(
            f"{label} is a received level and not a gain",
            "If only its shape matters, add --units db and --snr-db; "
            "otherwise subtract the transmitted level first",
        )
    if said.part in ("re", "real", "im", "imag"):
        yield Doubt(f"{label} lacks its other part", "If it has none, add --units amplitude")
    if _IN_PARTS.search(text) and re.fullmatch(r"(column|row)\d+", vector.name):
        yield Doubt("the file's text speaks of real and imaginary parts", _NAME_PARTS)
    if said.unit == "amplitude" and (values.max() if said.link else least) < 0:
        yield Doubt(
            f"{label} is a magnitude by its name, but has negative values",
            "Say what they are with --units db or --units amplitude",
        )
    if said.unit:
        return
    if said.loss and least > 1 and "lin" not in vector.name.lower():
        yield Doubt(
            f"{label} is a loss by its name, but in no stated unit",
            "Add --units loss-db, or --units power if it is a ratio of powers",
        )
    if lossy or (stated and stated != ["loss-db"]):
        flag = "loss-db" if lossy else stated[0]
        yield Doubt(
            f"the file's text speaks of {UNITS[flag]}, but {label} has no unit",
            f"Add --units {flag} if that is what it holds, or else --units power",
        )
    if re.fullmatch(r"s\d\d", said.stem) and least >= 0:
        yield Doubt(
            f"{label} is an S-parameter in no stated unit",
            "Add --units amplitude for magnitudes, or --units power for their squares",
        )


def _cause(value: np.number) -> str:
    if np.isnan(value):
        return "the value is missing (NaN)"
    return f"{value:g} is too large for a gain" if np.isfinite(value) else f"{value} is not finite"
