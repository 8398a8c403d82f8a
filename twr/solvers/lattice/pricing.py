"""What each subcarrier does at given multipliers, and the bound that follows."""

import math

from twr.kernels.blocks import add, get, log1p, put, surplus
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import Mask, Vec, anywhere, fma, maximum, minimum, splat, sqrt, where
from twr.model.validation import Array
from twr.solvers.lattice.state import (
    AMOUNT,
    BOUND,
    CURVATURE,
    DOWN1,
    DOWN2,
    EXACT,
    FIRST,
    LOUD,
    MULTIPLIERS,
    OFFER,
    PHASE,
    POWER,
    PRICE1,
    PRICE2,
    PRICE3,
    QUIET,
    ROWS,
    SECOND,
    SMOOTH,
    SPREAD,
    SUMS,
    UP1,
    UP2,
    USES,
    W1,
    W2,
    W4,
    W5,
    WORTH,
    Work,
    add_four,
    add_outer,
    demand,
    earning,
    finish_pass,
)

UNAVAILABLE = -1e300
"""The worth of a use that has no maximum."""

# Rows of `Work.lanes`, after the sums, for the two rates and the fraction of each use.
_RATES, _FRACTION = SUMS, SUMS + 2 * USES
LANE_ROWS = _FRACTION + USES


@lean_inline
def shared_rate(x: Vec, y: Vec) -> Vec:
    """ln(x/(x + y) + x), which is negative where the other terminal drowns this one."""
    small = x / (x + y) + x
    # 1 + (small − 1) would lose a tiny argument, so take the logarithm of its reciprocal.
    magnitude = log1p(where(small < 0.5, 1.0 / small - 1.0, x - y / (x + y)))
    return where(small < 0.5, -magnitude, magnitude)


@lean_inline
def _exp(x: Vec) -> Vec:
    """exp(x) for x ≤ 0, and 0 where that is negligible."""
    u = maximum(x, -30.0) * (1 / 256)
    e = fma(fma(fma(fma(fma(fma(u, 1 / 720, 1 / 120), u, 1 / 24), u, 1 / 6), u, 0.5), u, 1.0), u, 1)
    for _ in range(8):
        e = e * e
    return where(x > -30.0, e, 0.0)


@lean_inline
def _root(p: Vec, r: Vec, start: float, exists: Mask) -> Vec:
    """Newton's method on z³ − z² + p·z − r. It is monotone from 0 and from 1."""
    z = splat(start)
    for _ in range(60):
        change = fma(fma(z - 1.0, z, p), z, -r) / fma(fma(z, 3.0, -2.0), z, p)
        change = where(exists, change, 0.0)
        z = z - change
        if not anywhere(change * change > 1e-12 * z * z):
            break
    return z


@lean_inline
def _offer(table: Array, at: int, lanes: Array, use: int, worth: Vec, a: tuple[Vec, ...]) -> None:
    put(table, at + WORTH + use, worth)
    for k in range(2):
        put(lanes, _RATES + 2 * use + k, a[k])
        put(table, at + OFFER + 2 * use + k, a[2 + k])


@lean_inline
def _amounts(table: Array, at: int, lanes: Array, use: int) -> tuple[Vec, Vec, Vec, Vec]:
    rates, powers = _RATES + 2 * use, at + OFFER + 2 * use
    return get(lanes, rates), get(lanes, rates + 1), -get(table, powers), -get(table, powers + 1)


