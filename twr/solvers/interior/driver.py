"""The compiled solver from end to end: a start, up to three stages, and the report.

1. If the objective has floors that the start misses, find a point that meets them, or prove that
   there is none.
2. Optimise the objective.
3. If asked to be thrifty, spend as little as possible while staying within the tolerance.
"""

import math

import numpy as np

from twr.kernels.jit import entry, lean
from twr.kernels.simd import LANES
from twr.model.validation import Array
from twr.solvers.interior.goals import (
    EASED,
    EPS,
    LN2,
    POWER,
    RATE,
    RATIO,
    achieved,
    aim_at_floors,
    aim_at_objective,
    asks,
    blocking,
    budget_used,
    capacity,
    choose_rows,
    tally,
)
from twr.solvers.interior.iteration import PACES, iterate
from twr.solvers.interior.loading import (
    fill,
    holds,
    largest_cap,
    lay_out,
    publish,
    save,
    shrink,
    silence_unheard,
    survey,
)
from twr.solvers.interior.passes import measure
from twr.solvers.interior.records import SLOTS, STATE, Record, Stop
from twr.solvers.interior.table import phase_of
from twr.solvers.ranges import LARGEST_VALUE, SNR_RANGE

_FINEST = 1e-13
"""The smallest gap that rounding lets the method aim at."""
_MARGIN = 0.9
"""The share of the tolerance that is used. The rest is left for the last roundings."""
_THRIFT_SHARE = 0.25
"""Of that, the share for the optimum itself when the rest is to be traded for power."""
_THRIFT_TOL = 1e-6
"""How close a thrifty allocation comes to the least power."""
_WEAKEST = SNR_RANGE[0] * 1e-10
"""The least rate at the start, where the budget is spread over up to billions of subcarriers."""
_AMPLE = 1.05
"""The search for the least power starts where this multiple of the floors is carried."""
_ROOMY = 0.99
"""The start needs no first stage if it meets the floors even with this share of its power."""


@lean
def _measure_all(s: Record, plan: Record, table: Array) -> None:
    for k in range(plan.phases):
        measure(s, table, phase_of(s, plan, k), k)
    tally(s, plan)
    s.passes += 1


@lean
def _start(s: Record, plan: Record, asked: Record, table: Array, gains: Array, mask: Array) -> bool:
    """Start at equal shares and equal powers, and say whether the numbers are within range."""
    most = s.price
    for k in range(plan.phases):
        s.share[k] = s.share[k] if s.fixed else 1 / plan.phases
    for node in range(3):
        time = peak = 0.0
        for k in range(plan.phases):
            time += s.share[k] * (plan.node[k, 0] == node or plan.node[k, 1] == node)
            for side in range(2):
                peak = max(peak, s.peak[k, side] * (plan.node[k, side] == node))
        budget = min(asked.budget[node], asked.total / 3)
        most[node] = min(budget / (2 * time * s.n), largest_cap(s, mask, node))
        natural = math.inf
        if s.kind == POWER:
            natural = (asked.floor[0] + asked.floor[1]) / (peak * s.n)
        elif s.kind == RATIO:
            natural = max(asked.circuit, math.sqrt(asked.circuit / peak)) / s.n
        if peak == 0:
            most[node] = natural = 1.0
        s.unit[node] = min(most[node], natural)
    for _ in range(200):
        for k in range(plan.phases):
            for side in range(2):
                unit = s.unit[plan.node[k, side]]
                snr = s.peak[k, side] * unit
                if not (
                    snr <= 2 * SNR_RANGE[1] ** (1 + (s.kind == POWER))
                    and 1 / LARGEST_VALUE < unit < LARGEST_VALUE
                ):
                    return False
        fill(s, plan, table, gains, mask)
        _measure_all(s, plan, table)
        if s.kind != POWER or not _grow(s, plan, most):
            break
    weakest = math.inf
    for row in range(s.rates):
        weakest = min(weakest, s.capacity[row])
    return weakest > _WEAKEST


