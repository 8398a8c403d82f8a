"""IPOPT through CasADi, which supplies exact sparse first and second derivatives."""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from twr.model.validation import Array
from twr_reference.clock import Elapsed, Stopwatch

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
    elapsed: Elapsed
    iterations: int


class Program:
    """Maximise the rate subject to constraints ≤ 0, powers ≥ 0 and any t between 0 and 1.

    The variables are the symbols `scalars`, which is the rate and perhaps t, then `powers`.
    """

    def __init__(
        self, scalars: Any, powers: Any, constraints: list[Any], tol: float | None = None
    ) -> None:
        variables = ca.vertcat(scalars, powers)
        model = {"x": variables, "f": -scalars[0], "g": ca.vertcat(*constraints)}
        options = _OPTIONS | {"hess_lag": _hessian(scalars, powers, model["g"])}
        if tol is not None:
            options["ipopt.tol"] = tol
        self._solver = ca.nlpsol("relay", "ipopt", model, options)
        lower, upper = np.zeros(variables.numel()), np.full(variables.numel(), np.inf)
        lower[0] = -np.inf  # A free rate leaves the problem an interior when a link is dead.
        upper[1 : scalars.numel()] = 1
        self._bounds = {"lbx": ca.DM(lower), "ubx": ca.DM(upper), "ubg": 0}

    def solve(self, start: Array) -> Stop:
        """Run IPOPT from `start`."""
        first = ca.DM(start)
        watch = Stopwatch()
        found = self._solver(x0=first, **self._bounds)
        elapsed, stats = watch.read(), self._solver.stats()
        message, count = stats["return_status"], stats.get("iter_count", 0)
        variables, duals = found["x"].full().ravel(), found["lam_g"].full().ravel()
        return Stop(variables, duals, message == "Solve_Succeeded", message, elapsed, count)


def _hessian(scalars: Any, powers: Any, constraints: Any) -> Any:
    """The upper triangle of the Lagrangian's Hessian; the objective is linear.

    CasADi would derive it unasked, but colouring round the dense row of t takes it O(N²) time.
    """
    variables, count = ca.vertcat(scalars, powers), scalars.numel()
    duals = ca.MX.sym("duals", constraints.numel())
    lagrangian = ca.dot(duals, constraints)
    border = ca.jacobian(ca.gradient(lagrangian, variables), scalars).T
    blocks = ca.jacobian(ca.gradient(lagrangian, powers), powers)
    hessian = ca.triu(ca.vertcat(border, ca.horzcat(ca.MX(powers.numel(), count), blocks)))
    unused = ca.MX.sym("parameters", 0), ca.MX.sym("objective_weight")
    return ca.Function("hessian", [variables, *unused, duals], [hessian])
