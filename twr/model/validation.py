"""Turn what a user passes into numbers, or say what is wrong with it."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Budgets: TypeAlias = tuple[float, float, float]


def real_array(name: str, value: object) -> Array:
    """Convert `value` to doubles, or say why it does not hold real numbers."""
    if isinstance(value, np.ma.MaskedArray):
        require(name, value.data, ~np.ma.getmaskarray(value), "free of masked entries")
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and not any(isinstance(v, str | None) for v in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold real numbers in a regular shape: {error}") from None
    if array.dtype.kind == "c":
        where = _first(name, array, array.imag != 0) if array.size else f"{name} is empty"
        raise ValueError(
            f"{name} must be real, but {where}, which is complex; "
            "the power gain of a coefficient h is abs(h)**2 / noise"
        )
    if array.dtype.kind not in "fiu":
        raise ValueError(f"{name} must hold real numbers, got {value!r:.60}")
    return array.astype(np.float64, copy=False)


def require(name: str, array: NDArray[Any], good: NDArray[np.bool_], rule: str) -> None:
    """Raise a ValueError that names the first entry of `array` that is not `good`."""
    if not good.all():
        raise ValueError(f"{name} must be {rule}, but {_first(name, array, ~good)}")


def _first(name: str, array: NDArray[Any], bad: NDArray[np.bool_]) -> str:
    index = np.unravel_index(np.argmax(bad), array.shape)
    label = f"{name}[{', '.join(map(str, index))}]" if index else name
    return f"{label} is {array[index]}"


def non_negative(name: str, value: object) -> Array:
    """Convert `value` to doubles that are finite and not negative."""
    array = real_array(name, value)
    if array.size and not (array.min() >= 0 and array.max() < math.inf):
        require(name, array, np.isfinite(array) & (array >= 0), "finite and non-negative")
    return array


def check_power(power: object) -> Budgets:
    """Turn one number or three into (P1, P2, PR)."""
    # Plain numbers skip NumPy, which would cost as much as solving a small problem.
    if (type(power) is float or type(power) is int) and 0 <= power < 1e308:
        budget = float(power)
        return budget, budget, budget
    values: Any = power if type(power) is tuple and len(power) == 3 else (power, power, power)
    for value in values:
        if not ((isinstance(value, float) or type(value) is int) and 0 <= value < 1e308):
            array = non_negative("power", power)
            if array.shape not in ((), (3,)):
                raise ValueError(
                    f"power must be one number or (P1, P2, PR), got shape {array.shape}"
                )
            values = tuple(np.broadcast_to(array, 3))
            break
    return float(values[0]), float(values[1]), float(values[2])


def check_number(name: str, value: object) -> float:
    """Require one real number."""
    if type(value) is float:
        return value
    if type(value) is int and abs(value) < 1e308:
        return float(value)
    array = real_array(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, got shape {array.shape}")
    return float(array)


def check_amount(name: str, value: object) -> float:
    """Require one finite number that is not negative."""
    number = check_number(name, value)
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be finite and non-negative, got {number}")
    return number


def check_rho(rho: object) -> float:
    """Require a rate ratio from 0 to infinity."""
    value = check_number("rho", rho)
    if not value >= 0:
        raise ValueError(f"rho must be between 0 and infinity, got {value}")
    return value


def check_tol(tol: object) -> float:
    """Require a relative tolerance."""
    value = check_number("tol", tol)
    if not 0 < value < 1:
        raise ValueError(f"tol must be above 0 and below 1, got {value}")
    return value


def check_threads(threads: object) -> int:
    """Require a positive count."""
    if isinstance(threads, bool) or not isinstance(threads, int | np.integer) or threads < 1:
        raise ValueError(f"threads must be a positive integer or None, got {threads!r}")
    return int(threads)