@lean
def _grow(s: Record, plan: Record, most: Array) -> bool:
    """Raise the power of each node that feeds a row short of its floor. Say whether any rose."""
    rose = False
    for node in range(3):
        factor = 1.0
        for row in range(s.rates):
            wanted = s.floor[row] * _AMPLE / s.capacity[row]
            for k in range(plan.phases):
                for side in range(2):
                    feeds = plan.node[k, side] == node and s.peak[k, side] > 0
                    if wanted > 1 and feeds and holds(plan, s.limit_of[row], k, side):
                        # At low SNR the rate grows like the power, and at high like its logarithm.
                        short = (s.floor[row] * _AMPLE - s.capacity[row]) / s.n
                        factor = max(factor, 2 * wanted, math.exp(min(short, 50.0)))
        unit = min(s.unit[node] * factor, most[node])
        rose |= unit > s.unit[node]
        s.unit[node] = unit
    return rose


@lean
def _make_room(s: Record, plan: Record, asked: Record, table: Array) -> bool:
    """Pull the present point inside its budgets, if it then still meets the goal's floors."""
    margin, used = 0.25, budget_used(s, asked)
    while achieved(s, asked, min(1.0, (1 - margin) / used)) == -math.inf:
        margin /= 4
        if margin < 1e-16:
            return False
    if used > 1 - margin / 2:
        shrink(s, plan, table, (1 - margin / 2) / used)
        _measure_all(s, plan, table)
    return True


@lean
def _round_shares(s: Record, plan: Record) -> None:
    """Make the shares add up to exactly 1, at the expense of the longest."""
    longest, rest = 0, 0.0
    for k in range(plan.phases):
        s.share[k] = s.best_share[k]
        if s.best_share[k] > s.best_share[longest]:
            longest = k
    if not s.fixed:
        for k in range(plan.phases):
            if k != longest:
                s.share[k] = math.ceil(s.share[k] * 2.0**53) * 2.0**-53
                rest += s.share[k]
        s.share[longest] = 1 - rest


@lean
def _keep_certificate(s: Record, plan: Record, report: Record) -> None:
    """Report the stage's best multipliers and their bound, in bits."""
    per_bit = LN2 if s.kind == POWER else 1.0
    for row in range(s.rates):
        report.weights[s.limit_of[row]] = s.best_weight[row] * per_bit
    for node in range(3):
        report.prices[node] = s.best_price[node] * per_bit / LN2 * (1 + 4 * EPS)
    report.bound = -s.bound if s.kind == POWER else s.bound / LN2 * (1 + 4 * EPS)


@lean
def _spend_least(
    s: Record, plan: Record, asked: Record, table: Array, powers: Array, log: Array
) -> None:
    """From the optimum, minimise the power while the value stays within the tolerance."""
    lowest = s.bound * (1 - _MARGIN * max(asked.tol, _FINEST))
    # A target of 0 would mean none. It is that low only where the floors are all that is carried.
    s.kind, s.target = POWER, max(lowest - s.floor_worth, 1e-3 * (s.value - s.floor_worth))
    s.value, s.bound = -math.inf, math.inf
    for pace in PACES:
        if not _make_room(s, plan, asked, table):
            return
        if iterate(s, plan, asked, table, powers, log[:0], _THRIFT_TOL, pace):
            return


@lean
def _stages(
    s: Record,
    plan: Record,
    asked: Record,
    table: Array,
    gains: Array,
    mask: Array,
    powers: Array,
    log: Array,
    report: Record,
) -> int:
    """Go through the stages at each pace in turn until one succeeds, and return the `Stop`."""
    thrifty = asked.thrifty > 0 and s.kind == RATE and s.flows > 0
    tol = max(asked.tol, _FINEST) * _MARGIN * (_THRIFT_SHARE if thrifty else 1.0)
    stop, value, bound = Stop.UNDECIDED, -math.inf, math.inf
    for pace in PACES:
        aim_at_objective(s, plan, asked)
        if not _start(s, plan, asked, table, gains, mask):
            return Stop.OUT_OF_RANGE.value
        if achieved(s, asked, _ROOMY) == -math.inf:
            aim_at_floors(s)
            s.value, s.bound = -math.inf, math.inf
            nearest = powers if stop == Stop.UNDECIDED else powers[:0]
            iterate(s, plan, asked, table, nearest, log[:0], _FINEST, pace)
            if s.bound < 1 and stop == Stop.UNDECIDED:
                _keep_certificate(s, plan, report)
                return Stop.INFEASIBLE.value
            aim_at_objective(s, plan, asked)
            s.ease = 1.0 if s.value > 1 / EASED else EASED
        if not _make_room(s, plan, asked, table):
            continue
        if s.flows == 0 and s.kind != POWER:  # The floors are all that can be carried.
            save(s, plan, table, powers, 1.0)
            return Stop.CONVERGED.value
        s.value, s.bound = value, bound
        done = iterate(s, plan, asked, table, powers, log, tol, pace)
        if s.bound < bound:
            _keep_certificate(s, plan, report)
        stop, value, bound = Stop.STALLED, s.value, s.bound
        if done:
            if thrifty:
                _spend_least(s, plan, asked, table, powers, log)
            return Stop.CONVERGED.value
    return stop.value


