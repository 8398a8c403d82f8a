"""The solver's progress: a value and a bound for each iteration, and why it stopped."""

import math
from typing import NamedTuple

from twr.kernels.jit import lean
from twr.solvers.newton.job import DOUBLE, vector

# Why a descent, or the whole solve, stopped.
CONVERGED, STALLED, OUT_OF_PASSES, MISLED, DEAD_FLOW, OUT_OF_RANGE = range(6)

REASONS = {
    CONVERGED: "converged",
    STALLED: "rounding errors keep the gap from closing further",
    OUT_OF_PASSES: "reached the limit on passes",
    DEAD_FLOW: "a flow has no gain or no power, so the rate is 0",
}
"""The words for each way in which a solve that returns an answer can stop."""


class Log(NamedTuple):
    """Room for a row (value, bound) for each iteration of one descent."""

    address: int
    """0 if no trace is wanted."""
    unit: float
    """The user's objective, in bits, for each nat of the larger flow."""


NO_LOG = Log(0, math.nan)
ROW_BYTES = 2 * DOUBLE


@lean
def record(log: Log, iteration: int, value: float, bound: float) -> None:
    row = vector(log.address + ROW_BYTES * iteration, 2)
    row[0], row[1] = log.unit * value, log.unit * bound
