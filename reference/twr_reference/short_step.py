"""The textbook barrier method behind the paper's O(N^3.5), for DF and the cut-set bound.

It follows Boyd and Vandenberghe, Convex Optimization, section 11.5. With m inequalities, the weight
of the objective grows by the factor 1 + 1/√m between two centrings, which makes O(√m) Newton steps.
Each step factors a dense matrix of order 3N + 2, in O(N³).
The variables are z = (R, t, x1, x2, xr).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, cho_factor, cho_solve

from twr.model.validation import Array
from twr_reference.clock import Stopwatch
from twr_reference.result import Iteration
from twr_reference.scaling import Point, Run, Scaled

_DEFAULT_TOL = 1e-7
_CENTRED = 1e-3  # Half the squared Newton decrement at which a centring ends.
_SUFFICIENT_DECREASE = 0.01
_MAX_HALVINGS = 50
_MAX_CENTRING_STEPS = 500


class System(NamedTuple):
    """Newton's equations. The Hessian is rowsᵀ·rows plus a sparse part, given by the last three."""

    gradient: Array
    rows: Array
    """The gradient of each rate limit and budget, over its slack."""
    diagonal: Array
    coupling: Array
    """Between the two terminals' powers on each subcarrier."""
    border: Array
    """Between t and each power."""


class Barrier:
    """−weight·R − Σ log(slack), with R in units of the rate at equal powers."""

    def __init__(self, problem: Scaled) -> None:
        self.n, self.unit = problem.n, problem.equal_power_rate()
        self.inequalities = len(problem.limits) + 3 + 2 + 3 * self.n
        # Budgets and signs alone would centre the powers here.
        self.start = np.r_[0.0, 0.5, np.full(3 * self.n, self.n / (self.n + 1))]
        self._demands = self.unit * np.array([limit.share for limit in problem.limits])
        self._slopes = np.array([-1.0 if limit.broadcast else 1.0 for limit in problem.limits])
        self._gains = np.zeros((len(problem.limits), 3, self.n))
        for gains, limit in zip(self._gains, problem.limits, strict=True):
            gains[list(limit.gains)] = list(limit.gains.values())

    def _terms(self, z: Array) -> tuple[Array, Array, Array, Array]:
        """Each limit's τ, its SNRs and their Σ ln(1 + snr), and then `slacks`."""
        x = z[2:].reshape(3, self.n)
        tau = np.where(self._slopes > 0, z[1], 1 - z[1])
        snr = np.einsum("kin,in->kn", self._gains, x) / tau[:, None]
        nats = np.log1p(snr).sum(axis=1)
        slacks = np.concatenate([tau * nats - self._demands * z[0], self.n - x.sum(axis=1)])
        return tau, snr, nats, slacks

    def slacks(self, z: Array) -> Array:
        """Of the rate limits, then of the budgets."""
        return self._terms(z)[-1]

    def penalty(self, z: Array) -> float:
        """−Σ log(slack), which is infinite outside the feasible set."""
        if not (z[1:].min() > 0 and z[1] < 1 and (slacks := self.slacks(z)).min() > 0):
            return math.inf
        return -float(np.log(slacks).sum() + np.log(z[1:]).sum() + math.log1p(-z[1]))

    def system(self, z: Array, weight: float) -> System:
        """The exact derivatives at z."""
        tau, snr, nats, slacks = self._terms(z)
        count, t = len(tau), z[1]
        damping = 1 / (1 + snr)
        rows = np.zeros((count + 3, z.size))
        rows[:count, 0] = -self._demands
        rows[:count, 1] = self._slopes * (nats - (snr * damping).sum(axis=1))
        rows[:count, 2:] = (self._gains * damping[:, None]).reshape(count, -1)
        for node in range(3):
            rows[count + node, 2 + node * self.n : 2 + (node + 1) * self.n] = -1
        rows /= slacks[:, None]
        gradient = -rows.sum(axis=0)
        gradient[0] -= weight
        gradient[1] += 1 / (1 - t)
        gradient[1:] -= 1 / z[1:]
        # Each subcarrier of a limit adds curvature·v·vᵀ, with v = (gains, −snr·dτ/dt).
        curvature = damping**2 / (tau * slacks[:count])[:, None]
        weighted = curvature[:, None] * self._gains
        diagonal = np.zeros(z.size)
        diagonal[1] = (curvature * snr**2).sum() + 1 / (1 - t) ** 2
        diagonal[2:] = np.einsum("kin,kin->in", weighted, self._gains).ravel()
        diagonal[1:] += 1 / z[1:] ** 2
        coupling = np.einsum("kn,kn->n", weighted[:, 0], self._gains[:, 1])
        border = -np.einsum("kin,kn->in", weighted, snr * self._slopes[:, None]).ravel()
        return System(gradient, rows, diagonal, coupling, border)


