"""Any convex problem in CVXPY, from its strategy's definition, for any of the conic solvers."""

import math
import warnings
from collections import Counter
from functools import cache, reduce
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np

from twr.model.rates import loads
from twr.model.validation import Array
from twr.strategies.definition import Term
from twr_reference.clock import Elapsed, Stopwatch
from twr_reference.scaling import Point, Run, Scaled

Expression: TypeAlias = Any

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


class Model:
    """The shares of time, the powers and the rates as variables of one conic programme.

    For the efficiency, which is a quotient, every variable is multiplied by one more, `scale`, and
    the denominator is held fixed (Charnes and Cooper). Otherwise `scale` is 1.
    """

    def __init__(self, problem: Scaled, magnify: bool) -> None:
        """`magnify` gives small rates their own units, lest they drown in the tolerances."""
        self._problem, self._form = problem, problem.posed.objective.form
        self._magnify, self._typical = magnify, problem.equal_power_capacities()
        self._constraints: list[Any] = []
        self._scale = cp.Constant(1.0) if self._form.circuit is None else cp.Variable(nonneg=True)
        self._shares = self._time()
        self._x = [
            cp.Constant(np.full(problem.n, 1 / len(problem.strategy.rows_of[node])))
            if problem.strategy.equal_power
            else cp.Variable(problem.n, nonneg=True)
            for _, node in problem.strategy.senders
        ]
        self._costs: list[tuple[Any, Array]] = []
        """Each constraint on power, with what one unit of each node's power adds to it."""
        if not problem.strategy.equal_power:
            self._limit_powers()
        self._weighted: list[tuple[Any, float]] = []
        """Each rate limit, with its unit."""
        self._own_cost = np.zeros(3)
        goal, self._unit = self._objective(*self._limit_rates())
        self.program = cp.Problem(goal, [limit for limit, _ in self._weighted] + self._constraints)

    def _require(self, constraint: Any) -> Any:
        self._constraints.append(constraint)
        return constraint

    def _time(self) -> list[Expression]:
        if fixed := self._problem.posed.timing:
            return [share * self._scale for share in fixed]
        shares = [cp.Variable(nonneg=True) for _ in self._problem.strategy.phases[1:]]
        self._require(sum(shares) <= self._scale)
        return [*shares, self._scale - sum(shares)]

    def _spent(self, costs: Array) -> Expression:
        nodes = (node for _, node in self._problem.strategy.senders)
        pairs = zip(costs[list(nodes)], self._x, strict=True)
        return sum((cost * cp.sum(x) for cost, x in pairs if cost), cp.Constant(0.0))

    def _budget(self, costs: Array, allowed: Expression) -> None:
        self._costs.append((self._require(self._spent(costs) <= allowed), costs))

    def _limit_powers(self) -> None:
        posed, unit, n = self._problem.posed, self._problem.unit, self._problem.n
        for costs, budget, own in zip(np.eye(3), posed.budgets, unit, strict=True):
            if not own:  # Its gains are 0 now, and this only keeps the variables bounded.
                self._budget(costs, n * self._scale)
            elif budget < math.inf:
                self._budget(costs * (own * n / budget), n * self._scale)
        if posed.total:
            self._budget(unit * (n / posed.total), n * self._scale)
        for (phase, node), x in zip(posed.strategy.senders, self._x, strict=True):
            if posed.mask is not None and unit[node]:
                capped = np.flatnonzero(np.isfinite(posed.mask[node]))
                caps = posed.mask[node, capped] / unit[node]
                if capped.size:
                    units = np.maximum(caps, 1)
                    self._require(x[capped] / units <= self._shares[phase] * (caps / units))

    def _capacities(self, term: Term) -> Expression:
        """τ·ln(1 + received/τ) on each subcarrier."""
        problem, tau, timing = self._problem, self._shares[term.phase], self._problem.posed.timing
        row_of = problem.strategy.senders.index
        gains = {row_of((term.phase, node)): gain for node, gain in problem.gains(term).items()}
        # Dividing by c keeps both arguments of the exponential cone near 1 at any SNR.
        c = 1 + sum(gains.values(), np.zeros(problem.n))
        if not any(gain.any() for gain in gains.values()) or (timing and not timing[term.phase]):
            return cp.Constant(np.zeros(problem.n))
        received = sum(cp.multiply(gain, self._x[row]) for row, gain in gains.items())
        return -cp.rel_entr(tau, cp.multiply(1 / c, tau + received)) + tau * np.log(c)

    def _right_sides(self) -> dict[int, Expression]:
        """What each limit in use allows, by its place among the strategy's."""
        strategy, rows = self._problem.strategy, self._problem.rows
        terms = {row: strategy.limits[row].terms for row in rows}
        if strategy.per_subcarrier:  # A subcarrier forwards only what it received.
            groups = ([row for row in group if row in rows] for group in strategy.groups)
            hops = {row: sum(map(self._capacities, terms[row])) for row in rows}
            return {
                group[0]: cp.sum(reduce(cp.minimum, (hops[row] for row in group)))
                for group in groups
                if group
            }
        carried = {}
        for term, uses in Counter(term for row in rows for term in terms[row]).items():
            carried[term] = cp.sum(self._capacities(term))
            if uses > 1:  # One variable stands for it, so that its cones are stated once.
                unit = min(self._own_unit(row) for row in rows if term in terms[row])
                stand_in = cp.Variable()
                self._require(stand_in <= carried[term] / unit)
                carried[term] = unit * stand_in
        return {row: sum(carried[term] for term in terms[row]) for row in rows}

    def _own_unit(self, row: int) -> float:
        return self._problem.rate_unit(self._typical[row]) if self._magnify else 1.0

    def _limit_rates(self) -> tuple[Expression, float]:
        """State the rate limits. Returns the objective's rate beyond the floors, and its unit."""
        problem, form, rows = self._problem, self._form, self._problem.rows
        asked = [loads(problem.posed, flow.r12, flow.r21) for flow in form.flows]
        unit = 1.0
        if asked and self._magnify:
            fits = (min(self._typical[i] / load[i] for i in rows if load[i]) for load in asked)
            unit = problem.rate_unit(max(fits))
        elif asked:
            unit = 1 / max(form.flows[0][:2])
        # A rate that may be negative leaves the problem an interior when a link is dead.
        amounts = [cp.Variable(nonneg=len(asked) > 1 or any(form.floors)) for _ in asked]
        floors = loads(problem.posed, *form.floors) * math.log(2)
        for row, allowed in self._right_sides().items():
            own = self._own_unit(row)
            sent = sum(load[row] * unit / own * x for load, x in zip(asked, amounts, strict=True))
            limit = sent + floors[row] / own * self._scale <= allowed / own
            self._weighted.append((limit, own))
        top = max((flow.worth for flow in form.flows), default=1.0)
        worth = sum(flow.worth / top * x for flow, x in zip(form.flows, amounts, strict=True))
        return worth, unit * top

    def _objective(self, rate: Expression, unit: float) -> tuple[Any, float]:
        """What the solver optimises, and the unit in which that is the objective."""
        form, n, powers = self._form, self._problem.n, self._problem.unit
        if form.minimises:
            unit = float(powers.max()) or 1.0
            self._own_cost = powers / unit
            return cp.Minimize(self._spent(self._own_cost)), unit
        rate += form.floor_worth * math.log(2) / unit * self._scale
        if form.circuit is not None:
            typical = float(n * powers.sum() + form.circuit)
            self._budget(powers * (n / typical), n - form.circuit * (n / typical) * self._scale)
            unit /= typical
        return cp.Maximize(rate), unit

    def point(self) -> Point | None:
        """Where the solver stopped."""
        value, strategy = self.program.value, self._problem.strategy
        if value is None or not math.isfinite(value):
            return None
        scale = float(self._scale.value)
        shares = np.array([float(share.value) for share in self._shares]) / scale
        # A power that no limit in use depends on is in no constraint, and so has no value.
        powers = [np.zeros(self._problem.n) if x.value is None else x.value for x in self._x]
        duals = None
        if not strategy.equal_power and not strategy.per_subcarrier:
            weights = np.array([_dual(limit) / own for limit, own in self._weighted])
            costs = sum((_dual(budget) * costs for budget, costs in self._costs), self._own_cost)
            duals = self._unit * weights, self._unit * costs
        return Point(self._unit * float(value), shares, np.array(powers) / scale, duals)


def _dual(constraint: Any) -> float:
    return float(constraint.dual_value or 0.0)


def run(problem: Scaled, solver: str, tol: float | None = None) -> Run:
    """Build the model and solve it."""
    # ECOS breaks down sooner at low SNR if the constraints are magnified.
    stated = Model(problem, magnify=solver != "ecos")
    model = stated.program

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
    infeasible = model.status == cp.INFEASIBLE and any(problem.posed.objective.form.floors)
    converged = model.status == cp.OPTIMAL
    return Run(stated.point(), converged, message, elapsed, stats.num_iters, infeasible)


def _own_status(solver: str, raw: Any, fallback: str) -> str:
    """CVXPY reports every failure alike, so ask the solver."""
    if solver == "clarabel":
        return str(raw.status)
    if solver in ("ecos", "scs"):
        return str(raw["info"]["infostring" if solver == "ecos" else "status"])
    return fallback