@lean_inline
def _uses(table: Array, at: int, lanes: Array, y: Array) -> None:
    """Find the best powers for each use of a block's subcarriers."""
    g1, g2, zero = get(table, at + UP1), get(table, at + UP2), splat(0.0)
    level1, level2 = g1 * (y[W1] / y[PRICE1]), g2 * (y[W2] / y[PRICE2])
    x1, x2 = maximum(level1 - 1.0, 0.0), maximum(level2 - 1.0, 0.0)
    per1, per2 = where(g1 > 0.0, 1.0 / g1, 0.0), where(g2 > 0.0, 1.0 / g2, 0.0)
    _offer(table, at, lanes, FIRST, y[W1] * surplus(x1), (log1p(x1), zero, x1 * per1, zero))
    _offer(table, at, lanes, SECOND, y[W2] * surplus(x2), (zero, log1p(x2), zero, x2 * per2))

    # Where both send, 1 + x1 + x2 is `top` times the least or the greatest root of a cubic.
    weight = y[W1] + y[W2]
    a, b, top = g1 * (weight / y[PRICE1]), g2 * (weight / y[PRICE2]), 1.0 + level1 + level2
    inverse = 1.0 / top
    p, r = (a + b) * inverse * inverse, (a * inverse) * (b * inverse) * inverse
    bend = 1.0 + sqrt(maximum(1.0 - 3.0 * p, 0.0))
    possible = (minimum(level1, level2) > 0.1) & (top > 1.5)
    for use in (QUIET, LOUD):
        turn = minimum(p, 1 / 3) / bend if use == QUIET else bend * (1 / 3)
        height = fma(fma(turn - 1.0, turn, p), turn, -r)
        exists = possible & (height > 0.0 if use == QUIET else height <= 0.0)
        worth, found = splat(UNAVAILABLE), (zero, zero, zero, zero)
        if anywhere(exists):
            z = top * _root(p, r, 0.0 if use == QUIET else 1.0, exists)
            exists = exists & (z > 1.5)
            u = z * (z - 1.0)
            x1, x2 = level1 * (u / (u + a)), level2 * (u / (u + b))
            f1, f2 = where(exists, shared_rate(x1, x2), 0), where(exists, shared_rate(x2, x1), 0)
            q1, q2 = where(exists, x1 * per1, 0.0), where(exists, x2 * per2, 0.0)
            net = y[W1] * f1 + y[W2] * f2 - y[PRICE1] * q1 - y[PRICE2] * q2
            worth, found = where(exists, net, worth), (f1, f2, q1, q2)
        _offer(table, at, lanes, use, worth, found)


@lean_inline
def _blend(table: Array, at: int, lanes: Array, y: Array, heat: float, best: Vec) -> None:
    """Add the soft maximum over a block's uses, with its gradient and Hessian."""
    zero = mass = splat(0.0)
    for use in range(USES):
        odds = _exp((get(table, at + WORTH + use) - best) * (1 / heat))
        put(lanes, _FRACTION + use, odds)
        mass += odds
    add(lanes, SMOOTH, best + heat * log1p(mass - 1.0))
    m0 = m1 = m2 = m3 = zero
    for use in range(USES):
        part, a = get(lanes, _FRACTION + use) / mass, _amounts(table, at, lanes, use)
        put(lanes, _FRACTION + use, part)
        m0, m1, m2, m3 = m0 + part * a[0], m1 + part * a[1], m2 + part * a[2], m3 + part * a[3]
    add_four(lanes, AMOUNT, splat(1.0), (m0, m1, m2, m3))
    g1, g2 = get(table, at + UP1), get(table, at + UP2)
    for use in range(USES):
        part, a = get(lanes, _FRACTION + use), _amounts(table, at, lanes, use)
        if not anywhere(part > 0.0):
            continue
        add_outer(lanes, SPREAD, part, (a[0] - m0, a[1] - m1, a[2] - m2, a[3] - m3))
        q1, q2 = -a[2], -a[3]
        if use == FIRST:
            weight = where(q1 > 0.0, part * (1 / y[W1]), 0.0)
            span = where(q1 > 0.0, q1 + 1.0 / g1, 0.0)
            add_outer(lanes, CURVATURE, weight, (splat(1.0), zero, -span, zero))
        elif use == SECOND:
            weight = where(q2 > 0.0, part * (1 / y[W2]), 0.0)
            span = where(q2 > 0.0, q2 + 1.0 / g2, 0.0)
            add_outer(lanes, CURVATURE, weight, (zero, splat(1.0), zero, -span))
        else:
            s = g1 * q1 + g2 * q2
            m = where(s > 0.0, 1.0 / (s * (1.0 + s)), 0.0)
            n1, n2 = m * g1 * q1, m * g2 * q2
            add_outer(lanes, CURVATURE, part * (1 / y[W1]), (1.0 - n1, -n1, -q1, zero))
            add_outer(lanes, CURVATURE, part * (1 / y[W2]), (-n2, 1.0 - n2, zero, -q2))
            c1, c2, bulge = n1 * (1 / y[W1]), n2 * (1 / y[W2]), (y[W1] + y[W2]) * (1.0 + 2.0 * s)
            both = c1 * n1 + c2 * n2
            weight = part * bulge / maximum(1.0 - bulge * both, 1e-6)
            add_outer(lanes, CURVATURE, weight, (c1 - both, c2 - both, -c1 * q1, -c2 * q2))


