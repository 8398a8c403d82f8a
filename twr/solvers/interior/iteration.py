"""Mehrotra's predictor-corrector method, from a feasible point to a certified one."""

import math

from twr.kernels.jit import lean, lean_inline
from twr.model.validation import Array
from twr.solvers.interior.goals import (
    EASED,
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
from twr.solvers.interior.records import SLOTS, TERMS, Record
from twr.solvers.interior.system import (
    advance,
    begin,
    direction,
    factorise,
    largest_fall,
    residuals,
)
from twr.solvers.interior.table import phase_of

MOST_ITERATIONS = 150


@lean_inline
def gap(value: float, bound: float) -> float:
    """The relative gap, for values of either sign."""
    return 0.0 if bound <= value else (bound - value) / max(abs(bound), abs(value))


@lean_inline
def _weight(s: Record, k: int) -> float:
    """All of a phase's bounds on its powers together weigh as much in the barrier as one row."""
    return float(s.knob[9] / max(s.live[k] * (1 + s.masked), 1.0))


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
def _step(
    s: Record, plan: Record, table: Array, products: float, least: float, careful: bool
) -> tuple[float, float, float]:
    """Find the next step, and return how much of it to take."""
    count, infeasible = s.size - 1.0, 0.0
    for k in range(plan.phases):
        count += (s.live[k] > 0) * s.knob[9]
    for i in range(s.size):
        s.aim[i] = 0.0
        if i < s.rows:
            infeasible += (
                s.x[i] * abs(s.wanted[i] - s.partner[i]) * (1.0 if i < s.rates else s.knob[10])
            )
        elif i > s.rows:
            infeasible += s.x[i] * abs(s.wanted[i] - s.partner[i]) * s.knob[11]
    factorise(s, plan, _size(s))
    direction(s, plan)
    fall, second, inner = largest_fall(s), 0.0, 0.0
    for i in range(s.size):
        second += s.dx[i] * s.dpartner[i]
    for k in range(plan.phases):
        reach = predict(s, table, phase_of(s, plan, k), k)
        inner, second = (
            max(inner, reach.primal * s.knob[0], reach.dual * s.knob[1]),
            second + reach.products,
        )
    length = 1 / max(fall, inner, 1.0)
    left = min(max(1 - length + length * length * second / products, 0.0), 1.0)
    share = max(left ** s.knob[2], 0.2 if careful else 0.0)
    barrier = max(
        share * products / count,
        min(s.knob[3] * infeasible, products / count * s.knob[13]),
        least / count,
    )
    trust = 0.0 if careful else length ** s.knob[4]
    if barrier > s.knob[14] * products / count:
        trust = 0.0
    for i in range(s.size):
        s.aim[i] = barrier - trust * s.dx[i] * s.dpartner[i]
    for k in range(plan.phases):
        for slot in range(SLOTS):
            s.drift[k, slot] += barrier * _weight(s, k) * s.centring[k, slot]
            s.drift[k, slot] -= trust * s.correction[k, slot]
            if slot < TERMS:
                s.drift[k, slot] -= s.knob[5] * trust * s.curving[k, slot] / 2
    direction(s, plan)
    fall, primal, dual = largest_fall(s), 0.0, 0.0
    for k in range(plan.phases):
        reach = correct(s, table, phase_of(s, plan, k), k, barrier * _weight(s, k), trust)
        primal, dual = max(primal, reach.primal), max(dual, reach.dual)
    s.passes += 2
    edge = 0.9 if careful else max(s.knob[6], 1 - max(barrier * count / _size(s), s.knob[12]))
    length = min(
        1.0,
        edge
        / max(
            fall, primal * (1.0 if careful else s.knob[7]), dual * (1.0 if careful else s.knob[8])
        ),
    )
    return length, length, (1 - edge)


@lean
def iterate(
    s: Record,
    plan: Record,
    asked: Record,
    table: Array,
    powers: Array,
    log: Array,
    tol: float,
    floors: bool,
    careful: bool,
) -> bool:
    """Improve `s.value` and `s.bound` until they are within `tol`, and say whether they are."""
    begin(s, plan, asked)
    length = dual = keep = 0.0
    for iteration in range(MOST_ITERATIONS):
        products = 0.0
        for k in range(plan.phases):
            products += linearise(
                s, table, phase_of(s, plan, k), k, length, dual, keep, _weight(s, k)
            )
        s.passes += 1
        tally(s, plan)
        residuals(s, plan)
        for i in range(s.size):
            products += s.x[i] * s.partner[i]
        if not 0 < products < math.inf:
            return False
        shrink = min(1.0, (1 - rounding(s.n)) / budget_used(s, asked))
        value = achieved(s, asked, shrink)
        due = floors or iteration > 25 or products < 10 * tol * _size(s)
        bound = proven(s, plan, asked, table) if due or len(log) else math.inf
        if s.logged < len(log):
            log[s.logged, 0], log[s.logged, 1] = value, bound
            if s.knob[15] > 0:
                log[s.logged, 2], log[s.logged, 3] = products / _size(s), length
                for i in range(s.size):
                    log[s.logged, 4 + i] = s.x[i]
                    log[s.logged, 24 + i] = s.partner[i]
                    log[s.logged, 44 + i] = s.wanted[i]
            s.logged += 1
        if value > s.value and (due or s.value == -math.inf):
            s.value, s.best_shrink = value, shrink
            save(s, plan, table, powers)
        if due and bound < s.bound:
            s.bound = bound
            # In the user's units, the multipliers are the derivatives of the optimum.
            scale = 1 / s.cost if s.kind == POWER else s.worth[0] / s.gain[0]
            for row in range(s.rates):
                s.best_weight[row] = s.x[row] * scale
            for node in range(3):
                s.best_price[node] = s.price[node] * scale
        if floors:
            if value - EASED > min(s.bound - EASED, 1.0) / 3 > 0:
                return True
            if s.bound < EASED and gap(s.value, s.bound) <= asked.tol:
                return False
        elif gap(s.value, s.bound) <= tol:
            return True
        length, dual, keep = _step(s, plan, table, products, tol * _size(s) / 4, careful)
        if not length > 0:
            return False
        advance(s, plan, length)
    return False
