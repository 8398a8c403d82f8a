"""Set-up shared by the solvers in which data stays on its subcarrier from hop to hop.

Gains are those of `unit_gains`: up1, up2, down2 and down1, so direction k uses rows k and k + 2.
"""

import math

import numpy as np

from twr.model.objectives import direction
from twr.model.validation import Array, Budgets
from twr.solvers.ranges import SNR_RANGE
from twr.strategies.formulas import EPSILON

_HOPS = ("up1 and down2", "up2 and down1")


def unit_shares(rho: float) -> tuple[float, float, float]:
    """R12, R21 and the objective, for each unit of the larger of the two rates."""
    d12, d21 = direction(rho)
    larger = max(d12, d21)
    return d12 / larger, d21 / larger, 1 / larger


def active_budgets(power: Budgets, d12: float, d21: float) -> Budgets:
    """A terminal with nothing to send stays silent."""
    return power[0] if d12 > 0 else 0.0, power[1] if d21 > 0 else 0.0, power[2]


def dead_direction(gains: Array, d12: float, d21: float) -> int | None:
    """A direction that must carry data, although no subcarrier has both of its hops.

    Raises:
        ValueError: none is dead, but one is too weak for double precision.
    """
    best = (np.minimum(gains[:2], gains[2:]).max(axis=1) * gains.shape[1]).tolist()
    snr, weaker = min((best[k], k) for k, share in enumerate((d12, d21)) if share > 0)
    if 0 < snr < SNR_RANGE[0]:
        raise ValueError(
            f"no subcarrier has an SNR above {snr:.3g} on both {_HOPS[weaker]}: "
            f"it must be 0 or at least {SNR_RANGE[0]:g}"
        )
    return weaker if snr == 0 else None


def mirror_idle_direction(gains: Array, d12: float, d21: float) -> Array:
    """Give a direction that carries nothing the other's gains, so that it cannot be dead."""
    if d12 > 0 and d21 > 0:
        return gains
    return gains[[0, 0, 2, 2] if d12 > 0 else [1, 1, 3, 3]]


def user_prices(prices: Array, power: Budgets, n: int) -> list[float]:
    """Prices in nats for a power of P/N, as bits for the user's unit of power."""
    # Rounded up: at a very low SNR, a price that is one digit too low spoils the bound.
    scale = n / math.log(2) * (1 + 8 * EPSILON)
    return [
        price * scale / budget if budget > 0 else 0.0
        for price, budget in zip(prices.tolist(), power, strict=True)
    ]
