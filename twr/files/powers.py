"""Powers on each subcarrier, as a file gives them: their unit, and the order of their rows."""

import re

import numpy as np
from numpy.typing import NDArray

from twr.files.names import DECIBEL_WATTS, WATTS, power_unit
from twr.files.prose import text_around
from twr.files.tree import Struct, describe
from twr.files.vectors import Vector
from twr.model.validation import Array

_UNIT_IN_TEXT = re.compile(r"(?:\bin |\bunits? ?[=:]? ?|[(\[])([^\W\d]+)", re.IGNORECASE)
_SETTING = re.compile(
    r"\b(?:noise|budgets?)(?: power| floor)? ?(?:in \w+|[(\[]\w+)"
    r"|(?:\bin |[(\[])\w+\W? ?[=:] ?-?\d",
    re.IGNORECASE,
)
"""The unit of something else than the powers, as in "noise in dBm" or "P (dBm): 23"."""


def row_order(index: Array | None, numbers: Array | None) -> NDArray[np.intp] | None:
    """The row for each of the channel's subcarriers, or None if the rows are in that order."""
    if index is None:
        return None
    order = np.argsort(index)
    steps = np.diff(index[order])
    if not steps.all():
        raise ValueError(
            f"subcarrier {index[order][steps.argmin()]:g} has more than one row; "
            "keep one row for each subcarrier"
        )
    # One file may count from 0 and the other from 1.
    if numbers is not None and np.allclose(np.diff(np.sort(numbers)), steps, rtol=1e-6, atol=0):
        order = order[np.argsort(np.argsort(numbers))]
    elif index[-1] < 0 <= index[0] and (np.diff(index) < 0).sum() == 1:
        return None  # The order of an FFT, in which a channel without numbers would be too.
    elif (np.diff(order) != 1).any() and numbers is not None and (np.diff(numbers) < 0).any():
        raise ValueError(
            "its rows are not in the order of their subcarrier numbers, and the channel's rows "
            "are numbered differently; give both files the same numbers"
        )
    return order if (np.diff(order) != 1).any() else None


def in_budget_units(
    root: Struct,
    vectors: list[Vector],
    n: int,
    bare_budget: float | None,
    *,
    infinite: bool = False,
) -> tuple[list[Array], tuple[str, ...]]:
    """The powers, converted from the unit that their names or the text around them state."""
    words = _UNIT_IN_TEXT.findall(_SETTING.sub("", text_around(root, vectors[0])))
    above = {power_unit(f"p {word}") for word in words} - {None}
    units = [power_unit(vector.name) for vector in vectors]
    stated = set(filter(None, units)) or above
    if len(stated) > 1 and None in units:
        raise ValueError("it mentions several units of power; name each column as in 'p1 (mW)'")
    units = [unit or next(iter(stated), None) for unit in units]
    powers = [
        _powers(v, n, unit in DECIBEL_WATTS, infinite)
        for v, unit in zip(vectors, units, strict=True)
    ]
    factors = [(WATTS | DECIBEL_WATTS).get(unit or "w", 1.0) for unit in units]
    if all(unit is None or WATTS.get(unit) == 1 for unit in units):
        return powers, ()
    spent = max(float(values.sum()) for values in powers)
    if bare_budget and len(set(factors)) == 1 and bare_budget / 10 < spent < bare_budget * 10:
        return powers, ("the budgets have no unit, and fit the unit of these powers",)
    converted = [values * factor for values, factor in zip(powers, factors, strict=True)]
    return converted, ("its powers were converted to watts, the unit of the budgets",)


def _powers(vector: Vector, n: int, decibels: bool, infinite: bool) -> Array:
    label, leaf = vector.label, vector.leaf
    if leaf.size != n or len(leaf.dims) > 1:
        raise ValueError(f"{label} {describe(leaf)} does not fit a channel of {n} subcarriers")
    if vector.said.unit == "db":
        raise ValueError(f"{label} is in dB of no known power; name it as in 'p1 (dBm)' or dBW")
    values = leaf.values.ravel()
    if decibels:
        with np.errstate(over="ignore", invalid="ignore"):
            values = 10 ** (values / 10)
    bad = (np.isnan(values) if infinite else ~np.isfinite(values)) | (values.imag != 0)
    if bad.any():
        index = int(bad.argmax())
        raise ValueError(
            f"{leaf.locate(label, index)}: {values[index]} is not a finite real number"
        )
    return np.asarray(values.real, np.float64)
