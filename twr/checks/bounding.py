"""Upper bounds from multipliers, in plain NumPy that shares no code with the solvers."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from twr.checks import amplify, equal, joint, subcarrier
from twr.checks.scoring import check_strategy
from twr.model.channel import Channel, check_channel
from twr.model.validation import Array, Budgets, check_power, check_rho, non_negative

BOUNDS: dict[str, Callable[[Channel, Budgets, float, Array, Array], float]] = {
    "df": joint.df_bound,
    "cutset": joint.cutset_bound,
    "df-subcarrier": subcarrier.bound,
    "df-equal": equal.df_bound,
    "af": amplify.bound,
    "af-equal": equal.af_bound,
}


def bound(
    channel: Channel,
    power: ArrayLike,
    multipliers: tuple[ArrayLike, ArrayLike],
    rho: float = 1.0,
    strategy: str = "df",
) -> float:
    """The upper bound on R12 (on R21 when rho is infinite) that `multipliers` prove.

    `multipliers` is a pair (weights, prices), such as `Solution.multipliers`. Any non-negative
    numbers give a true bound, in bits per channel use, and their common scale does not matter.
    Poor ones give a loose or infinite bound.
    """
    try:
        weights, prices = multipliers
    except (TypeError, ValueError):
        raise ValueError("multipliers must be a pair (weights, prices)") from None
    prices = non_negative("prices", prices)
    if prices.shape != (3,):
        raise ValueError(f"prices must have shape (3,), got {prices.shape}")
    problem = check_channel(channel), check_power(power), check_rho(rho)
    weights = non_negative("weights", weights)
    # An exact change of scale, after which an overflow can only make the bound infinite.
    _, exponent = np.frexp(weights.max(initial=0))
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = np.ldexp(weights, -exponent), np.ldexp(prices, -exponent)
        return BOUNDS[check_strategy(strategy)](*problem, *scaled)
