"""Decode-and-forward on each subcarrier separately, by a structured interior-point method."""

from twr.solvers.df_subcarrier.interior import MAX_ITERATIONS, solve_slice
from twr.solvers.relaying import Driver

_DRIVER = Driver(
    solve_slice,
    lambda problem: problem.shares or (0.0, 0.0),
    MAX_ITERATIONS,
    lambda answer: "rounding errors keep the gap from closing further",
)
solve, solve_all = _DRIVER.solve, _DRIVER.solve_all
