"""The convex strategies in CVXPY, with t as a variable, for any of its conic solvers."""

import warnings
from functools import cache
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np

from twr_reference.clock import Elapsed, Stopwatch
from twr_reference.scaling import DOWN1, DOWN2, UP1, UP2, Limit, Point, Run, Scaled

Expression: TypeAlias = Any
Bound: TypeAlias = tuple[Limit, Expression]
"""A limit, and the capacity that its share of the rate must not exceed."""

_OPTIONS: dict[str, dict[str, float]] = {
    # With the default of 0.99 it ends up too near a cone's edge to go on, on measured channels.
    "clarabel": {"max_step_fraction": 0.9},
    "ecos": {"max_iters": 500},  # The default of 100 cuts large problems short.
}

# The options that `tol` sets. Any other solver keeps its own tolerances.
_TOLERANCES = {
    "clarabel": ("tol_gap_abs", "tol_gap_rel", "tol_feas"),
    "ecos": ("abstol", "reltol", "feastol"),
    "scs": ("eps_abs", "eps_rel"),
    "mosek": ("eps",),
}


def installed(solver: str) -> bool:
    """Whether CVXPY finds a solver of this name."""
    return solver.upper() in cp.installed_solvers()


@cache
def check(solver: str) -> None:
    """Refuse an installed solver that cannot take a logarithm."""
    x = cp.Variable()
    try:
        cp.Problem(cp.Maximize(cp.log(x)), [x <= 1]).get_problem_data(solver.upper())
    except cp.SolverError:
        raise ValueError(
            f"solver cvxpy:{solver.upper()} has no exponential cone, which the rates need"
        ) from None


def capacities(limit: Limit, t: Expression, x: Expression) -> Expression:
    """τ·ln(1 + received/τ) on each subcarrier."""
    tau = 1 - t if limit.broadcast else t
    received = sum(cp.multiply(gain, x[node]) for node, gain in limit.gains.items())
    # Dividing by c keeps both arguments of the exponential cone near 1 at any SNR.
    c = 1 + limit.snr
    return -cp.rel_entr(tau, cp.multiply(1 / c, tau + received)) + tau * np.log(c)


def joint_limits(problem: Scaled, t: Expression, x: Expression) -> list[Bound]:
    """Each hop codes across all subcarriers."""
    return [(limit, cp.sum(capacities(limit, t, x))) for limit in problem.limits]


def subcarrier_limits(problem: Scaled, t: Expression, x: Expression) -> list[Bound]:
    """Each subcarrier forwards only what it received; the sum limit still spans them all."""
    hops = {limit.row: capacities(limit, t, x) for limit in problem.limits}
    second_hop = {UP1: DOWN2, UP2: DOWN1}
    for first in second_hop.keys() & hops.keys():
        hops[first] = cp.minimum(hops[first], hops[second_hop[first]])
    return [(limit, cp.sum(hops[limit.row])) for limit in problem.limits if not limit.broadcast]


def _units(problem: Scaled, limits: list[Limit], solver: str) -> tuple[float, list[float]]:
    """Units for the rate and for each constraint, lest a small one drown in the tolerances."""
    if solver == "ecos":  # It breaks down sooner at low SNR if the constraints are magnified.
        return 1 / max(problem.shares), [1.0] * len(limits)
    of_limits = [problem.rate_unit(limit.equal_power_capacity) for limit in limits]
    return problem.rate_unit(problem.equal_power_rate()), of_limits


def run(problem: Scaled, solver: str, tol: float | None = None) -> Run:
    """Build the model and solve it."""
    n, equal = problem.n, problem.strategy == "df-equal"
    rate, t = cp.Variable(), cp.Variable(bounds=[0, 1])
    x = [cp.Constant(np.ones(n)) if equal else cp.Variable(n, nonneg=True) for _ in range(3)]
    state = subcarrier_limits if problem.strategy == "df-subcarrier" else joint_limits
    bounds = state(problem, t, x)
    unit, units = _units(problem, [limit for limit, _ in bounds], solver)
    limits = [
        limit.share * unit / own * rate <= capacity / own
        for (limit, capacity), own in zip(bounds, units, strict=True)
    ]
    budgets = [] if equal else [cp.sum(powers) <= n for powers in x]
    model = cp.Problem(cp.Maximize(rate), limits + budgets)

    # The three steps of `model.solve`, so that a failed solve is timed too.
    options = _OPTIONS.get(solver, {}) | (
        dict.fromkeys(_TOLERANCES.get(solver, ()), tol) if tol else {}
    )
    data, chain, inverse = model.get_problem_data(solver.upper(), solver_opts=options)
    watch = Stopwatch()
    raw = chain.solve_via_data(model, data, solver_opts=options)
    elapsed = watch.read()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The status says the same.
            model.unpack_results(raw, chain, inverse)
    except cp.SolverError:
        return Run(None, False, _own_status(solver, raw, cp.SOLVER_ERROR), elapsed)
    stats, message = model.solver_stats, _own_status(solver, raw, model.status)
    if stats.solve_time:  # The solver's own clock leaves out CVXPY's conversion of the matrices.
        seconds = stats.solve_time + (stats.setup_time or 0.0)
        elapsed = Elapsed(seconds, min(seconds, elapsed.processor))
    if rate.value is None:
        return Run(None, False, message, elapsed, stats.num_iters)
    duals = None
    if problem.strategy in ("df", "cutset"):
        duals = unit * _duals(limits) / units, unit * _duals(budgets)
    powers = np.array([node.value for node in x])
    point = Point(unit * float(rate.value), float(t.value), powers, duals)
    return Run(point, model.status == cp.OPTIMAL, message, elapsed, stats.num_iters)


def _duals(constraints: list[Any]) -> Any:
    return np.array([float(constraint.dual_value) for constraint in constraints])


def _own_status(solver: str, raw: Any, fallback: str) -> str:
    """CVXPY reports every failure alike, so ask the solver."""
    if solver == "clarabel":
        return str(raw.status)
    if solver in ("ecos", "scs"):
        return str(raw["info"]["infostring" if solver == "ecos" else "status"])
    return fallback
