"""The whole search: relax, round, climb, and then change one subcarrier at a time.

Every climb leaves a node: a local optimum with its most promising changes. The search always
tries the best untried change of any node, so it can pass through worse nodes to a better one.
"""

import math

from twr.kernels.blocks import get, log1p, put
from twr.kernels.jit import lean
from twr.kernels.simd import largest, maximum, splat, total
from twr.model.validation import Array
from twr.solvers.lattice.climb import MOST_STEPS, climb
from twr.solvers.lattice.pricing import price
from twr.solvers.lattice.relaxation import MOST_PASSES, TRACE, rates_of, relax, round_off
from twr.solvers.lattice.state import (
    BOUND,
    DOWN1,
    DOWN2,
    FIRST,
    LOUD,
    MULTIPLIERS,
    OFFER,
    POWER,
    PRICE1,
    PRICE2,
    PRICE3,
    QUIET,
    RATE,
    REGRET,
    REST,
    ROWS,
    SCALARS,
    SECOND,
    TIME,
    UP1,
    UP2,
    USES,
    VALUE,
    W1,
    W2,
    W4,
    W5,
    WORTH,
    Work,
    cell,
    demand,
    share,
)

# A node's row: its scalars, its value, whether it is stationary, its children, and its changes.
HEIGHT, STATIONARY, _TRIES, _CHANGES = range(2 * SCALARS, 2 * SCALARS + 4)
_PROMISE, _GAIN, _WHERE, _NEW, _CHANGE = 0, 1, 2, 3, 5
_KEPT = 8
NODE = _CHANGES + _KEPT * _CHANGE

# Those of the relaxation. A change starts its climb from a barrier to match its promise.
_FIRST_BARRIER, _LAST_BARRIER = 1e-2, 1e-7

CLOSED, EXHAUSTED, OUT_OF_CLIMBS = range(3)


