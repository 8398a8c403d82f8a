"""A primal-dual interior-point climb in t and all powers, with each subcarrier's senders fixed.

A terminal's rate is ln(1 + x) where it sends alone, and ln x + ln(1 + 1/s) where both send, with
s = x + y. Only the last term is not concave. Each concave logarithm has a dual unknown of its own.
"""

import math

from twr.kernels.blocks import get, log1p, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import Vec, largest, maximum, minimum, splat, total, where
from twr.model.validation import Array
from twr.solvers.lattice.pricing import shared_rate
from twr.solvers.lattice.state import (
    AMOUNT,
    CURVATURE,
    DOWN1,
    DOWN2,
    DRIFT,
    FLOOR_DUAL,
    LOG_DUAL,
    MULTIPLIERS,
    PHASE,
    POWER,
    PRICE1,
    PRICE2,
    PRICE3,
    RATE,
    REST,
    ROWS,
    SCALARS,
    STEP,
    TIME,
    UP1,
    UP2,
    VALUE,
    W1,
    W2,
    W4,
    W5,
    Work,
    add_four,
    add_outer,
    advance,
    centre,
    demand,
    finish_pass,
    newton_step,
    room,
    share,
)

MOST_STEPS, _USUAL_STEPS = 240, 60
"""A climb goes beyond the second number only if it has beaten all earlier climbs."""
_LEAST_PIVOT = 0.1
"""The part of a subcarrier's curvature that is kept where the convex term would cancel it."""
_OVERSHOOT = 0.1
"""The part of a budget by which a step may aim below the powers' bounds."""


@lean_inline
def _slopes(table: Array, at: int) -> tuple[Vec, Vec, Vec, Vec]:
    """The derivatives of a block's four concave logarithms."""
    q1, q2, q3 = get(table, at + POWER), get(table, at + POWER + 1), get(table, at + POWER + 2)
    g1, g2 = get(table, at + UP1), get(table, at + UP2)
    g4, g5 = get(table, at + DOWN2), get(table, at + DOWN1)
    noise = where(minimum(q1, q2) > 0.0, 0.0, 1.0)
    return g1 / (noise + g1 * q1), g2 / (noise + g2 * q2), g4 / (1 + g4 * q3), g5 / (1 + g5 * q3)


@lean_inline
def _local(table: Array, at: int, y: Array, push: float, relay_push: float) -> tuple[Vec, ...]:
    """A block's Newton equations. The inverse Hessian is diag(ease) + extra·c·cᵀ, c = ease·n."""
    q1, q2, q3 = get(table, at + POWER), get(table, at + POWER + 1), get(table, at + POWER + 2)
    g1, g2 = get(table, at + UP1), get(table, at + UP2)
    h1, h2, h4, h5 = _slopes(table, at)
    s = g1 * q1 + g2 * q2
    shared = minimum(q1, q2) > 0.0
    m, force = where(shared, 1.0 / (s * (1.0 + s)), 0.0), where(shared, 0.0, push)
    n1, n2, weight = m * g1, m * g2, y[W1] + y[W2]
    i1, i2 = where(q1 > 0.0, 1.0 / q1, 0.0), where(q2 > 0.0, 1.0 / q2, 0.0)
    i3 = where(q3 > 0.0, 1.0 / q3, 0.0)
    d1 = get(table, at + LOG_DUAL) * h1 + get(table, at + FLOOR_DUAL) * i1
    d2 = get(table, at + LOG_DUAL + 1) * h2 + get(table, at + FLOOR_DUAL + 1) * i2
    d3 = get(table, at + LOG_DUAL + 2) * h4 + get(table, at + LOG_DUAL + 3) * h5
    ease1, ease2 = where(q1 > 0.0, 1.0 / d1, 0.0), where(q2 > 0.0, 1.0 / d2, 0.0)
    ease3 = where(q3 > 0.0, 1.0 / (d3 + get(table, at + FLOOR_DUAL + 2) * i3), 0.0)
    bulge = weight * (1.0 + 2.0 * s)
    reach = n1 * n1 * ease1 + n2 * n2 * ease2
    pivot = 1.0 - bulge * reach
    # Where the convex term wins, turn the curvature round so that the step still climbs.
    kept = maximum(-pivot, _LEAST_PIVOT)
    extra = where(pivot < _LEAST_PIVOT, (1.0 - kept) / (reach * kept), bulge / pivot)
    e1 = y[W1] * h1 - weight * n1 - y[PRICE1] + force * i1
    e2 = y[W2] * h2 - weight * n2 - y[PRICE2] + force * i2
    e3 = y[W4] * h4 + y[W5] * h5 - y[PRICE3] + relay_push * i3
    return h1, h2, h4, h5, n1, n2, ease1, ease2, ease3, extra, e1, e2, e3


@lean_inline
def _pushes(work: Work, mu: float) -> tuple[float, float]:
    """The barrier's weight on one power of each phase."""
    return mu / (work.n * work.point[TIME]), mu / (work.n * work.point[REST])


