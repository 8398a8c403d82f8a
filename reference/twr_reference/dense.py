"""DF and the cut-set bound for CVXOPT's `cpl`, which factors a dense matrix in every iteration.

The variables are z = (R, t, x1, x2, xr).
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from cvxopt import matrix, solvers, spmatrix

from twr.model.validation import Array
from twr_reference.clock import Stopwatch
from twr_reference.result import Iteration
from twr_reference.scaling import Limit, Point, Run, Scaled

# `cpl` halves its step until a comparison holds, which with a NaN is never. Its line searches
# together pass the resolution of a double several times over in this many trials.
_MAX_TRIALS = 500


class RateConstraints:
    """share·R − C ≤ 0 for each limit, with exact derivatives, in the form that `cpl` calls."""

    def __init__(self, problem: Scaled) -> None:
        self.n, self.limits = problem.n, problem.limits
        equal_rate = problem.equal_power_rate()
        self.unit = problem.rate_unit(equal_rate)
        self.start = np.r_[equal_rate / self.unit, 0.5, np.ones(3 * self.n)]
        # Every C starts at the same size: `cpl` stalls when one constraint has a huge slack.
        self.scales = [
            self.start[0] / limit.equal_power_capacity if equal_rate > 0 else 1 / limit.share
            for limit in self.limits
        ]
        self._trials = 0
        self._iterate = np.empty(0)
        self.iterations = -1
        """How many times the point at which `cpl` wants the Hessian has moved."""

    def __call__(self, point: Any = None, weights: Any = None) -> tuple[Any, ...] | None:
        if point is None:
            return len(self.limits), matrix(self.start)
        # Each iteration asks for the Hessian, and no line search does.
        self._trials = self._trials + 1 if weights is None else 0
        if self._trials > _MAX_TRIALS:
            raise FloatingPointError("the line search does not end")
        z = np.asarray(point).ravel()
        if not 0 < z[1] < 1:
            return None
        terms = [self._snr(limit, z) for limit in self.limits]
        if any(snr.min() <= -1 for _, snr in terms):
            return None
        values, jacobian = np.empty(len(terms)), np.zeros((len(terms), z.size))
        for k, (limit, (tau, snr)) in enumerate(zip(self.limits, terms, strict=True)):
            scale, nats = self.scales[k], np.log1p(snr).sum()
            jacobian[k, 0] = scale * limit.share * self.unit
            values[k] = jacobian[k, 0] * z[0] - scale * tau * nats
            jacobian[k, 1] = -scale * _slope(limit) * (nats - (snr / (1 + snr)).sum())
            for node, gain in limit.gains.items():
                jacobian[k, self._columns(node)] = -scale * gain / (1 + snr)
        if weights is None:
            return matrix(values), matrix(jacobian)
        self.iterations += not np.array_equal(z, self._iterate)
        self._iterate = z.copy()
        return matrix(values), matrix(jacobian), self._hessian(terms, weights)

    def _columns(self, node: int) -> Any:
        return 2 + node * self.n + np.arange(self.n)

    def _snr(self, limit: Limit, z: Array) -> tuple[float, Array]:
        tau = 1 - z[1] if limit.broadcast else z[1]
        return tau, sum(gain * z[self._columns(node)] for node, gain in limit.gains.items()) / tau

    def _hessian(self, terms: list[tuple[float, Array]], weights: Any) -> Any:
        """Each subcarrier adds v·vᵀ/(τ·(1 + snr)²), with v = (gains, −snr·dτ/dt)."""
        result = matrix(0.0, (self.start.size, self.start.size))
        hessian = np.asarray(result)  # A view, which saves copying the large matrix.
        for k, (limit, (tau, snr)) in enumerate(zip(self.limits, terms, strict=True)):
            curvature = weights[k] * self.scales[k] / (tau * (1 + snr) ** 2)
            hessian[1, 1] += curvature @ snr**2
            for node, gain in limit.gains.items():
                rows = self._columns(node)
                hessian[rows, 1] -= curvature * gain * snr * _slope(limit)
                for other, other_gain in limit.gains.items():
                    hessian[rows, self._columns(other)] += curvature * gain * other_gain
        hessian[1, 2:] = hessian[2:, 1]
        return result


def _slope(limit: Limit) -> float:
    """dτ/dt."""
    return -1.0 if limit.broadcast else 1.0


def linear_constraints(n: int) -> tuple[Any, Any]:
    """G and h of G·z ≤ h: the three budgets, t ≤ 1, and t and the powers ≥ 0."""
    signed = np.arange(1, 2 + 3 * n)
    rows = np.r_[np.repeat([0, 1, 2], n), 3, 3 + signed]
    columns = np.r_[signed[1:], 1, signed]
    values = np.r_[np.ones(3 * n + 1), -np.ones(signed.size)]
    h = np.r_[n, n, n, 1.0, np.zeros(signed.size)]
    return spmatrix(values, rows.tolist(), columns.tolist()), matrix(h)


def _solver(constraints: Any, n: int, tol: float | None) -> Callable[[], Any]:
    """The call of `cpl`, with its arguments built."""
    cost = matrix(np.r_[-1.0, np.zeros(1 + 3 * n)])
    tolerances = dict.fromkeys(("abstol", "reltol", "feastol"), tol) if tol else {}
    options = {"show_progress": False, **tolerances}
    return partial(solvers.cpl, cost, constraints, *linear_constraints(n), options=options)


def iteration(problem: Scaled) -> Iteration:
    """Time the first iteration: from the Hessian at the start to that at the next point."""
    constraints, watches = RateConstraints(problem), list[Stopwatch]()

    def interrupted(point: Any = None, weights: Any = None) -> Any:
        answer = constraints(point, weights)
        if constraints.iterations == len(watches):
            watches.append(Stopwatch())
        if len(watches) > 1:
            raise StopIteration
        return answer

    with suppress(StopIteration):
        _solver(interrupted, problem.n, None)()
    return Iteration(watches[0].read().processor - watches[-1].read().processor)


def run(problem: Scaled, tol: float | None = None) -> Run:
    """Build the model and solve it from equal powers."""
    n, constraints = problem.n, RateConstraints(problem)
    solve = _solver(constraints, n, tol)
    watch = Stopwatch()
    try:
        found = solve()
    except (ArithmeticError, ValueError) as error:
        return Run(None, False, f"{type(error).__name__}: {error}", watch.read())
    elapsed = watch.read()
    z, of_limits, of_linear = (np.array(found[key]).ravel() for key in ("x", "znl", "zl"))
    duals = of_limits * constraints.scales * constraints.unit, of_linear[:3] * constraints.unit
    point = Point(float(z[0] * constraints.unit), float(z[1]), z[2:].reshape(3, n), duals)
    return Run(
        point, found["status"] == "optimal", found["status"], elapsed, constraints.iterations
    )
