"""Amplify-and-forward: minimise the dual, round its allocation in several ways, and climb."""

from typing import cast

from twr.solvers.af.search import MOST_ITERATIONS, solve_slice
from twr.solvers.relaying import Driver
from twr.strategies.af import Amplifier

_DRIVER = Driver(
    solve_slice,
    lambda problem: cast(Amplifier, problem.strategy.formula).noise,
    MOST_ITERATIONS,
    lambda answer: "no start is left to try" if answer.local else "no climb has converged",
)
solve, solve_all = _DRIVER.solve, _DRIVER.solve_all
