"""The share of time at which both phases carry the same rate."""

import math
from typing import NamedTuple

from twr.kernels.jit import lean_inline
from twr.solvers.newton.model import EPS, Tangent, Three


class Shares(NamedTuple):
    """t and 1 − t, kept apart because either can be tiny."""

    access: float
    broadcast: float


@lean_inline
def _forecast(line: Tangent, tau: float) -> tuple[float, float]:
    """The phase's rate in a time `tau`, and its derivative, if only the water level changed."""
    allowed = line.budgets / tau
    growth = (allowed - line.spent) / line.active
    # Padé's approximant saves a call where it is better than the forecast itself.
    log = growth / (1 + 0.5 * growth) if abs(growth) < 0.1 else math.log1p(growth)
    rate = line.rate + line.active * log
    return tau * rate, max(rate - allowed / (1 + growth), EPS * rate)


@lean_inline
def crossing(access: Tangent, broadcast: Tangent, error: float) -> Three:
    """The bound for every t, where the two tangents cross, and each phase's weight in it.

    `error` is the allowance for the relative rounding error of the rates.
    """
    phi1 = max(access.rate - access.spent, 0.0) + error * access.rate
    phi2 = max(broadcast.rate - broadcast.spent, 0.0) + error * broadcast.rate
    if access.budgets + phi1 <= broadcast.budgets:
        nu1, nu2 = 1.0, 0.0
    elif broadcast.budgets + phi2 <= access.budgets:
        nu1, nu2 = 0.0, 1.0
    else:
        nu1, nu2 = phi2 / (phi1 + phi2), phi1 / (phi1 + phi2)
    bound = nu1 * access.budgets + nu2 * broadcast.budgets + max(nu1 * phi1, nu2 * phi2)
    return bound, nu1, nu2


@lean_inline
def balance(access: Tangent, broadcast: Tangent, shares: Shares, tol: float) -> Shares:
    """Newton's method from `shares` on the forecast rates, which needs no pass."""
    t, rest = shares
    for _ in range(60):
        (rate1, slope1), (rate2, slope2) = _forecast(access, t), _forecast(broadcast, rest)
        if not abs(rate2 - rate1) > 0.01 * tol * rate1:
            break
        change = (rate2 - rate1) / (slope1 + slope2)
        # A phase shorter than EPS would free no time that a double can hold.
        change = min(max(change, max(t / 16, EPS) - t), rest - max(rest / 16, EPS))
        t, rest = t + change, rest - change
        # What is left after so short a step is of the order of the forecasts' own error.
        if abs(change) <= 0.03 * min(t, rest):
            break
    # 1 − t must be a double too. Round in favour of the short phase.
    if t <= rest:
        return Shares(t, 1 - t)
    t = 1 - rest
    if 1 - t < rest:
        t -= EPS / 2
    return Shares(t, 1 - t)
