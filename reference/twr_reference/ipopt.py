"""IPOPT through CasADi, which supplies exact sparse first and second derivatives."""

import time
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from twr.problem import Array

_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    # By default IPOPT oversteps a bound a little, which a large gain makes a negative logarithm.
    "ipopt.bound_relax_factor": 0.0,
    "ipopt.mu_strategy": "adaptive",
    # QAMD, the ordering for a few dense rows, which the sums over subcarriers are.
    "ipopt.mumps_pivot_order": 6,
}


class Stop(NamedTuple):
    """Where one call of IPOPT ended."""

    variables: Array
    duals: Array
    converged: bool
    message: str
    seconds: float


class Program:
    """Maximise the first variable subject to constraints ≤ 0 and 0 ≤ variables ≤ upper."""

    def __init__(self, variables: Any, constraints: list[Any], upper: Array) -> None:
        model = {"x": variables, "f": -variables[0], "g": ca.vertcat(*constraints)}
        self._solver = ca.nlpsol("relay", "ipopt", model, _OPTIONS)
        # A free rate leaves the problem an interior when a link is dead.
        lower = np.r_[-np.inf, np.zeros(upper.size - 1)]
        self._bounds = {"lbx": ca.DM(lower), "ubx": ca.DM(upper), "ubg": 0}

    def solve(self, start: Array) -> Stop:
        """Run IPOPT from `start`."""
        first = ca.DM(start)
        began = time.perf_counter()
        found = self._solver(x0=first, **self._bounds)
        seconds = time.perf_counter() - began
        message = self._solver.stats()["return_status"]
        variables, duals = found["x"].full().ravel(), found["lam_g"].full().ravel()
        return Stop(variables, duals, message == "Solve_Succeeded", message, seconds)