def dense_hessian(system: System) -> Array:
    """Its lower triangle, in the memory order that lets LAPACK factor it in place."""
    hessian: Array = blas.dsyrk(1.0, system.rows.T, lower=True)
    first = 2 + np.arange(system.coupling.size)
    hessian[np.diag_indices_from(hessian)] += system.diagonal
    hessian[first + first.size, first] += system.coupling
    hessian[2:, 1] += system.border
    return hessian


def _factored_step(hessian: Array, gradient: Array) -> Array:
    factor = cho_factor(hessian, lower=True, overwrite_a=True, check_finite=False)
    return np.asarray(cho_solve(factor, -gradient, check_finite=False))


def dense_step(system: System) -> Array:
    """The Newton step by Cholesky's factorisation, in O(N³)."""
    return _factored_step(dense_hessian(system), system.gradient)


def structured_step(system: System) -> Array:
    """The same step in O(N), by eliminating the powers subcarrier by subcarrier."""
    gradient, rows, diagonal, coupling, border = system
    # The unknowns that remain are R, t and rows·step. The last vector is the right-hand side.
    vectors = np.vstack([np.zeros_like(border), border, rows[:, 2:], -gradient[2:]])
    v1, v2, vr = np.split(vectors, 3, axis=1)
    d1, d2, dr = np.split(diagonal[2:], 3)
    second = (v2 - coupling / d1 * v1) / (d2 - coupling**2 / d1)
    solved = np.hstack([(v1 - coupling * second) / d1, second, vr / dr])
    products = vectors[:-1] @ solved.T
    small = np.block([[np.diag(diagonal[:2]), rows[:, :2].T], [rows[:, :2], -np.eye(len(rows))]])
    known = np.r_[-gradient[:2], np.zeros(len(rows))]
    remaining = np.linalg.solve(small - products[:, :-1], known - products[:, -1])
    return np.concatenate([remaining[:2], solved[-1] - remaining @ solved[:-1]])


def _advance(barrier: Barrier, z: Array, weight: float, step: Array, slope: float) -> Array:
    """Backtrack along `step` until the barrier function has fallen enough."""
    before, length = barrier.penalty(z), 1.0
    for _ in range(_MAX_HALVINGS):
        trial = z + length * step
        change = barrier.penalty(trial) - before - weight * length * step[0]
        if change <= _SUFFICIENT_DECREASE * length * slope:
            return trial
        length /= 2
    raise FloatingPointError("the line search found no decrease")


def run(
    problem: Scaled, tol: float | None = None, newton: Callable[[System], Array] = dense_step
) -> Run:
    """Follow the central path until the gap m/weight is within `tol` of the rate."""
    barrier = Barrier(problem)
    m, z, watch = barrier.inequalities, barrier.start, Stopwatch()
    if barrier.unit == 0:
        point = Point(0.0, 0.5, np.ones((3, problem.n)))
        return Run(point, True, "a link is dead", watch.read(), 0)
    weight, steps, duals, message = 1.0, 0, None, ""
    try:
        while True:
            for _ in range(_MAX_CENTRING_STEPS):
                system = barrier.system(z, weight)
                step, steps = newton(system), steps + 1
                slope = float(system.gradient @ step)
                z = _advance(barrier, z, weight, step, slope) if slope < -1e-9 else z
                if -slope / 2 <= _CENTRED:
                    break
            else:
                raise FloatingPointError("a centring did not end")
            if m / weight <= (tol or _DEFAULT_TOL) * z[0]:
                break
            weight *= 1 + 1 / math.sqrt(m)
        prices = barrier.unit / (weight * barrier.slacks(z))
        duals = prices[:-3], prices[-3:]
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        message = str(error)
    point = Point(float(z[0] * barrier.unit), float(z[1]), z[2:].reshape(3, -1), duals)
    return Run(point, not message, message or "converged", watch.read(), steps)


def count(problem: Scaled, tol: float | None = None) -> int | None:
    """The Newton steps of a whole run, counted by taking them in O(N) each."""
    outcome = run(problem, tol, structured_step)
    return outcome.iterations if outcome.converged else None


def iteration(problem: Scaled) -> Iteration:
    """Time the first Newton step. Every other has a matrix of the same order."""
    barrier = Barrier(problem)
    whole = Stopwatch()
    system = barrier.system(barrier.start, 1.0)
    hessian = dense_hessian(system)
    factoring = Stopwatch()
    step = _factored_step(hessian, system.gradient)
    factor_seconds = factoring.read().processor
    _advance(barrier, barrier.start, 1.0, step, float(system.gradient @ step))
    return Iteration(whole.read().processor, factor_seconds)
