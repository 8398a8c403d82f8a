"""DF and the cut-set bound as smooth nonlinear programs, for IPOPT."""

import casadi as ca
import numpy as np

from twr_reference.ipopt import Program
from twr_reference.scaling import Point, Run, Scaled


def run(problem: Scaled, tol: float | None = None) -> Run:
    """Build the model and solve it from equal powers."""
    n, equal_rate = problem.n, problem.equal_power_rate()
    unit = problem.rate_unit(equal_rate)
    scalars, powers = ca.MX.sym("scalars", 2), ca.MX.sym("powers", 3 * n)
    (rate, t), x = ca.vertsplit(scalars), ca.vertsplit(powers, n)
    constraints = []
    for limit in problem.limits:
        tau = 1 - t if limit.broadcast else t
        received = sum(ca.DM(gain) * x[node] for node, gain in limit.gains.items())
        capacity = tau * ca.sum1(ca.log1p(received / tau))
        constraints.append(rate - capacity / (limit.share * unit))
    constraints += [ca.sum1(spent) - n for spent in x]
    program = Program(scalars, powers, constraints, tol)

    stop = program.solve(np.r_[equal_rate / unit, 0.5, np.ones(3 * n)])
    z, shares = stop.variables, [limit.share for limit in problem.limits]
    duals = stop.duals[:-3] / shares, stop.duals[-3:] * unit
    point = Point(float(z[0] * unit), float(z[1]), z[2:].reshape(3, n), duals)
    return Run(point, stop.converged, stop.message, stop.elapsed, stop.iterations)