@lean_inline
def _relay(table: Array, at: int, lanes: Array, y: Array) -> Vec:
    """Add the broadcast phase of a block, and return the relay's powers."""
    g4, g5 = get(table, at + DOWN2), get(table, at + DOWN1)
    weight = y[W4] + y[W5]
    u, v = g4 * (weight / y[PRICE3]), g5 * (weight / y[PRICE3])
    inverse, low = 1.0 / maximum(u, v), minimum(u, v)
    excess = ((y[W4] / weight) * u + (y[W5] / weight) * v - 1.0) * inverse
    b = (u + v) * inverse - low
    root = sqrt(b * b + 4.0 * low * excess)
    cost = where(b > 0.0, 2.0 * excess, root - b) / where(b > 0.0, b + root, 2.0 * low)
    q = where(excess > 0.0, cost * (weight / y[PRICE3]), 0.0)
    x4, x5, zero = g4 * q, g5 * q, splat(0.0)
    worth = y[W4] * surplus(x4) + y[W5] * surplus(x5)
    add(lanes, PHASE + EXACT, worth)
    add(lanes, PHASE + SMOOTH, worth)
    add_four(lanes, PHASE + AMOUNT, splat(1.0), (log1p(x4), log1p(x5), -q, zero))
    h4, h5 = g4 / (1.0 + x4), g5 / (1.0 + x5)
    ease = where(q > 0.0, 1.0 / (y[W4] * h4 * h4 + y[W5] * h5 * h5), 0.0)
    add_outer(lanes, PHASE + CURVATURE, ease, (h4, h5, splat(-1.0), zero))
    return q


@lean
def price(work: Work, y: Array, heat: float) -> float:
    """One pass at the multipliers y. Returns their bound, and keeps it if it is the best.

    With a positive `heat`, each subcarrier is divided among its uses in proportion to
    exp(worth/heat), and the pass also sets the relay's powers and the sums of a Newton step.
    """
    table, lanes, goal = work.table, work.lanes, work.goal
    for at in range(0, len(table), ROWS):
        _uses(table, at, lanes, y)
        best = splat(0.0)
        for use in range(USES):
            best = maximum(best, get(table, at + WORTH + use))
        add(lanes, EXACT, best)
        relayed = _relay(table, at, lanes, y)
        if heat > 0:
            put(table, at + POWER + 2, relayed)
            _blend(table, at, lanes, y, heat, best)
    finish_pass(work)

    access, broadcast = work.sums[EXACT], work.sums[PHASE + EXACT]
    bound, owed, factor = max(access, broadcast), 0.0, 0.0
    valid = access >= 0 and broadcast >= 0
    for j in range(MULTIPLIERS):
        valid = valid and 0 < y[j] < math.inf
        bound -= y[j] * demand(goal, j, 0.0, 0.0)
        owed += y[j] * abs(demand(goal, j, 0.0, 0.0))
    for r in range(work.rates):
        factor = max(factor, goal[2, r] / earning(goal, y, r))
    bound = (bound + 1e-14 * (abs(bound) + owed)) * factor + goal[2, 2]
    if not (valid and bound < math.inf):
        return math.inf
    if bound < work.status[BOUND]:
        work.status[BOUND] = bound
        for j in range(MULTIPLIERS):
            work.proof[j] = y[j] * factor
    return float(bound)