@lean
def _solve(
    s: Record,
    plan: Record,
    asked: Record,
    table: Array,
    gains: Array,
    mask: Array,
    shares: Array,
    powers: Array,
    log: Array,
    report: Record,
) -> None:
    s.passes, s.logged, s.fixed, s.best_shrink = 0, 0, len(shares) > 0, 0.0
    for k in range(plan.phases):
        s.best_share[k] = s.share[k] = shares[k] if s.fixed else 1 / plan.phases
        for slot in range(SLOTS):
            s.local[k, slot] = s.carried[k, slot] = 0.0
    survey(s, plan, asked, gains, mask)
    choose_rows(s, plan, asked)
    silence_unheard(s, plan)
    aim_at_objective(s, plan, asked)
    minimises = s.kind == POWER
    report.bound = 0.0 if minimises else math.inf if s.flows else asked.floor_worth
    for flow in asked.flow:
        limit = blocking(s, plan, flow)
        if limit >= 0:
            report.weights[limit] += 2 * flow[2] / asks(plan, limit, flow)
    limit = blocking(s, plan, asked.floor)
    if limit >= 0:
        report.weights[limit], report.stop = 1.0, Stop.INFEASIBLE.value
    elif s.rates > 0:
        report.stop = _stages(s, plan, asked, table, gains, mask, powers, log, report)
    if report.stop == Stop.OUT_OF_RANGE.value:
        return
    _round_shares(s, plan)
    if s.best_shrink > 0:
        publish(s, plan, table, mask, powers)
        _measure_all(s, plan, table)
    else:
        s.unit[0] = s.unit[1] = s.unit[2] = 0.0
        tally(s, plan)
        for row in powers:
            for i in range(s.n):
                row[i] = 0.0
    aim_at_objective(s, plan, asked)
    s.ease = EASED
    value = achieved(s, asked, 1.0)
    report.value = -value if minimises else value / LN2
    if report.stop == Stop.INFEASIBLE.value:
        report.value = report.bound = math.inf if minimises else -math.inf
    else:
        # An eased floor can take the value past the bound, which then moves out of its way.
        past = report.value * (1 - 32 * EPS if minimises else 1 + 32 * EPS)
        report.bound = min(report.bound, past) if minimises else max(report.bound, past)
    for k in range(plan.phases):
        report.shares[k] = s.share[k]
    for limit in range(plan.limits):
        report.limits[limit] = math.inf if plan.absent[limit] else capacity(s, plan, limit) / LN2
    report.passes, report.iterations = s.passes, s.logged


@entry
def solve_many(
    plans: Record,
    asked: Record,
    gains: Array,
    mask: Array,
    shares: Array,
    powers: Array,
    log: Array,
    reports: Record,
    room: Array,
    start: int,
    stop: int,
) -> None:
    """Solve problems `start` to `stop`. A single channel in `gains` serves them all.

    The table goes into `room` if it fits, and otherwise into memory of its own.
    """
    states, plan = np.empty(1, STATE), plans[0]
    s = states[0]
    rows = lay_out(s, plan, gains.shape[2], len(mask) > 0)
    # A row that straddles two cache lines costs two reads.
    spare = room if len(room) >= (rows + 1) * LANES else np.empty((rows + 1) * LANES)
    table = spare[-spare.ctypes.data // 8 % LANES :]
    for i in range(start, stop):
        channel = gains[i if len(gains) > 1 else 0]
        _solve(s, plan, asked[i], table, channel, mask, shares, powers[i], log, reports[i])
    # Numba frees an array after its last use, and does not count `s` as a use of `states`.
    states[0].n = 0
