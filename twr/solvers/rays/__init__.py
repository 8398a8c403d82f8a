"""The best sum rate by a search over rays, for any method that solves only those.

Each ray gives a point of the rate region, and its certificate gives a line that the whole region
lies below (`lines`). The search keeps one ray on either side of the optimum, and tries next where
their two lines cross (`search`). A mixture of the two certificates proves the bound.

All problems of a batch advance together: a round solves the next ray of each as one batch.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from twr.model.answer import Answer, Trace, new_answers, relative_gap
from twr.model.objectives import Ray, SumRate
from twr.model.validation import Array
from twr.solvers import Request, in_batch
from twr.solvers.rays import search
from twr.solvers.rays.search import MET

__all__ = ["FINEST_TOL", "MET", "solve", "solve_all"]

Solve = Callable[[Request], Answer]

FINEST_TOL = 1e-13
# The rays' own gaps add to that of the search.
_RAY_SHARE_OF_TOL = 1 / 64


def solve(solve_ray: Solve, request: Request) -> Answer:
    """Solve a `SumRate` problem with a function that solves a ray."""
    problem, tol = request.problem, _ray_tol(request)

    def solve_round(_: Any, rho: Array) -> Answer:
        ray = problem._replace(objective=Ray(rho.item()))
        answer = solve_ray(Request(ray, tol, threads=request.threads))
        return Answer._make((*(np.asarray(field)[None] for field in answer[:-1]), None))

    history: list[Array] = []
    answer = _search(solve_round, request, history).pick(0)
    answer = answer._replace(value=float(answer.value), bound=float(answer.bound))
    if not request.trace:
        return answer
    values, bounds = np.transpose(history)
    closed = relative_gap(answer.value, answer.bound) <= request.tol
    stop = "converged" if closed else "no better ray is left"
    if answer.bound == -math.inf:
        stop = "the floors are out of reach"
    return answer._replace(trace=Trace(values, bounds, stop))


def solve_all(solve_ray: Solve, solve_rays: Solve, request: Request) -> Answer:
    """Solve a batch of them with a function that solves a batch of rays."""
    problems, tol = request.problem, _ray_tol(request)

    def solve_round(which: Any, rho: Array) -> Answer:
        rays = problems if len(which) == problems.size else problems.pick(which)
        try:
            return solve_rays(
                Request(rays._replace(objective=Ray.each(rho)), tol, threads=request.threads)
            )
        except ValueError:  # Its message counts among the open problems, not among all.
            for i in which.tolist():
                in_batch(i, partial(solve, solve_ray), request)
            raise

    return _search(solve_round, request, [])


def _ray_tol(request: Request) -> float:
    # A floor near the end of the region magnifies the rays' gaps without limit.
    floors = any(cast(SumRate, request.problem.objective).at_least)
    return FINEST_TOL if floors else max(request.tol * _RAY_SHARE_OF_TOL, FINEST_TOL)


def _search(
    solve_round: Callable[[Any, Array], Answer], request: Request, history: list[Array]
) -> Answer:
    """Run rounds until no problem is open. With a trace, `history` gets each value and bound."""
    problem, size = request.problem, request.problem.size or 1
    strategy, objective = problem.strategy, cast(SumRate, problem.objective)
    # An exact change of scale, which keeps the mixtures of certificates in range.
    scale = math.ldexp(0.5, math.frexp(max(objective.weights))[1])
    goal = (objective.weights[0] / scale, objective.weights[1] / scale, *objective.at_least)
    setting = goal, strategy.coefficients, strategy.convex, request.tol

    best: Any = new_answers(problem, strategy.per_subcarrier)
    states = search.new_states(size, goal)
    certificates = np.zeros((size, search.CERTIFICATES, best.weights[0].size + 3))
    best.passes.fill(0)
    which = np.arange(size)
    while count := len(which):
        rays: Any = solve_round(which, states[which, search.NEXT])
        numbers = rays.value, rays.bound, rays.local, rays.limits, rays.weights, rays.prices
        rows = np.concatenate([x.reshape(count, -1) for x in numbers], axis=1, dtype=float)
        better = np.empty(count, bool)
        search.advance(rows, which, *setting, states, certificates, better)
        if better.any():
            for name in ("shares", "powers", "limits"):
                getattr(best, name)[which[better]] = getattr(rays, name)[better]
        best.passes[which] += rays.passes
        which = which[states[which, search.NEXT] >= 0]
        if request.trace:
            history.append(states[0, [search.VALUE, search.BOUND]] * scale)
    proof = certificates[:, search.PROOF]
    return cast(Answer, best)._replace(
        value=states[:, search.VALUE] * scale,
        bound=states[:, search.BOUND] * scale,
        weights=proof[:, :-3].reshape(best.weights.shape).copy(),
        prices=proof[:, -3:].copy(),
        local=states[:, search.LOCAL] > 0,
    )
