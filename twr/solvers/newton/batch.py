"""Many problems in one compiled call."""

import numpy as np
from numba import types
from numpy.typing import NDArray

from twr.kernels.jit import entry
from twr.model.validation import Array
from twr.solvers.newton.driver import solve_one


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
    no_start: Array,
    nothing: Array,
    first: int,
    last: int,
) -> None:
    """Solve the problems from `first` to before `last`. A single channel serves them all."""
    for i in range(first, last):
        channel = gains[i if len(gains) > 1 else 0]
        p1, p2, pr = power[i, 0], power[i, 1], power[i, 2]
        helper = types.boolean(False)  # A literal would compile the solver a second time.
        value[i], bound[i], t, own_limits, own_weights, own_prices, passes[i], stops[i] = solve_one(
            channel,
            powers[i],
            p1,
            p2,
            pr,
            rho[i],
            sum_limit,
            tol,
            no_start,
            nothing,
            nothing,
            helper,
        )
        shares[i, 0], shares[i, 1] = t, 1 - t
        for j in range(len(own_limits)):
            limits[i, j], weights[i, j] = own_limits[j], own_weights[j]
        for j in range(len(own_prices)):
            prices[i, j] = own_prices[j]
