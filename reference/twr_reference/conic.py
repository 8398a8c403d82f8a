"""The convex strategies in CVXPY, with t as a variable, for Clarabel, ECOS and SCS."""

import time
import warnings
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np

from twr_reference.scaling import DOWN1, DOWN2, SUM, UP1, UP2, Limit, Point, Run, Scaled

Expression: TypeAlias = Any

# Tolerances stay at CVXPY's defaults. ECOS's default of 100 iterations cuts large problems short.
_OPTIONS: dict[str, dict[str, int]] = {"clarabel": {}, "ecos": {"max_iters": 500}, "scs": {}}


def capacities(limit: Limit, t: Expression, x: Expression) -> Expression:
    """τ·ln(1 + received/τ) on each subcarrier."""
    tau = 1 - t if limit.broadcast else t
    received = sum(cp.multiply(gain, x[node]) for node, gain in limit.gains.items())
    # Dividing by c keeps both arguments of the exponential cone near 1 at any SNR.
    c = 1 + limit.snr
    return -cp.rel_entr(tau, cp.multiply(1 / c, tau + received)) + tau * np.log(c)


def joint_limits(problem: Scaled, rate: Expression, t: Expression, x: Expression) -> list[Any]:
    """Each hop codes across all subcarriers."""
    return [limit.share * rate <= cp.sum(capacities(limit, t, x)) for limit in problem.limits]


def subcarrier_limits(problem: Scaled, rate: Expression, t: Expression, x: Expression) -> list[Any]:
    """Each subcarrier forwards only what it received; the sum limit still spans them all."""
    hops = {limit.row: capacities(limit, t, x) for limit in problem.limits}
    d12, d21 = problem.shares
    limits = [
        share * rate <= cp.sum(cp.minimum(hops[up], hops[down]))
        for share, up, down in ((d12, UP1, DOWN2), (d21, UP2, DOWN1))
        if share > 0
    ]
    if SUM in hops:
        limits.append((d12 + d21) * rate <= cp.sum(hops[SUM]))
    return limits


def run(problem: Scaled, solver: str) -> Run:
    """Build the model and solve it."""
    n, equal = problem.n, problem.strategy == "df-equal"
    rate, t = cp.Variable(), cp.Variable(bounds=[0, 1])
    x = [cp.Constant(np.ones(n)) if equal else cp.Variable(n, nonneg=True) for _ in range(3)]
    state = subcarrier_limits if problem.strategy == "df-subcarrier" else joint_limits
    limits = state(problem, rate, t, x)
    budgets = [] if equal else [cp.sum(powers) <= n for powers in x]
    model = cp.Problem(cp.Maximize(rate), limits + budgets)

    # The three steps of `model.solve`, so that a failed solve is timed too.
    options = dict(_OPTIONS[solver])
    data, chain, inverse = model.get_problem_data(solver.upper(), solver_opts=options)
    began = time.perf_counter()
    raw = chain.solve_via_data(model, data, solver_opts=options)
    seconds = time.perf_counter() - began
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The status says the same.
            model.unpack_results(raw, chain, inverse)
    except cp.SolverError:
        return Run(None, False, _own_status(solver, raw), seconds)
    # The solver's own clock leaves out CVXPY's conversion of the matrices.
    seconds = model.solver_stats.solve_time + (model.solver_stats.setup_time or 0.0)
    if rate.value is None:
        return Run(None, False, _own_status(solver, raw), seconds)
    duals = None
    if problem.strategy in ("df", "cutset"):
        duals = _duals(limits), _duals(budgets)
    point = Point(float(rate.value), float(t.value), np.array([p.value for p in x]), duals)
    return Run(point, model.status == cp.OPTIMAL, _own_status(solver, raw), seconds)


def _duals(constraints: list[Any]) -> Any:
    return np.array([float(constraint.dual_value) for constraint in constraints])


def _own_status(solver: str, raw: Any) -> str:
    """CVXPY reports every failure alike, so ask the solver."""
    if solver == "clarabel":
        return str(raw.status)
    return str(raw["info"]["infostring" if solver == "ecos" else "status"])
