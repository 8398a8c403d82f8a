"""The best sum rate by a search over rays, for any method that solves only those.

Each ray gives a point of the rate region, and its certificate gives a line that the whole region
lies below. The search keeps one ray on either side of the optimum, and tries next where their two
lines cross. A mixture of the two certificates then proves the bound.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from twr.checks.bounding import prove, rate_weights
from twr.model.answer import Answer, Trace, relative_gap
from twr.model.objectives import Ray, SumRate, direction
from twr.model.rates import best_rates
from twr.solvers import Request

_MOST_RAYS = 60
# The rays' own gaps add to that of the search, and near an axis they are magnified.
_RAY_SHARE_OF_TOL = 1 / 64
FINEST_TOL = 1e-13
# A floor counts as met if it is missed by no more than this rounding error.
MET = 1 - 5e-13
# A region that is not convex is also scanned on even rays, and then by golden sections.
_SCANNED = 8
_SECTIONS = 24
_GOLDEN = (3 - math.sqrt(5)) / 2


class _Point(NamedTuple):
    """A solved ray, with its line w12·R12 + w21·R21 ≤ level."""

    rho: float
    answer: Answer
    value: float
    """The best sum rate of this allocation."""
    w12: float
    w21: float
    level: float


class _Proof(NamedTuple):
    """What a mixture of rays' lines says, and the rates at which it is tight."""

    bound: float
    parts: tuple[tuple[float, _Point], ...]
    r12: float
    r21: float


def best_sum_rate(solve: Callable[[Request], Answer], request: Request) -> Answer:
    """Solve a `SumRate` problem with a function that solves rays."""
    return _Search(solve, request).run()