def most_climbs(n: int) -> int:
    """One subcarrier matters less among many, and each climb costs more."""
    return max(6, min(96, 2048 // n))


def most_passes(climbs: int) -> int:
    """A ceiling on the passes of a search."""
    return MOST_PASSES + 1 + climbs * (MOST_STEPS + 1)


@lean
def _start(work: Work, mu: float) -> None:
    """Make the multipliers positive, with prices at which the table's powers are about right."""
    table, y = work.table, work.point
    y[TIME], y[REST] = min(max(y[TIME], mu), 1 - mu), min(max(y[REST], mu), 1 - mu)
    for link, j in enumerate((W1, W2, W5, W4)):
        tau, rate = share(y, j), splat(0.0)
        for at in range(0, len(table), ROWS):
            rate += log1p(get(table, at + link) * get(table, at + POWER + min(link, 2)) / tau)
        y[j] = max(y[j], mu / (tau * total(rate)))
    price1 = price2 = price3 = splat(0.0)
    for at in range(0, len(table), ROWS):
        g1, g2 = get(table, at + UP1), get(table, at + UP2)
        g4, g5 = get(table, at + DOWN2), get(table, at + DOWN1)
        q3 = get(table, at + POWER + 2) / y[REST]
        price1 = maximum(price1, y[W1] * g1 / (1 + g1 * get(table, at + POWER) / y[TIME]))
        price2 = maximum(price2, y[W2] * g2 / (1 + g2 * get(table, at + POWER + 1) / y[TIME]))
        price3 = maximum(price3, y[W4] * g4 / (1 + g4 * q3) + y[W5] * g5 / (1 + g5 * q3))
    y[PRICE1], y[PRICE2], y[PRICE3] = largest(price1), largest(price2), largest(price3)


@lean
def _share_one(work: Work) -> None:
    """Put both terminals on one subcarrier, in a phase so short that both are decoded."""
    table, point = work.table, work.point
    need1 = demand(work.goal, W1, point[RATE], point[RATE + 1])
    need2 = demand(work.goal, W2, point[RATE], point[RATE + 1])
    best, chosen = 0.0, -1
    for i in range(work.n):
        weaker = min(table[cell(UP1, i)] / need1, table[cell(UP2, i)] / need2)
        if weaker > best:
            best, chosen = weaker, i
    if chosen < 0:
        return
    g1, g2 = table[cell(UP1, chosen)], table[cell(UP2, chosen)]
    t = min(point[TIME], 0.5 * min(g1, g2))
    point[REST] += point[TIME] - t
    point[TIME] = t
    table[cell(POWER, chosen)] = table[cell(POWER + 1, chosen)] = 1 / t
    f1, f2 = rates_of(table, chosen, 1 / t, 1 / t)
    fraction = min(1.0, t * f1 / need1, t * f2 / need2)
    for k in range(2):
        point[RATE + k] *= fraction
        point[W1 + k] = 0.25 / (t * (f2 if k else f1))
        point[PRICE1 + k] = point[W1 + k] * t


@lean
def _seat_both(work: Work, changed: int) -> bool:
    """See that each terminal has a subcarrier, if need be the other's. False if that fails."""
    table = work.table
    for k in (0, 1, 0):
        best, chosen, seated = 0.0, -1, False
        for i in range(work.n):
            gain = table[cell(UP1 + k, i)]
            seated = seated or (gain > 0 and table[cell(POWER + k, i)] > 0)
            if gain > best and i != changed:
                best, chosen = gain, i
        if not seated:
            if chosen < 0:
                return False
            table[cell(POWER + k, chosen)] = 1 / work.point[TIME]
            table[cell(POWER + 1 - k, chosen)] = 0.0
            changed = chosen
    return True


@lean
def _keep(node: Array, promise: float, gain: float, i: int, q1: float, q2: float) -> None:
    """Put a change in the place of the node's weakest, if it is better."""
    weakest = _CHANGES
    for at in range(_CHANGES, NODE, _CHANGE):
        if abs(node[at + _GAIN] - gain) < 1e-5 * gain:
            return  # Tied subcarriers offer the same change.
        if (node[at + _PROMISE], node[at + _GAIN]) < (node[weakest], node[weakest + _GAIN]):
            weakest = at
    if (promise, gain) > (node[weakest + _PROMISE], node[weakest + _GAIN]):
        change = node[weakest:]
        change[_PROMISE], change[_GAIN], change[_WHERE] = promise, gain, i
        change[_NEW], change[_NEW + 1] = q1, q2


@lean
def _list_changes(work: Work, node: Array, changed: int, ceiling: float, least: float) -> None:
    """Keep the changes of use that promise most, by the node's multipliers and the relaxation's."""
    table, t, gap = work.table, node[TIME], ceiling - node[HEIGHT]
    for i in range(work.n):
        q1, q2 = table[cell(POWER, i)], table[cell(POWER + 1, i)]
        f1, f2 = rates_of(table, i, q1, q2)
        now = node[W1] * f1 + node[W2] * f2 - node[PRICE1] * q1 - node[PRICE2] * q2
        damping, joinable = 0.01 if i == changed else 1.0, min(q1, q2) == 0
        for use in range(USES - 1, -1, -1):
            gain = t * (table[cell(WORTH + use, i)] - now)
            if not gain > least:
                continue
            new1, new2 = table[cell(OFFER + 2 * use, i)], table[cell(OFFER + 2 * use + 1, i)]
            if use >= QUIET:
                if min(rates_of(table, i, new1, new2)) <= 0:
                    continue
                joinable = False
            promise = min(gain, gap - 0.5 * t * table[cell(REGRET + use, i)])
            if promise > least:
                new1, new2 = new1 + TRACE * (use == FIRST), new2 + TRACE * (use == SECOND)
                _keep(node, damping * promise, gain, i, new1, new2)
            # A terminal that needs only a small rate has a weight too low for a shared maximum,
            # and yet it may do best to let the other join it.
            if joinable and use < QUIET and (q2 if use == FIRST else q1) > 0:
                new1 = min(max(q1, new1, 2 / table[cell(UP1, i)]), 1 / t)
                new2 = min(max(q2, new2, 2 / table[cell(UP2, i)]), 1 / t)
                regret = min(table[cell(REGRET + QUIET, i)], table[cell(REGRET + LOUD, i)])
                promise = 0.999 * min(gain, gap - 0.5 * t * regret)
                if promise > least and min(rates_of(table, i, new1, new2)) > 0:
                    _keep(node, damping * promise, 0.999 * gain, i, new1, new2)


@lean
def _restore(work: Work, powers: Array, node: Array) -> None:
    for row in range(len(powers)):
        put(work.table, row // 3 * ROWS + POWER + row % 3, get(powers, row))
    for i in range(SCALARS):
        work.point[i], work.slack[i] = node[i], node[SCALARS + i]


@lean
def _next_change(nodes: Array, needed: float) -> tuple[int, int]:
    """The node and the place of the most hopeful change that could reach `needed`, or −1."""
    parent, at, highest = -1, 0, -math.inf
    for i in range(len(nodes)):
        for place in range(_CHANGES, NODE, _CHANGE):
            height, promise = nodes[i, HEIGHT], nodes[i, place + _PROMISE]
            hope = height + promise * (0.7 - 0.2 * nodes[i, _TRIES])
            if promise > 0 and height + promise > needed and hope > highest:
                parent, at, highest = i, place, hope
    return parent, at


@lean
def search(work: Work, nodes: Array, powers: Array, scratch: Array, tol: float) -> tuple[int, int]:
    """Search from the allocation in the table. Returns the best node and why the search ended."""
    table, status = work.table, work.status
    finest = max(min(tol, 1e-7) / 100, 1e-14)
    _start(work, _FIRST_BARRIER)
    ceiling, heat = relax(work, scratch[0], _FIRST_BARRIER, _LAST_BARRIER)
    round_off(work, heat, scratch)
    relaxed = scratch[0]
    for j in range(MULTIPLIERS):
        relaxed[j] = work.point[j]
    mu, changed, best, shared = _LAST_BARRIER, -1, 0, False
    if not _seat_both(work, changed):
        _share_one(work)
        mu, shared = _FIRST_BARRIER, True
    for count in range(len(nodes)):
        node = nodes[count]
        node[HEIGHT], node[STATIONARY] = climb(work, mu, finest, powers[count], node)
        least = max(tol, 100 * finest) * abs(status[VALUE])
        lead = node[HEIGHT] - nodes[best, HEIGHT]
        if lead > 0.1 * least * (nodes[best, STATIONARY] - node[STATIONARY]):
            best = count
        fresh = node[HEIGHT] > -math.inf
        for other in range(count):
            fresh = fresh and abs(nodes[other, HEIGHT] - node[HEIGHT]) > least
        if fresh:
            _restore(work, powers[count], node)
            price(work, node, 0.0)
            _list_changes(work, node, changed, ceiling, least)
        if status[BOUND] - status[VALUE] <= 0.9 * tol * status[VALUE]:
            return best, CLOSED

        while True:
            parent, at = _next_change(nodes[: count + 1], status[VALUE] + least)
            # Far below the bound, the terminals may be competing for one weak subcarrier.
            if not (shared or status[VALUE] > 0.98 * status[BOUND]) and (parent < 0 or count > 1):
                if nodes[best, HEIGHT] > -math.inf:
                    _restore(work, powers[best], nodes[best])
                _share_one(work)
                mu, changed, shared = _FIRST_BARRIER, -1, True
                break
            if parent < 0:
                return best, EXHAUSTED
            change = nodes[parent, at:]
            _restore(work, powers[parent], nodes[parent])
            # A limit that is slack in the parent may bind after the change.
            for j in range(MULTIPLIERS):
                work.point[j] = 0.5 * (work.point[j] + relaxed[j])
            mu = min(max(0.1 * change[_PROMISE], finest), _FIRST_BARRIER)
            changed = int(change[_WHERE])
            change[_PROMISE] = 0.0
            nodes[parent, _TRIES] += 1
            table[cell(POWER, changed)] = change[_NEW]
            table[cell(POWER + 1, changed)] = change[_NEW + 1]
            if _seat_both(work, changed):
                break
    return best, OUT_OF_CLIMBS
