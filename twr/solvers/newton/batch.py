"""Many problems in one compiled call."""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from twr.kernels.jit import entry
from twr.model.validation import Array
from twr.solvers.newton.driver import NO_START, solve_one


@entry
def solve_many(
    gains: Array,
    power: Array,
    rho: Array,
    sum_limit: bool,
    tol: float,
    value: Array,
    bound: Array,
    shares: Array,
    powers: Array,
    limits: Array,
    weights: Array,
    prices: Array,
    passes: NDArray[np.int64],
    stops: NDArray[np.int64],
    nothing: Array,
    first: int,
    last: int,
) -> None:
    """Solve the problems from `first` to before `last`. A single channel serves them all."""
    helper = types.boolean(False)  # A literal would compile the solver a second time.
    settings: tuple[Any, ...] = (sum_limit, tol, *NO_START, nothing, nothing, helper)
    for i in range(first, last):
        channel = gains[i if len(gains) > 1 else 0]
        problem = channel, powers[i], power[i, 0], power[i, 1], power[i, 2], rho[i]
        result = solve_one(*problem, *settings)
        value[i], bound[i], t, own_limits, own_weights, own_prices, passes[i], stops[i] = result
        shares[i, 0], shares[i, 1] = t, 1 - t
        for j in range(len(own_limits)):
            limits[i, j], weights[i, j] = own_limits[j], own_weights[j]
        for j in range(len(own_prices)):
            prices[i, j] = own_prices[j]