class _Search:
    def __init__(self, solve: Callable[[Request], Answer], request: Request) -> None:
        self.solve, self.request = solve, request
        objective = cast(SumRate, request.problem.objective)
        self.weights, self.floors = objective.weights, objective.at_least
        self.points: list[_Point] = []
        self.proof = _Proof(math.inf, (), 0.0, 0.0)
        self.history: list[tuple[float, float]] = []

    def run(self) -> Answer:
        f12, f21 = self.floors
        if f12 or f21:
            self._visit(f21 / f12 if f12 else math.inf)
        if self.proof.bound > -math.inf:
            ends = self._visit(0.0), self._visit(math.inf)
            self._cut(*ends)
            if not self.request.problem.strategy.convex:
                self._scan(ends[1].answer.value / (ends[0].answer.value or 1.0))
        return self._answer()

    @property
    def best(self) -> _Point:
        return max(self.points, key=lambda point: point.value)

    @property
    def done(self) -> bool:
        gap = relative_gap(self.best.value, self.proof.bound)
        return bool(self.proof.bound == -math.inf or gap <= self.request.tol / 2)

    def _visit(self, rho: float) -> _Point:
        for point in self.points:
            if point.rho == rho:
                return point
        problem = self.request.problem
        tol = max(self.request.tol * _RAY_SHARE_OF_TOL, FINEST_TOL)
        ray = Request(problem._replace(objective=Ray(rho)), tol, threads=self.request.threads)
        answer = self.solve(ray)
        rates = best_rates(problem, answer.limits)
        w12, w21 = rate_weights(problem.strategy, np.asarray(answer.weights, float))
        d12, d21 = direction(rho)
        value = float(rates.weighted) if rates.met >= MET else -math.inf
        point = _Point(rho, answer, value, w12, w21, answer.bound * (w12 * d12 + w21 * d21))
        self.points.append(point)
        self._keep(self._alone(point))
        self.history.append((self.best.value, self.proof.bound))
        return point

    def _keep(self, proof: _Proof) -> None:
        if proof.bound < self.proof.bound or not self.proof.parts:
            self.proof = proof

    def _alone(self, point: _Point) -> _Proof:
        """Along one line, the best is at a floor."""
        (c12, c21), (f12, f21) = self.weights, self.floors
        left, parts = point.level - point.w12 * f12 - point.w21 * f21, ((1.0, point),)
        if left < 0:
            return _Proof(-math.inf, parts, f12, f21)
        if (c12 and not point.w12) or (c21 and not point.w21) or not left < math.inf:
            return _Proof(math.inf, parts, f12, f21)
        if self._favours_r21(point) or not c12:
            r12, r21 = f12, f21 + left / point.w21
        else:
            r12, r21 = f12 + left / point.w12, f21
        return _Proof(c12 * r12 + c21 * r21, parts, r12, r21)

    def _together(self, low: _Point, high: _Point) -> _Proof:
        """The mixture of two lines that is level with the objective, if there is one."""
        c12, c21 = self.weights
        cross = low.w12 * high.w21 - low.w21 * high.w12
        of_low, of_high = c12 * high.w21 - c21 * high.w12, c21 * low.w12 - c12 * low.w21
        if not (cross > 0 and of_low >= 0 and of_high >= 0):
            return _Proof(math.inf, (), math.nan, math.nan)
        r12 = (low.level * high.w21 - high.level * low.w21) / cross
        r21 = (high.level * low.w12 - low.level * high.w12) / cross
        parts = (of_low / cross, low), (of_high / cross, high)
        return _Proof(sum(part * point.level for part, point in parts), parts, r12, r21)

    def _favours_r21(self, point: _Point) -> bool:
        return self.weights[1] * point.w12 > self.weights[0] * point.w21

    def _is_low(self, point: _Point) -> bool:
        """Whether the optimum has a higher rho than this point."""
        (d12, d21), (f12, f21) = direction(point.rho), self.floors
        short12, short21 = point.answer.value * d12 < f12, point.answer.value * d21 < f21
        if short12 and short21:
            return bool(d21 * f12 < d12 * f21)
        return bool(short21 or (not short12 and self._favours_r21(point)))

    def _cut(self, low: _Point, high: _Point) -> None:
        """Narrow the two rays down until the lines close the gap, or stop helping."""
        for point in self.points[:1]:  # The ray through the floors, if there are any.
            if low.rho < point.rho < high.rho:
                low, high = (point, high) if self._is_low(point) else (low, point)
        while len(self.points) < _MOST_RAYS:
            proofs = self._alone(low), self._alone(high), self._together(low, high)
            tightest = min(proofs, key=lambda proof: proof.bound)
            self._keep(tightest)
            rho = self._aim(tightest, low, high)
            if self.done or not low.rho < rho < high.rho:
                return
            point = self._visit(rho)
            low, high = (point, high) if self._is_low(point) else (low, point)

    def _aim(self, proof: _Proof, low: _Point, high: _Point) -> float:
        """The ray through the proof's rates, or failing that the one midway."""
        # The boundary lies just below the lines, so a ray aimed exactly at a floor would miss it.
        last = self.points[-1].answer
        beyond = 1 + 2 * relative_gap(last.value, last.bound) + FINEST_TOL
        r12, r21 = max(proof.r12, self.floors[0] * beyond), max(proof.r21, self.floors[1] * beyond)
        if r12 > 0 and low.rho < r21 / r12 < high.rho:
            return r21 / r12
        r12, r21 = np.sum([np.multiply(direction(p.rho), p.answer.value) for p in (low, high)], 0)
        return float(r21 / r12) if r12 > 0 else math.nan

    def _scan(self, aspect: float) -> None:
        """Look for a better point than the lines led to, and close in on the best."""
        if self.done or not 0 < aspect < math.inf:
            return

        def place(point: _Point) -> float:
            return 1 - 1 / (1 + point.rho / aspect)

        for s in np.linspace(0, 1, _SCANNED + 1)[1:-1].tolist():
            self._visit(aspect * s / (1 - s))
        for _ in range(_SECTIONS):
            here, places = place(self.best), [place(point) for point in self.points]
            below = max((s for s in places if s < here), default=here)
            above = min((s for s in places if s > here), default=here)
            s = here + _GOLDEN * max(below - here, above - here, key=abs)
            if self.done or s >= 1:
                return
            self._visit(aspect * s / (1 - s))

    def _answer(self) -> Answer:
        problem, best = self.request.problem, self.best
        weights, prices = (
            sum(part * np.asarray(getattr(point.answer, name)) for part, point in self.proof.parts)
            for name in ("weights", "prices")
        )
        # Rounded up, as every solver's prices are: at a very low SNR the last digit matters.
        prices = np.asarray(prices) * (1 + 1e-15)
        bound = prove(problem, np.asarray(weights, float), prices)
        value = best.value if bound > -math.inf else -math.inf
        trace = None
        if self.request.trace:
            values, bounds = np.transpose([*self.history[:-1], (value, bound)])
            trace = Trace(values, bounds, "converged" if self.done else "no better ray is left")
        passes = sum(point.answer.passes for point in self.points)
        return best.answer._replace(
            value=value, bound=bound, weights=weights, prices=prices, passes=passes, trace=trace
        )
