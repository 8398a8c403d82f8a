"""The rates of a given allocation, in plain NumPy that shares no code with the solvers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from twr.model.channel import LINKS, Channel, check_channel
from twr.model.objectives import direction
from twr.model.validation import Array, check_number, check_power, check_rho, real_array, require

Limits = tuple[float, float, float, float, float]

_ROUNDING = 1e-12
_LARGEST_SNR = 1e300


@dataclass(frozen=True)
class Score:
    """What an allocation achieves once it is clipped to feasibility, in bits per channel use."""

    rate: float
    """The objective: `r12`, or `r21` when rho is infinite."""
    r12: float
    r21: float
    feasible: bool
    """Whether the allocation was feasible as given, up to a rounding error of 1e-12."""
    violation: float
    """The largest overspend or negative power relative to its budget, or t's excess."""
    limits: Limits
    """The right-hand sides of the constraints up1, up2, sum, down2 and down1."""


def capacity(tau: float, received: Array) -> Array:
    """τ·log2(1 + received/τ) on each subcarrier."""
    if tau == 0:
        return np.zeros_like(received)
    with np.errstate(over="ignore"):
        nats = np.log1p(received / tau)
    overflowed = np.isinf(nats)
    nats[overflowed] = np.log(received[overflowed]) - math.log(tau)
    return nats * (tau / math.log(2))


def _hops(channel: Channel, t: float, p1: Array, p2: Array, pr: Array) -> list[Array]:
    return [
        capacity(t, channel.up1 * p1),
        capacity(t, channel.up2 * p2),
        capacity(t, channel.up1 * p1 + channel.up2 * p2),
        capacity(1 - t, channel.down2 * pr),
        capacity(1 - t, channel.down1 * pr),
    ]


def _df(channel: Channel, t: float, p1: Array, p2: Array, pr: Array) -> Limits:
    up1, up2, both, down2, down1 = (float(c.sum()) for c in _hops(channel, t, p1, p2, pr))
    return up1, up2, both, down2, down1


def _cutset(channel: Channel, t: float, p1: Array, p2: Array, pr: Array) -> Limits:
    up1, up2, _, down2, down1 = _df(channel, t, p1, p2, pr)
    return up1, up2, math.inf, down2, down1


def _df_subcarrier(channel: Channel, t: float, p1: Array, p2: Array, pr: Array) -> Limits:
    """Each direction's end-to-end limit stands for both of its hops."""
    up1, up2, both, down2, down1 = _hops(channel, t, p1, p2, pr)
    r12, r21 = float(np.minimum(up1, down2).sum()), float(np.minimum(up2, down1).sum())
    return r12, r21, float(both.sum()), r12, r21


def _af(channel: Channel, t: float, p1: Array, p2: Array, pr: Array) -> Limits:
    """The two phases have equal length whatever `t` says."""
    x1, x2 = channel.up1 * p1, channel.up2 * p2
    a = pr / (x1 + x2 + 1)
    r12 = float(capacity(0.5, x1 * (channel.down2 * a / (1 + channel.down2 * a))).sum())
    r21 = float(capacity(0.5, x2 * (channel.down1 * a / (1 + channel.down1 * a))).sum())
    return r12, r21, math.inf, r12, r21


LIMITS: dict[str, Callable[[Channel, float, Array, Array, Array], Limits]] = {
    "df": _df,
    "cutset": _cutset,
    "df-subcarrier": _df_subcarrier,
    "df-equal": _df,
    "af": _af,
    "af-equal": _af,
}


def check_strategy(strategy: object) -> str:
    """Require the name of a strategy."""
    if not isinstance(strategy, str) or strategy not in LIMITS:
        raise ValueError(f"strategy must be one of {', '.join(LIMITS)}, got {strategy!r}")
    return strategy


def objective(limits: Limits, rho: float) -> float:
    """The largest objective that all five limits allow."""
    d12, d21 = direction(rho)
    shares = (d12, d21, d12 + d21, d12, d21)
    return min(limit / share for limit, share in zip(limits, shares, strict=True) if share > 0)


def _clip(name: str, value: ArrayLike, n: int, budget: float) -> tuple[Array, float]:
    """The powers made feasible, and by how much they were not."""
    given = np.atleast_1d(real_array(name, value))
    if given.shape != (n,):
        raise ValueError(f"{name} must have shape ({n},) like the channel, got {given.shape}")
    require(name, given, np.isfinite(given), "finite")
    powers = np.maximum(given, 0)
    spent = float(powers.sum())
    excess = max(spent - budget, -float(given.min()), 0.0)
    if spent > budget:
        powers *= budget / spent
    if budget == 0:
        return powers, math.inf if excess else 0.0
    return powers, excess / budget


def score(
    channel: Channel,
    power: ArrayLike,
    t: float,
    p1: ArrayLike,
    p2: ArrayLike,
    pr: ArrayLike,
    rho: float = 1.0,
    strategy: str = "df",
) -> Score:
    """Score anybody's allocation: the time share `t` and three power vectors of shape (N,).

    An infeasible allocation is clipped first: `t` to [0, 1], negative powers to 0, and an
    overspent budget by scaling that node's powers down. The equal-power strategies are scored by
    the formulas of "df" and "af".
    """
    n = check_channel(channel).n
    budgets, rho, t = check_power(power), check_rho(rho), check_number("t", t)
    if not math.isfinite(t):
        raise ValueError(f"t must be finite, got {t}")
    given = zip(("p1", "p2", "pr"), (p1, p2, pr), budgets, strict=True)
    (q1, e1), (q2, e2), (qr, er) = (_clip(name, p, n, budget) for name, p, budget in given)
    for name, powers in zip(LINKS, (q1, q2, qr, qr), strict=True):
        if float(powers.max()) * float(getattr(channel, name).max()) > _LARGEST_SNR:
            raise ValueError(f"the gains of {name} times their powers exceed {_LARGEST_SNR:g}")
    limits = LIMITS[check_strategy(strategy)](channel, min(max(t, 0.0), 1.0), q1, q2, qr)
    rate = objective(limits, rho)
    d12, d21 = direction(rho)
    violation = max(e1, e2, er, -t, t - 1)
    return Score(rate, d12 * rate, d21 * rate, violation <= _ROUNDING, violation, limits)
