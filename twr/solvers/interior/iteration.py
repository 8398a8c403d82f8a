"""Mehrotra's predictor-corrector method, from a feasible point to a certified one."""

import math
from typing import NamedTuple

from twr.kernels.jit import lean, lean_inline
from twr.model.validation import Array
from twr.solvers.interior.goals import (
    EASED,
    FLOORS,
    POWER,
    achieved,
    budget_used,
    power_spent,
    proven,
    rounding,
    tally,
)
from twr.solvers.interior.loading import save
from twr.solvers.interior.passes import correct, linearise, predict
from twr.solvers.interior.records import SLOTS, Record
from twr.solvers.interior.system import (
    FIRST_BARRIER,
    advance,
    begin,
    direction,
    factorise,
    largest_fall,
    products,
    recentre,
    residuals,
)
from twr.solvers.interior.table import phase_of


class Pace(NamedTuple):
    """The settings of one attempt. They were chosen on the problems of `twr-bench stress`."""

    iterations: int
    bounds_weight: float
    """All of a phase's bounds on its powers together weigh this many rows in the barrier."""
    bold: bool
    """Whether to trust the predictor. Otherwise the barrier falls only as steps succeed."""


PACES = (Pace(60, 6.0, True), Pace(200, 6.0, False), Pace(200, 1.5, True), Pace(400, 30.0, False))
"""Each is tried only if those before it have failed. The first solves 999 in 1,000 problems."""

_CUT = 0.2
"""After a whole step, the barrier falls to this share of itself or less."""
_JAMMED = 0.05
"""A step this short means that the point has left the central path, so it is centred again."""
_KEEP_SHORT, _KEEP_WHOLE, _KEEP_FINAL = 0.1, 0.01, 1e-4
"""The least share that is left of a positive number after a short step, after a whole one, and
after one that is close to the optimum."""
_PATIENCE = 25
"""A bound costs a pass, so up to this iteration it is taken only when it should be close."""


@lean_inline
def _gap(value: float, bound: float) -> float:
    """How far the bound is above the value, relative to the larger magnitude."""
    return 0.0 if bound <= value else (bound - value) / max(abs(bound), abs(value))


@lean_inline
def _weight(s: Record, k: int, pace: Pace) -> float:
    """The weight in the barrier of one bound of phase k."""
    return float(pace.bounds_weight / max(s.live[k] * (1 + s.masked), 1.0))


@lean_inline
def _size(s: Record) -> float:
    """The magnitude of the objective, in the programme's scale."""
    if s.kind == POWER:
        return float(s.cost * power_spent(s))
    worth = s.floor_worth
    for flow in range(s.flows):
        worth += s.worth[flow] * s.x[s.size - s.flows + flow]
    return float(worth * s.gain[0] / s.worth[0])


@lean
def _predictor(s: Record, plan: Record, table: Array, whole: float) -> tuple[float, float]:
    """Aim at a barrier of 0. Return how far that step could go, and the share of `whole` left."""
    for i in range(s.size):
        s.aim[i] = 0.0
    for k in range(plan.phases):
        s.held[k] = 0.0
    direction(s, plan)
    fall, second = largest_fall(s), 0.0
    for i in range(s.size):
        second += s.dx[i] * s.dpartner[i]
    for k in range(plan.phases):
        fall = max(fall, predict(s, table, phase_of(s, plan, k), k))
        second += s.second[k]
    length = 1 / max(fall, 1.0)
    return length, min(max(1 - length + length * length * second / whole, 0.0), 1.0)


@lean
def _corrector(
    s: Record, plan: Record, table: Array, barrier: float, trust: float, pace: Pace
) -> None:
    """Aim at `barrier`, and allow for `trust` times the second-order errors of the predictor."""
    for i in range(s.size):
        s.aim[i] = barrier - trust * s.dx[i] * s.dpartner[i]
    for k in range(plan.phases):
        s.held[k] = barrier * pace.bounds_weight * (s.live[k] > 0) - trust * s.second[k]
        for slot in range(SLOTS):
            s.drift[k, slot] += barrier * _weight(s, k, pace) * s.centring[k, slot]
            s.drift[k, slot] -= trust * s.correction[k, slot]
    direction(s, plan)
    for k in range(plan.phases):
        correct(s, table, phase_of(s, plan, k), k, barrier * _weight(s, k, pace), trust)