@lean_inline
def _force(table: Array, at: int, node: int, push: float, relay_push: float) -> Vec:
    """Where both terminals send, ln x is its own barrier."""
    if node == 2:
        return splat(relay_push)
    return where(minimum(get(table, at + POWER), get(table, at + POWER + 1)) > 0.0, 0.0, push)


@lean_inline
def _stretch(work: Work, node: int, length: float) -> float:
    """The factor on a node's steps that keeps its energy τ·q linear in the step's length."""
    tau = share(work.point, 2 * node)
    return tau / (tau + length * share(work.step, 2 * node))


@lean
def _begin(work: Work, mu: float) -> None:
    """Move the powers and the multipliers off their bounds, and set the subcarriers' duals."""
    table, y = work.table, work.point
    for j in range(MULTIPLIERS):
        size = abs(demand(work.goal, j, y[RATE], y[RATE + 1])) + work.slack[j]
        y[j] = max(y[j], 0.1 * mu / size)
    push, relay_push = _pushes(work, mu)
    for at in range(0, len(table), ROWS):
        for node in range(3):
            q, force = get(table, at + POWER + node), _force(table, at, node, push, relay_push)
            least = force * min(1 / y[PRICE1 + node if node < 2 else PRICE3], 0.1 / mu)
            if node < 2:
                free = minimum(q, get(table, at + UP1 + node)) > 0.0
            else:
                free = get(table, at + DOWN1) + get(table, at + DOWN2) > 0.0
            q = minimum(maximum(q, least), 1 / share(y, 2 * node))
            put(table, at + POWER + node, where(free, q, 0.0))
        for node in range(3):
            force = _force(table, at, node, push, relay_push)
            put(table, at + FLOOR_DUAL + node, force / get(table, at + POWER + node))
        slopes = _slopes(table, at)
        for k in range(4):
            put(table, at + LOG_DUAL + k, y[k if k < 2 else k + 2] * slopes[k])


@lean
def _gather(work: Work, mu: float) -> None:
    """Add up the rates, the powers, and their response to the multipliers."""
    table, lanes = work.table, work.lanes
    push, relay_push = _pushes(work, mu)
    zero, one = splat(0.0), splat(1.0)
    for at in range(0, len(table), ROWS):
        local = _local(table, at, work.point, push, relay_push)
        h1, h2, h4, h5, n1, n2, ease1, ease2, ease3, extra, e1, e2, e3 = local
        q1, q2, q3 = get(table, at + POWER), get(table, at + POWER + 1), get(table, at + POWER + 2)
        x1, x2 = get(table, at + UP1) * q1, get(table, at + UP2) * q2
        f1, f2 = where(x1 > 0.0, shared_rate(x1, x2), 0), where(x2 > 0.0, shared_rate(x2, x1), 0)
        add_four(lanes, AMOUNT, one, (f1, f2, -q1, -q2))
        c1, c2 = ease1 * n1, ease2 * n2
        cross = c1 * n1 + c2 * n2
        a1, a2 = (h1 - n1, -n1, -one, zero), (-n2, h2 - n2, zero, -one)
        a3 = (c1 * h1 - cross, c2 * h2 - cross, -c1, -c2)
        add_outer(lanes, CURVATURE, ease1, a1)
        add_outer(lanes, CURVATURE, ease2, a2)
        add_outer(lanes, CURVATURE, extra, a3)
        add_four(lanes, DRIFT, ease1 * e1, a1)
        add_four(lanes, DRIFT, ease2 * e2, a2)
        add_four(lanes, DRIFT, extra * (c1 * e1 + c2 * e2), a3)
        f4, f5 = log1p(get(table, at + DOWN2) * q3), log1p(get(table, at + DOWN1) * q3)
        add_four(lanes, PHASE + AMOUNT, one, (f4, f5, -q3, zero))
        add_outer(lanes, PHASE + CURVATURE, ease3, (h4, h5, -one, zero))
        add_four(lanes, PHASE + DRIFT, ease3 * e3, (h4, h5, -one, zero))
    finish_pass(work)


@lean
def _aim(work: Work, mu: float, length: float) -> tuple[float, float]:
    """Find the powers' steps. Returns a safe length, and what the steps are worth at most."""
    table, y, dy = work.table, work.point, work.step
    push, relay_push = _pushes(work, mu)
    worth = overshoot = fall = growth = splat(0.0)
    for at in range(0, len(table), ROWS):
        h1, h2, h4, h5, n1, n2, ease1, ease2, ease3, extra, e1, e2, e3 = _local(
            table, at, y, push, relay_push
        )
        e1 += dy[W1] * h1 - (dy[W1] + dy[W2]) * n1 - dy[PRICE1]
        e2 += dy[W2] * h2 - (dy[W1] + dy[W2]) * n2 - dy[PRICE2]
        e3 += dy[W4] * h4 + dy[W5] * h5 - dy[PRICE3]
        joint = extra * (ease1 * n1 * e1 + ease2 * n2 * e2)
        steps = ease1 * (e1 + joint * n1), ease2 * (e2 + joint * n2), ease3 * e3
        worth += y[TIME] * (e1 * steps[0] + e2 * steps[1]) + y[REST] * e3 * steps[2]
        for node in range(3):
            q, dq = get(table, at + POWER + node), steps[node]
            put(table, at + STEP + node, dq)
            dq = dq * _stretch(work, node, length)
            overshoot += maximum(-dq - q, 0.0) * share(y, 2 * node)
            fall = maximum(-dq / q, fall)
            if node < 2:
                growth = maximum(where(n1 > 0.0, dq / q, 0.0), growth)
    # A few small powers may be stopped at their bound, so that they do not hold up all the others.
    if total(overshoot) > _OVERSHOOT:
        length = min(length, max(0.99 / largest(fall), _OVERSHOOT / total(overshoot)))
    return min(length, 3 / largest(growth)), total(worth)


