"""Amplify-and-forward for IPOPT. It is not convex, so the best of several starts is kept."""

from collections.abc import Iterator
from itertools import islice

import casadi as ca
import numpy as np

from twr.model.validation import Array
from twr_reference.clock import Elapsed
from twr_reference.formula import amplified_rate, end_to_end_snrs
from twr_reference.ipopt import Program
from twr_reference.scaling import Point, Run, Scaled


def starting_powers(problem: Scaled) -> Iterator[Array]:
    """Equal powers, then in turn the better subcarriers alone and seeded random powers."""
    n = problem.n
    equal = np.ones((3, n))
    yield equal
    # At low SNR the rate is convex in the power, and the optimum uses few subcarriers.
    merit = sum(np.log1p(snr) for _, snr in end_to_end_snrs(problem, *equal))
    order = np.argsort(-merit, kind="stable")
    rng = np.random.default_rng(0)
    used = n
    while True:
        if used > 1:
            used //= 2
            x = np.zeros((3, n))
            x[:, order[:used]] = n / used
            yield x
        yield n * rng.dirichlet(np.full(n, 0.5), 3)


def run(problem: Scaled, starts: int, tol: float | None = None) -> Run:
    """Build the model once and solve it from each start."""
    n = problem.n
    unit = problem.rate_unit(amplified_rate(problem, np.ones((3, n))))
    rate, powers = ca.MX.sym("rate"), ca.MX.sym("powers", 3 * n)
    x = ca.vertsplit(powers, n)
    constraints = [
        rate - ca.sum1(ca.log1p(snr)) / (2 * share * unit)
        for share, snr in end_to_end_snrs(problem, *x)
    ]
    constraints += [ca.sum1(spent) - n for spent in x]
    program = Program(rate, powers, constraints, tol)

    stops = [
        program.solve(np.r_[amplified_rate(problem, start) / unit, start.ravel()])
        for start in islice(starting_powers(problem), starts)
    ]
    best = max(stops, key=lambda stop: _achieved(problem, stop.variables[1:].reshape(3, n)))
    point = Point(float(best.variables[0] * unit), 0.5, best.variables[1:].reshape(3, n))
    elapsed = Elapsed(*np.sum([stop.elapsed for stop in stops], axis=0).tolist())
    return Run(point, best.converged, best.message, elapsed, sum(stop.iterations for stop in stops))


def _achieved(problem: Scaled, x: Array) -> float:
    """The rate within the budgets: a start that did not converge may claim anything."""
    rate = amplified_rate(problem, x / np.maximum(x.mean(axis=1, keepdims=True), 1))
    return rate if np.isfinite(rate) else -1.0