@lean
def _find_step(
    s: Record, plan: Record, table: Array, whole: float, tol: float, last: float, pace: Pace
) -> None:
    """Choose the next barrier and find the step to it. `last` was the last step's length."""
    count = s.size - 1.0
    for k in range(plan.phases):
        count += pace.bounds_weight * (s.live[k] > 0)
    factorise(s, plan, _size(s))
    length, left = _predictor(s, plan, table, whole)
    # One subcarrier can stop the predictor, so a successful step overrules it.
    cut = min(left**3 if pace.bold else 1.0, 1 - last * (1 - _CUT))
    # A barrier below what the tolerance needs would only magnify rounding errors.
    barrier = max(cut * whole / count, tol * _size(s) / 4 / (s.size + pace.bounds_weight))
    # The errors of a step that is not taken are a poor guide, and can make the method cycle.
    trust = length if pace.bold and barrier < whole / count / 2 else 0.0
    _corrector(s, plan, table, barrier, trust, pace)
    s.passes += 2


@lean
def _keep_bound(s: Record, bound: float) -> None:
    """Keep the multipliers in the user's units, where they are the derivatives of the optimum."""
    s.bound = bound
    scale = 1 / s.cost if s.kind == POWER else s.worth[0] / s.gain[0]
    for row in range(s.rates):
        s.best_weight[row] = s.x[row] * scale
    for node in range(3):
        s.best_price[node] = s.price[node] * scale


@lean
def iterate(
    s: Record,
    plan: Record,
    asked: Record,
    table: Array,
    powers: Array,
    log: Array,
    tol: float,
    pace: Pace,
) -> bool:
    """Improve `s.value` and `s.bound` until they settle the goal, and say whether they do.

    The best allocation is kept in `powers`, unless that is empty, and the progress in `log`.
    """
    begin(s, plan, asked)
    length = keep = 0.0
    centre = FIRST_BARRIER  # The barrier at which to set all duals afresh, or 0 to leave them.
    for iteration in range(pace.iterations):
        whole = products(s)
        for k in range(plan.phases):
            phase, weight = phase_of(s, plan, k), _weight(s, k, pace)
            s.held[k] = linearise(s, table, phase, k, length, keep, centre * weight)
            whole += s.held[k]
        s.passes += 1
        tally(s, plan)
        residuals(s, plan)
        if not 0 < whole < math.inf:
            return False

        shrink = min(1.0, (1 - rounding(s.n)) / budget_used(s, asked))
        value = achieved(s, asked, shrink)
        due = s.kind == FLOORS or iteration > _PATIENCE or whole < 10 * tol * _size(s)
        bound = proven(s, plan, asked, table) if due or len(log) else math.inf
        if s.logged < len(log):
            log[s.logged, 0], log[s.logged, 1] = value, bound
            s.logged += 1
        if value > s.value and (due or s.value == -math.inf):
            s.value = value
            if len(powers):
                save(s, plan, table, powers, shrink)
        if due and bound < s.bound:
            _keep_bound(s, bound)
        if s.kind == FLOORS:
            # Enough room above the floors for the next stage to start in, or proof that none is.
            if value - EASED > min(s.bound - EASED, 1.0) / 3 > 0:
                return True
            if s.bound < EASED and _gap(s.value, s.bound) <= asked.tol:
                return True
        elif _gap(s.value, s.bound) <= tol:
            return True

        _find_step(s, plan, table, whole, tol, 0.0 if centre else length, pace)
        # Only the small system limits the step. A subcarrier that would pass 0 stops short alone.
        fall = largest_fall(s)
        keep = _KEEP_SHORT
        if pace.bold:
            keep += (min(max(whole / _size(s), _KEEP_FINAL), _KEEP_WHOLE) - keep) / max(fall, 1.0)
        length = min(1.0, (1 - keep) / fall)
        if not length > 0:
            return False
        advance(s, plan, length)
        centre = recentre(s, plan) if length < _JAMMED else 0.0
    return False
