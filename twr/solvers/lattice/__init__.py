"""Lattice relaying: from the cut-set optimum, relax, round, climb and try single changes."""

import math
from typing import cast

import numpy as np

from twr import strategies
from twr.checks.bounding import prove
from twr.model.answer import Answer, Trace, relative_gap
from twr.model.objectives import Objective, Ray, direction
from twr.model.problem import Problem
from twr.model.rates import best_rates
from twr.model.validation import Array
from twr.solvers import Request, find
from twr.solvers.lattice.entry import optimise
from twr.solvers.lattice.search import most_climbs, most_passes
from twr.solvers.rays import FINEST_TOL, MET
from twr.strategies.formulas import EPSILON, capacity

_LN2 = math.log(2)
_STOPS = ("the gap is closed", "no promising change is left", "the limit on climbs is reached")


def solve(request: Request) -> Answer:
    """The best local optimum found, with a bound on the global one."""
    objective = request.problem.objective
    return _ray(request) if isinstance(objective, Ray) else _sum_rate(request)


def _ray(request: Request) -> Answer:
    problem = request.problem
    d12, d21 = direction(problem.rho)
    cut = _cutset(request, problem.objective)
    if cut.value == 0:
        return _scored(problem, cut)
    if apart := _apart(problem, cut):
        return apart
    nats = cut.value * _LN2
    goal = np.array([(nats * d12, 0, 0), (nats * d21, 0, 0), (1.0, 0, 0)])
    return _improve(request, cut, goal, (1.0, 0.0), cut.value)


def _apart(problem: Problem, cut: Answer) -> Answer | None:
    """The cut-set's optimum, if the terminal that limits it less can keep out of the other's way.

    A terminal that sends alone has the cut-set's rate.
    """
    needs = [cut.value * d for d in direction(problem.rho)]
    weights, limits = cast(Array, cut.weights), list(cast(Array, cut.limits))
    k = int(weights[1] * needs[1] < weights[0] * needs[0] or not needs[1])
    k = k if needs[0] else 0
    free = cut.powers[1 - k] == 0
    kept = cut.powers[k] * free * (needs[k] > 0)
    if not np.array_equal(kept, cut.powers[k]):
        if spent := kept.sum():
            kept *= problem.budgets[k] / spent
        t, gain = cast(Array, cut.shares)[0], problem.channel.link(("up1", "up2")[k])
        limits[k] = float(capacity(t, gain * kept).sum()) if spent else 0.0
        if limits[k] < needs[k]:
            return None
        cut.powers[k] = kept
    return cut._replace(limits=limits)


def _sum_rate(request: Request) -> Answer:
    """The best of the two one-way optima and of a search in which both terminals send."""
    problem, form = request.problem, request.problem.objective.form
    cut = _cutset(request, problem.objective)
    one_way = [_along(request, rho) for rho in (0.0, math.inf)]
    simple = [_scored(problem, answer) for answer in (*one_way, cut)]
    best, most = _best_of(simple, cut, request.tol), [answer.value for answer in one_way]
    if cut.bound <= 0 or min(most) == 0 or relative_gap(best.value, cut.bound) <= request.tol:
        return best

    (f12, f21), unit = form.floors, cut.bound
    worth = [sum(flow.worth * flow[k] for flow in form.flows) * most[k] for k in range(2)]
    goal = np.array([(most[0], 0, f12), (0, most[1], f21), (*worth, form.floor_worth)])
    goal *= [[_LN2], [_LN2], [1 / unit]]
    rates = best_rates(problem, cut.limits)
    amounts = max((rates.r12 - f12) / most[0], 1e-3), max((rates.r21 - f21) / most[1], 1e-3)
    found = _improve(request, cut, goal, amounts, unit)
    if f12 and f21 and found.value < found.bound * (1 - request.tol):
        # Floors near the boundary leave the climb no room, but the ray through them gets there.
        simple.append(_scored(problem, _along(request, f21 / f12)))
    return _with_trace(_best_of([found, *simple], found, request.tol), found.trace)


