"""`twr.solve`: validate a problem and hand it to its method."""

import warnings
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from twr.kernels.threads import interruptible
from twr.model.answer import InaccurateWarning, Status, Trace
from twr.model.channel import Channel
from twr.model.objectives import Objective
from twr.model.solution import Solution
from twr.model.validation import check_threads, check_tol
from twr.posing import pose
from twr.solvers import Request, find
from twr.strategies.definition import Strategy


def solve(
    channel: Channel,
    power: ArrayLike | None = None,
    rho: float | None = None,
    strategy: str | Strategy = "df",
    tol: float = 1e-9,
    *,
    objective: Objective | None = None,
    total: float | None = None,
    shares: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    thrifty: bool = False,
    method: str | None = None,
    start: Solution | None = None,
    threads: int | None = None,
    trace: bool = False,
) -> Solution:
    """Find the best shares of time and powers, and prove how good they are.

    Args:
        channel: gains over noise, of shape (N,).
        power: the budget of every node, or (P1, P2, PR), in the unit that the gains assume.
        rho: maximise R12 with R21 = rho·R12, or R21 alone at infinity. The default is 1.
        strategy: the name of a strategy, or a `twr.Protocol`.
        tol: the relative gap up to which the solution is called optimal.
        objective: a `SumRate`, `LeastPower` or `Efficiency` to optimise instead of a ray.
        total: a budget for the three nodes together.
        shares: a fixed share of the time for each phase.
        mask: the most that a node may radiate on a subcarrier. It broadcasts to shape (3, N).
        thrifty: of all optimal allocations, return the one that spends the least power.
        method: the algorithm. The default is the fastest that solves the problem.
        start: the solution of a similar problem. It can save time and never costs accuracy.
        threads: the most threads to use on a very large problem; by default all cores.
        trace: record each iteration's value and bound in `Solution.trace`.

    Returns:
        An allocation within the limits, its rates, and a proven bound. If the status is
        "inaccurate", an `InaccurateWarning` is issued too.

    Raises:
        ValueError: an argument is not valid, the problem is unbounded, or the strategy is not
            offered with this objective or limit. The message names the cause.
    """
    if start is not None and not isinstance(start, Solution):
        raise ValueError(f"start must be a twr.Solution, got {type(start).__name__}")
    problem = pose(channel, power, rho, strategy, objective, total, shares, mask)
    request = Request(
        problem,
        check_tol(tol),
        None if start is None else start._answer,
        None if threads is None else check_threads(threads),
        bool(trace),
        bool(thrifty),
    )
    solver = find(request, method)
    if channel._gains.size < solver.brief:
        answer = solver.solve(request)
    else:
        answer = interruptible(partial(solver.solve, request))
    if trace and answer.trace is None:
        steps = Trace(np.array([answer.value]), np.array([answer.bound]), "solved in one step")
        answer = answer._replace(trace=steps)
    solution = Solution(problem, answer, solver.name, request.tol)
    # Plain arithmetic settles the usual case, in a tenth of the time that the status takes.
    close = 0 <= answer.bound - answer.value < 0.9 * request.tol * answer.bound
    if not close and solution.status is Status.INACCURATE:
        message = f"the certified gap is {solution.gap:.1e}, above tol = {request.tol:g}"
        warnings.warn(message, InaccurateWarning, stacklevel=2)
    return solution
