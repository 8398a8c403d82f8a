"""Decode-and-forward with each budget spread evenly, so that only the time share is chosen."""

import math

import numpy as np
from numpy.typing import NDArray

from twr.model.problem import Problem
from twr.model.validation import Array
from twr.strategies import df
from twr.strategies.definition import Look, Method, Strategy
from twr.strategies.formulas import capacity, least_double, surplus, unit_gains


def _surplus(problem: Problem, weights: Array, prices: Array) -> float:
    """The largest weighted sum of the five limits over t, which is concave in t."""
    x, y, down2, down1 = unit_gains(problem.channel, problem.budgets)
    access, broadcast = np.array([x, y, x + y]), np.array([down2, down1])
    t, rest = problem.timing or _best_shares(weights, access, broadcast)
    bits = weights[:3] @ capacity(t, access).sum(axis=1)
    return float(bits + weights[3:] @ capacity(rest, broadcast).sum(axis=1))


def _best_shares(weights: Array, access: Array, broadcast: Array) -> tuple[float, float]:
    """The maximum lies between two neighbouring doubles. Each phase gets its longer share."""

    def slope(tau: Array, weights: Array, snr: Array) -> Array:
        each: Array = surplus(np.minimum(snr / tau[..., None], 1e308)).sum(axis=-1)
        return each @ weights

    def falling(t: Array) -> NDArray[np.bool_]:
        rising = slope(t, weights[:3], access) > slope(1 - t, weights[3:], broadcast)
        return (t > 0) & ((t >= 1) | ~rising[:, None])

    t = least_double(falling, 1, access.size).item()
    return t, 1 - math.nextafter(t, 0)


STRATEGY = Strategy(
    "df-equal",
    Look("DF, equal power", "#56B4E9", (0, (2, 1))),
    df.PHASES,
    df.LIMITS,
    (Method("newton", "equal_power", options=("shares",)),),
    surplus=_surplus,
    equal_power=True,
)