@lean
def _move(work: Work, mu: float, length: float) -> None:
    """Move the subcarriers' unknowns along their steps."""
    table, y, dy = work.table, work.point, work.step
    push, relay_push = _pushes(work, mu)
    for at in range(0, len(table), ROWS):
        slopes = _slopes(table, at)
        for k in range(4):
            j, v = k if k < 2 else k + 2, get(table, at + LOG_DUAL + k)
            dq = get(table, at + STEP + min(k, 2)) * _stretch(work, k, length)
            change = slopes[k] * (y[j] + dy[j] - v * dq) - v
            put(table, at + LOG_DUAL + k, maximum(v + length * change, 0.01 * v))
        for node in range(3):
            q, z = get(table, at + POWER + node), get(table, at + FLOOR_DUAL + node)
            dq = get(table, at + STEP + node) * _stretch(work, node, length)
            change = (_force(table, at, node, push, relay_push) - z * dq) / q - z
            put(table, at + FLOOR_DUAL + node, maximum(z + length * change, 0.01 * z))
            put(table, at + POWER + node, maximum(q + length * dq, 0.1 * q))


@lean
def _achieved(work: Work) -> tuple[float, float]:
    """The objective and the t of the last pass, once its phases are cut to fit the budgets.

    Below a floor the objective is negative: minus the part of the floor that is missing.
    """
    sums, goal = work.sums, work.goal
    t = min(work.point[TIME], -1 / min(sums[AMOUNT + 2], sums[AMOUNT + 3]))
    rest = min(work.point[REST] + (work.point[TIME] - t), -1 / sums[PHASE + AMOUNT + 2])
    r12 = min(t * sums[AMOUNT], rest * sums[PHASE + AMOUNT]) - goal[0, 2]
    r21 = min(t * sums[AMOUNT + 1], rest * sums[PHASE + AMOUNT + 1]) - goal[1, 2]
    if math.isnan(sums[AMOUNT] + sums[AMOUNT + 1] + sums[PHASE + AMOUNT] + t + rest):
        return -math.inf, t
    if work.rates == 1:
        return goal[2, 0] * min(r12 / goal[0, 0], r21 / goal[1, 0]), t
    short = min(r12 / goal[0, 2] if goal[0, 2] else 0.0, r21 / goal[1, 2] if goal[1, 2] else 0.0)
    if short < 0:
        return short, t
    return goal[2, 0] * r12 / goal[0, 0] + goal[2, 1] * r21 / goal[1, 1] + goal[2, 2], t


@lean
def climb(
    work: Work, mu: float, finest: float, powers: Array, scalars: Array
) -> tuple[float, bool]:
    """Climb from the table's powers, with a barrier that falls from mu to `finest`.

    The best iterate goes to `powers` and `scalars`. Returns its value, and whether the climb ended
    at a stationary point.
    """
    table, point, goal = work.table, work.point, work.goal
    _begin(work, mu)
    best, leader = -math.inf, work.status[VALUE]
    for iteration in range(MOST_STEPS):
        _gather(work, mu)
        if iteration == 0:
            centre(work, mu)
        value, t = _achieved(work)
        if value > best - finest:
            best = value
            work.status[VALUE] = max(work.status[VALUE], value)
            for row in range(len(powers)):
                put(powers, row, get(table, row // 3 * ROWS + POWER + row % 3))
            for i in range(SCALARS):
                scalars[i], scalars[SCALARS + i] = point[i], work.slack[i]
            scalars[TIME], scalars[REST] = t, point[REST] + (point[TIME] - t)
        length, error = _aim(work, mu, newton_step(work, mu, 0.0))
        claimed = goal[2, 0] * point[RATE] + goal[2, 1] * point[RATE + 1] + goal[2, 2]
        for j in range(MULTIPLIERS):
            error += point[j] * abs(room(work, j) - work.slack[j])
            error += abs(point[j] * work.slack[j] - mu) * 0.1
        if not error < math.inf or (iteration >= _USUAL_STEPS and best < leader):
            break
        if mu <= finest and error < 10 * mu and value > claimed - 10 * mu:
            return best, True
        _move(work, mu, length)
        advance(work, mu, length)
        mu = max(min(mu, max(mu * (1 - length) ** 2, 0.05 * mu, 0.003 * error)), finest)
    return best, False
