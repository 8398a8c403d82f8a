"""Many problems in one compiled call."""

from numba import types

from twr.kernels.jit import entry
from twr.model.validation import Array
from twr.solvers.newton.driver import solve_one

COLUMNS = 17
"""Of a result: rate, bound, t, five limits, five weights, three prices, passes."""


@entry
def solve_many(
    gains: Array,
    power: Array,
    rho: Array,
    sum_limit: bool,
    tol: float,
    powers: Array,
    results: Array,
    no_start: Array,
    no_board: Array,
    start: int,
    stop: int,
) -> None:
    """Solve problems `start` to `stop`. A single channel in `gains` serves them all."""
    for i in range(start, stop):
        channel = gains[i if len(gains) > 1 else 0]
        p1, p2, pr = power[i, 0], power[i, 1], power[i, 2]
        rate, bound, t, limits, weights, prices, passes = solve_one(
            channel,
            powers[i],
            p1,
            p2,
            pr,
            rho[i],
            sum_limit,
            tol,
            no_start,
            no_board,
            types.intp(0),
            types.intp(1),
        )
        for j, value in enumerate((rate, bound, t, *limits, *weights, *prices, float(passes))):
            results[i, j] = value
