"""From the numbers in a file to power gains."""

import numpy as np

from twr.files.names import stated_unit
from twr.files.ordering import Vector, snapshot_of
from twr.model.validation import Array

UNITS = {"power": "power gains", "amplitude": "amplitudes", "db": "gains in dB"}


def power_gains(vector: Vector, units: str | None) -> tuple[Array, str]:
    """A link's power gains, of shape (N,) or (snapshots, N), and in words what the file held."""
    values = vector.leaf.values.reshape(vector.leaf.dims or 1)
    stated = stated_unit(vector.name)
    if units and stated and units != stated:
        raise ValueError(f"{vector.label} holds {UNITS[stated]} by its name, not --units {units}")
    unit = units or stated
    with np.errstate(over="ignore", invalid="ignore"):
        if values.dtype.kind == "c":
            if unit in ("power", "db"):
                raise ValueError(f"{vector.label} is complex, so it cannot hold {UNITS[unit]}")
            gains, held = np.abs(values.astype(np.complex128)) ** 2, "complex coefficients"
        else:
            gains, held = _from_real(values.astype(np.float64), unit), UNITS[unit or "power"]
    bad = ~(np.isfinite(gains) & (gains >= 0))
    if bad.any():
        first = int(bad.argmax())
        snapshot, index = divmod(first, gains.shape[-1])
        row = snapshot_of(vector, snapshot)
        raise ValueError(f"{row.leaf.locate(row.label, index)}: {_cause(values.flat[first], unit)}")
    return gains, held


def _from_real(values: Array, unit: str | None) -> Array:
    if unit == "db":
        return np.asarray(10 ** (values / 10))
    return values**2 if unit == "amplitude" else values + 0.0  # Adding turns −0 into 0.


def _cause(value: np.number, unit: str | None) -> str:
    if np.isnan(value):
        return "the value is missing (NaN)"
    if unit in (None, "power") and not np.iscomplexobj(value) and value < 0:
        return (
            f"{value:g} is negative, which a power gain cannot be. Are the values in dB? "
            "Then add --units db (or --units amplitude for real coefficients)"
        )
    return f"{value:g} is too large for a gain" if np.isfinite(value) else f"{value} is not finite"
