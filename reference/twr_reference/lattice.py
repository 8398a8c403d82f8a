"""Lattice relaying for IPOPT.

The rate is not smooth where a terminal falls silent. Each start therefore fixes which terminals
send on each subcarrier, and IPOPT solves the smooth problem that remains.
"""

import math
from collections.abc import Iterator
from itertools import islice

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from twr.checks.scoring import assess
from twr_reference.clock import Elapsed
from twr_reference.ipopt import Program
from twr_reference.scaling import Point, Run, Scaled

Senders = NDArray[np.bool_]
"""Whether each terminal sends on each subcarrier, with shape (2, N)."""


def patterns(problem: Scaled) -> Iterator[Senders]:
    """Both terminals where both are strong, and else the better one. Then seeded variations."""
    snr = np.array([problem.up1, problem.up2]) * (np.array(problem.shares) > 0)[:, None]
    merit = snr / np.maximum(snr.mean(axis=1, keepdims=True), np.finfo(float).tiny)
    rng = np.random.default_rng(0)
    threshold, bias = 1.0, 1 + 1e-6 * (-1.0) ** np.arange(problem.n)
    while True:
        first = merit[0] * bias >= merit[1]
        senders = np.array([first, ~first]) | (snr.min(axis=0) > threshold)
        for k in np.flatnonzero(~senders.any(axis=1)):
            senders[k, snr[k].argmax()] = True
        yield senders & (snr > 0)
        threshold = 10 ** rng.uniform(-0.7, 1)
        bias = np.exp(rng.normal() + 0.3 * rng.normal(size=problem.n))


def run(problem: Scaled, starts: int, tol: float | None = None) -> Run:
    """Solve the model of each of the first `starts` patterns, and keep the best."""
    distinct = {senders.tobytes(): senders for senders in islice(patterns(problem), starts)}
    runs = [climb(problem, senders, tol) for senders in distinct.values()]
    best = max(runs, key=lambda run: achieved(problem, run.point))
    elapsed = Elapsed(*np.sum([run.elapsed for run in runs], axis=0).tolist())
    return best._replace(elapsed=elapsed, iterations=sum(run.iterations or 0 for run in runs))


def climb(problem: Scaled, senders: Senders, tol: float | None = None) -> Run:
    """Build the model of one pattern, and solve it from equal powers."""
    n, shared = problem.n, senders[0] & senders[1]
    used = np.vstack([senders, np.ones(n, bool)])
    counts = used.sum(axis=1)
    unit = problem.rate_unit(_cutset_rate(problem))
    scalars, powers = ca.MX.sym("scalars", 2), ca.MX.sym("powers", int(counts.sum()))
    rate, t = ca.vertsplit(scalars)
    spent = ca.vertsplit(powers, [0, *np.cumsum(counts).tolist()])

    def heard(k: int, where: NDArray[np.bool_]) -> ca.MX:
        gain = (problem.up1, problem.up2)[k][where]
        return ca.DM(gain) * spent[k][np.flatnonzero(where[used[k]]).tolist(), 0]

    constraints = []
    for k, (share, down) in enumerate(
        zip(problem.shares, (problem.down2, problem.down1), strict=True)
    ):
        if share > 0:
            x, y = heard(k, shared), heard(1 - k, shared)
            access = ca.sum1(ca.log1p(heard(k, senders[k] & ~shared) / t))
            access += ca.sum1(ca.log(x / (x + y) + x / t))
            broadcast = ca.sum1(ca.log1p(ca.DM(down) * spent[2] / (1 - t)))
            constraints += [rate - c / (share * unit) for c in (t * access, (1 - t) * broadcast)]
    constraints += [ca.sum1(x) - n for x in spent if x.numel()]
    program = Program(scalars, powers, constraints, tol)

    x = used * (n / np.maximum(counts, 1))[:, None]
    stop = program.solve(np.r_[achieved(problem, Point(0, 0.5, x)) / unit, 0.5, x[used]])
    x[used] = stop.variables[2:]
    point = Point(float(stop.variables[0] * unit), float(stop.variables[1]), x)
    return Run(point, stop.converged, stop.message, stop.elapsed, stop.iterations)


def _cutset_rate(problem: Scaled) -> float:
    """What equal powers would carry if the terminals did not disturb each other."""
    gains = np.array([[problem.up1, problem.down2], [problem.up2, problem.down1]])
    limits = np.log1p(2 * gains).sum(axis=2).min(axis=1) / 2
    return min(float(x) / share for x, share in zip(limits, problem.shares, strict=True) if share)


def achieved(problem: Scaled, point: Point | None) -> float:
    """The rate within the budgets: a start that did not converge may claim anything."""
    if point is None or not np.isfinite(point.x.sum() + point.t):
        return -1.0
    powers = point.x * problem.unit[:, None]
    score = assess(problem.posed, np.array([point.t, 1 - point.t]), powers)
    return float(score.value) * math.log(2)