def _best_of(answers: list[Answer], proof: Answer, tol: float) -> Answer:
    """The best allocation of `answers`, with the certificate of `proof`."""
    # To miss a large floor by a rounding error can buy a small rate more than the bound allows.
    values = [x.value if x.value <= proof.bound * (1 + 4 * EPSILON) else -math.inf for x in answers]
    # A climb stops a little short of its top, and should not lose by that to an unclimbed answer.
    ranks = [value * (1 + 0.1 * tol * x.local) for value, x in zip(values, answers, strict=True)]
    best = ranks.index(max(ranks))
    _, _, shares, powers, limits, *_, local, _ = answers[best]
    return proof._replace(
        value=values[best], shares=shares, powers=powers, limits=limits, local=local
    )


def _cutset(request: Request, objective: Objective) -> Answer:
    channel, _, _, power, *_ = request.problem
    problem = Problem(channel, strategies.get("cutset"), objective, power)
    relaxed = Request(problem, max(min(request.tol, 1e-9) / 10, FINEST_TOL), None, request.threads)
    cut = find(relaxed, "newton").solve(relaxed)
    if isinstance(objective, Ray) or not any(objective.form.floors):
        return cut
    # The search raises its bound to any value that a floor's rounding error has bought.
    return cut._replace(bound=prove(problem, np.asarray(cut.weights), np.asarray(cut.prices)))


def _along(request: Request, rho: float) -> Answer:
    ray = request._replace(problem=request.problem._replace(objective=Ray(rho)), trace=False)
    answer = _ray(ray)
    return answer._replace(local=answer.local or answer.value >= answer.bound * (1 - request.tol))


def _scored(problem: Problem, answer: Answer) -> Answer:
    """The answer with the limits and the value that its allocation has in this problem."""
    limits = problem.strategy.capacities(problem.channel, np.array(answer.shares), answer.powers)
    if isinstance(problem.objective, Ray):  # The general way would cost a tenth of the solve.
        (up1, up2, _, down2, down1), (d12, d21) = limits.tolist(), direction(problem.rho)
        value = min(x / d for x, d in ((min(up1, down2), d12), (min(up2, down1), d21)) if d)
    else:
        rates = best_rates(problem, limits)
        value = float(rates.weighted) if rates.met >= MET else -math.inf
    return answer._replace(value=value, limits=limits)


def _improve(
    request: Request, cut: Answer, goal: Array, amounts: tuple[float, float], unit: float
) -> Answer:
    """Search from the cut-set's answer. `unit` is the objective that the kernels call 1."""
    problem = request.problem
    budgets, climbs = np.array(problem.budgets), most_climbs(problem.channel.n)
    (w1, w2, _, w4, w5), (t, rest) = cast(Array, cut.weights), cast(Array, cut.shares)
    scale = 1 / (unit * _LN2)
    point = np.array([w1 * scale, w2 * scale, 0, 0, w4 * scale, w5 * scale, 0, t, *amounts, rest])
    history = np.empty((most_passes(climbs) if request.trace else 0, 2))
    gains, powers, known = problem.channel._gains[:4], cut.powers.copy(), cut.bound / unit
    value, bound, t, stationary, passes, reason = optimise(
        gains, budgets, goal, point, powers, history, known, request.tol, climbs
    )
    answer = cut._replace(passes=cut.passes + passes, local=stationary and value > 0, trace=None)
    if value > 0:
        answer = answer._replace(shares=(t, 1 - t), powers=powers)
    if bound < known:
        w1, w2, a1, a2, w4, w5, a3 = (point[:7] * unit).tolist()
        weights = np.array([w1, w2, 0, w4, w5]) * _LN2
        # Rounded up: at a very low SNR, a price that is one digit too low spoils the bound.
        prices = np.array([a1, a2, a3]) * (1 + 16 * EPSILON) / budgets
        # Only the checker's own arithmetic may declare the floors out of reach.
        bound = prove(problem, weights, prices) if bound < goal[2, 2] else bound * unit
        answer = answer._replace(bound=bound, weights=weights, prices=prices)
    answer = _scored(problem, answer)
    if not request.trace:
        return answer
    values, bounds = history[:passes].T * unit
    values[values < 0] = -math.inf if goal[:2, 2].any() else 0.0
    return _with_trace(answer, Trace(values, bounds, _STOPS[reason]))


def _with_trace(answer: Answer, trace: Trace | None) -> Answer:
    """End the trace at the answer's own value and bound."""
    if trace is None:
        return answer
    values = np.minimum(np.append(trace.value[:-1], answer.value), answer.value)
    bounds = np.maximum(np.append(trace.bound[:-1], answer.bound), answer.bound)
    return answer._replace(trace=Trace(values, bounds, trace.stop))
