"""`twr.solve_batch`: many problems in one call."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from twr.model.answer import InaccurateWarning, Status
from twr.model.batch import BatchSolution
from twr.model.channel import Channel
from twr.model.objectives import Objective
from twr.model.problem import Problem
from twr.model.validation import check_threads, check_tol
from twr.posing import pose_batch
from twr.solvers import Request, find
from twr.strategies.definition import Strategy


def solve_batch(
    channel: Channel,
    power: ArrayLike | None = None,
    rho: ArrayLike | None = None,
    threads: int | None = None,
    *,
    strategy: str | Strategy = "df",
    tol: float = 1e-9,
    objective: Objective | None = None,
    total: ArrayLike | None = None,
    shares: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    thrifty: bool = False,
    method: str | None = None,
) -> BatchSolution:
    """Solve B problems, each exactly as `twr.solve` would.

    Args:
        channel: of shape (B, N), or of shape (N,) to serve every problem.
        power: one number or (P1, P2, PR) for all problems, or for each one shape (B, 3), (B, 1)
            or (B,). Three numbers in a row always mean (P1, P2, PR).
        rho: one number, or shape (B,).
        threads: the most threads to use; by default all cores. The results do not depend on it.
        total: one number, or shape (B,).
        strategy: as for `twr.solve`, and so are the other arguments. They hold for all problems.
    """
    problems = pose_batch(channel, power, rho, strategy, objective, total, shares, mask)
    threads = None if threads is None else check_threads(threads)
    batch = solve_posed(problems, check_tol(tol), threads, method, bool(thrifty))
    doubtful = ~(batch.gap <= tol)
    if doubtful.any() and (missed := np.count_nonzero(batch.status == Status.INACCURATE.value)):
        message = f"{missed} of {len(batch)} problems have a certified gap above tol = {tol:g}"
        warnings.warn(message, InaccurateWarning, stacklevel=2)
    return batch


def solve_posed(
    problems: Problem,
    tol: float = 1e-9,
    threads: int | None = 1,
    method: str | None = None,
    thrifty: bool = False,
) -> BatchSolution:
    """`solve_batch` for a validated batch, with no warning.

    Warning filters are shared by all threads, so regions and sweeps count the statuses instead.
    """
    request = Request(problems, tol, threads=threads, thrifty=thrifty)
    solver = find(request, method)
    return BatchSolution(problems, solver.solve_all(request), solver.name, tol)
