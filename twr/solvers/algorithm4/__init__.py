"""Algorithm 4 of He et al. (arXiv:1301.5061) as published, with its misprints corrected.

docs/algorithm4.md maps the paper to these modules and numbers the misprints.
"""

import math

import numpy as np

from twr.checks.bounding import prove
from twr.checks.scoring import assess
from twr.model.answer import Answer, Multipliers, Trace, relative_gap
from twr.model.objectives import direction
from twr.model.validation import Array
from twr.solvers import Request
from twr.solvers.algorithm4.links import phases
from twr.solvers.algorithm4.search import STOPS, Found, TimeSearch, algorithm4
from twr.solvers.ranges import check_range

# Below this, rounding would keep every search running to its limit for nothing.
_SMALLEST_TOL = 1e-13

# Each doubling of rho, or of its inverse, costs a bisection step. Beyond this the lesser direction
# all but never limits the rate, and the certificate is for the true rho in any case.
_MOST_RHO = 1e30

# For up1, up2, down1 and down2: the node that sends, and the link's place among the weights.
_SENDERS = [0, 1, 2, 2]
_WEIGHTS = [0, 1, 4, 3]


def solve(request: Request, method: TimeSearch = algorithm4) -> Answer:
    """Solve "df" or "cutset". The method has no warm start and uses one thread."""
    problem = request.problem
    channel, power = problem.channel, np.array(problem.budgets)
    gains = np.array([channel.up1, channel.up2, channel.down1, channel.down2])
    d12, d21 = direction(problem.rho)
    used = np.array([d12, d21, d21, d12]) > 0
    peaks, budgets = gains.max(axis=1), power[_SENDERS]
    with np.errstate(all="ignore"):
        for link in np.flatnonzero(used & ((peaks == 0) | (budgets == 0))).tolist():
            silence = np.zeros((3, channel.n))
            answer = _certify(request, 0.5, silence, _dead_link(link, peaks[link]), 1)
            trace = Trace(np.array([answer.value]), np.array([answer.bound]), "a link is dead")
            return answer._replace(trace=trace if request.trace else None)
        check_range(problem)
        return _search(request, gains * (budgets * used)[:, None], method)


def _search(request: Request, snrs: Array, method: TimeSearch) -> Answer:
    problem = request.problem
    # An infinite rho is rho = 0 with the terminals' names exchanged.
    mirrored = problem.rho == math.inf
    one_way = mirrored or problem.rho == 0
    rho = 0.0 if one_way else min(max(problem.rho, 1 / _MOST_RHO), _MOST_RHO)
    found = method(
        *phases(snrs[[1, 0, 3, 2]] if mirrored else snrs),
        rho,
        not problem.strategy.limits[2].absent,
        0.9 * max(request.tol, _SMALLEST_TOL),  # The final check rounds differently.
    )
    shares = np.concatenate([found.terminals, found.relay])[:, : problem.channel.n]
    weights, prices = np.array(found.certificate.weights), np.array(found.certificate.prices)
    if mirrored:
        shares, prices, weights = shares[[1, 0, 2]], prices[[1, 0, 2]], weights[[1, 0, 2, 4, 3]]
    power = np.array(problem.budgets)
    np.divide(prices, power * math.log(2), out=prices, where=prices > 0)
    multipliers = Multipliers(weights, prices)
    answer = _certify(request, found.t, shares * power[:, None], multipliers, found.passes)
    return answer._replace(trace=_trace(request, found, answer, rho)) if request.trace else answer


def _trace(request: Request, found: Found, answer: Answer, rho: float) -> Trace:
    """An entry for each t that was tried with this `rho`. The last is the checked answer."""
    unit = (rho / request.problem.rho if rho == _MOST_RHO else 1.0) / math.log(2)
    values, bounds = np.vstack([found.history[:-1] * unit, (answer.value, answer.bound)]).T
    if relative_gap(answer.value, answer.bound) <= request.tol:
        return Trace(values, bounds, "converged")
    return Trace(values, bounds, STOPS[found.stop])


def _dead_link(link: int, peak: float) -> Multipliers:
    """All weight on a link that carries nothing, at a price that keeps its sender silent."""
    weights, prices = np.zeros(5), np.zeros(3)
    weights[_WEIGHTS[link]], prices[_SENDERS[link]] = 0.5, peak
    return Multipliers(weights, prices)


def _certify(
    request: Request, t: float, powers: Array, multipliers: Multipliers, passes: int
) -> Answer:
    """The paper's method proves nothing itself, so the public checks give the rate and bound."""
    problem = request.problem
    for row, budget in zip(powers, problem.budgets, strict=True):
        while (spent := row.sum()) > budget:
            row[:] = np.nextafter(row * (budget / spent), 0)
    if not np.isfinite(np.concatenate(multipliers)).all():
        multipliers = Multipliers(np.zeros(5), np.zeros(3))
    shares = np.array([t, 1 - t])
    scored, bound = assess(problem, shares, powers), prove(problem, *multipliers)
    return Answer(scored.rate, bound, shares, powers, scored.limits, *multipliers, passes)
