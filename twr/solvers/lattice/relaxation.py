"""Minimise the dual, in which a subcarrier may be divided among its uses, and round the result."""

import math

from twr.kernels.jit import lean, lean_inline
from twr.model.validation import Array
from twr.solvers.lattice.pricing import UNAVAILABLE, price
from twr.solvers.lattice.state import (
    AMOUNT,
    CURVATURE,
    DRIFT,
    FIRST,
    LOUD,
    MULTIPLIERS,
    OFFER,
    PASSES,
    PHASE,
    POWER,
    PRICE1,
    PRICE2,
    QUIET,
    RATE,
    REGRET,
    REST,
    SECOND,
    SMOOTH,
    SPREAD,
    TIME,
    UP1,
    UP2,
    USES,
    W1,
    W2,
    WORTH,
    Work,
    advance,
    cell,
    centre,
    demand,
    newton_step,
    share,
    summed,
)

TRACE = 1e-200
"""A power that marks whose an idle subcarrier is."""

MOST_PASSES = 150
_MOST_STEPS = 12
_BACKTRACKS = 12
_HEAT = 3.0
"""The weight of the soft maximum on all subcarriers together, in units of the barrier's."""
_PART, _PUSH = 4, 5


@lean
def _merit(work: Work, y: Array, mu: float) -> float:
    """The smoothed Lagrangian at the t and the rates that the step aims for."""
    point, step, sums = work.point, work.step, work.sums
    merit = (point[TIME] + step[TIME]) * sums[SMOOTH]
    merit += (point[REST] + step[REST]) * sums[PHASE + SMOOTH]
    r0, r1 = point[RATE] + step[RATE], point[RATE + 1] + step[RATE + 1]
    ratio = 1.0
    for j in range(MULTIPLIERS):
        merit -= y[j] * demand(work.goal, j, r0, r1)
        ratio *= y[j] / point[j]
    return float(merit - mu * math.log(ratio))


@lean_inline
def _slope(work: Work, y: Array, mu: float) -> float:
    """The merit's derivative along the step."""
    point, step = work.point, work.step
    r0, r1 = point[RATE] + step[RATE], point[RATE + 1] + step[RATE + 1]
    slope = 0.0
    for j in range(MULTIPLIERS):
        supply = (share(point, j) + share(step, j)) * summed(work.sums, AMOUNT, j)
        slope += step[j] * (supply - demand(work.goal, j, r0, r1) - mu / y[j])
    return slope


@lean
def _aim(work: Work, mu: float, heat: float, cooler: float) -> float:
    """A Newton step from a pass at one heat towards the minimum at another."""
    sums, y = work.sums, work.point
    entropy = sums[SMOOTH]
    for i in range(4):
        entropy -= y[i] * sums[AMOUNT + i]
        sums[DRIFT + i] = 0.0
        for j in range(4):
            at = max(i, j) * (max(i, j) + 1) // 2 + min(i, j)
            sums[DRIFT + i] += sums[SPREAD + at] * y[j] * (1 / cooler - 1 / heat)
    for at in range(10):
        sums[CURVATURE + at] += sums[SPREAD + at] / cooler
    length = newton_step(work, mu, entropy * (cooler / heat))
    for at in range(10):
        sums[CURVATURE + at] -= sums[SPREAD + at] / cooler
    return length


@lean
def relax(work: Work, trial: Array, mu: float, finest: float) -> tuple[float, float]:
    """Follow the minimum of the smoothed dual while the smoothing falls from mu to `finest`.

    Returns the bound and the heat of the last pass, whose offers stay in the table.
    """
    point = work.point
    heat = _HEAT * mu / (work.n * point[TIME])
    bound = price(work, point, heat)
    centre(work, mu)
    steps = 0
    while True:
        length = _aim(work, mu, heat, heat)
        before, slope = _merit(work, point, mu), _slope(work, point, mu)
        last = mu <= 1.01 * finest
        # The soft maximum jumps where a shared maximum appears, and less so when it is cooler.
        stalled = steps >= _MOST_STEPS or not slope <= mu
        # An error in the amounts costs the dual its square, but the rounded allocation all of it.
        enough = max(min(0.05 * mu, 0.003 / work.n**2), 1e-14) if last else mu
        near = length == 1 and -slope < enough
        if work.status[PASSES] >= MOST_PASSES - _BACKTRACKS or (last and (near or stalled)):
            return bound, heat
        steps += 1
        if near or stalled:
            mu, steps = max(0.1 * mu, finest), 0
            cooler = min(heat, _HEAT * mu / (work.n * point[TIME]))
            length, heat = _aim(work, mu, heat, cooler), cooler
        # The merit is flat in t, so only the bound itself can stop a step that runs away.
        highest, allowed, accepted = bound + 30 * mu, min(0.1 * mu, 2 * enough), False
        for _ in range(_BACKTRACKS if steps else near):
            for j in range(MULTIPLIERS):
                trial[j] = point[j] + length * work.step[j]
            bound = price(work, trial, heat)
            rise = _merit(work, trial, mu) - before
            accepted = bound <= highest and (steps == 0 or rise <= 0.01 * length * slope + allowed)
            if accepted:
                advance(work, mu, length)
                break
            # The dual is nearly piecewise linear: go to where the tangents at both ends meet.
            far = _slope(work, trial, mu)
            kink = (far * length - rise) / (far - slope)
            length *= max(kink / length, 0.02) if 0 < kink < 0.5 * length else 0.5
        if not accepted:
            bound, steps = price(work, point, heat), steps * MOST_PASSES


@lean
def rates_of(table: Array, i: int, q1: float, q2: float) -> tuple[float, float]:
    """The two rates of subcarrier i. Where both terminals send, they may be negative."""
    x, y = table[cell(UP1, i)] * q1, table[cell(UP2, i)] * q2
    if x > 0 and y > 0:
        return math.log(x / (x + y) + x), math.log(y / (x + y) + y)
    return math.log1p(x), math.log1p(y)


@lean
def round_off(work: Work, heat: float, scratch: Array) -> None:
    """Give each subcarrier one use, and note the regret of the others.

    A divided subcarrier takes the use that best cancels the error made so far in the rates and the
    powers. That shares tied subcarriers out in the proportions of the relaxation.
    """
    table, y, dy = work.table, work.point, work.step
    error, amounts = scratch[USES], scratch[:USES]
    for k in range(4):
        error[k] = 0.0
    for i in range(work.n):
        choice, best = FIRST, table[cell(WORTH + FIRST, i)]
        for use in range(1, USES):
            if table[cell(WORTH + use, i)] > best:
                choice, best = use, table[cell(WORTH + use, i)]
        rivals = 0
        for use in range(USES):
            worth = table[cell(WORTH + use, i)]
            rivals += best - worth < 10 * heat
            if worth == UNAVAILABLE:
                worth = table[cell(WORTH + QUIET + LOUD - use, i)]
            table[cell(REGRET + use, i)] = best - worth if worth > UNAVAILABLE else 0.0
        if rivals > 1 and best > 0:
            mass = drift = 0.0
            for use in range(USES):
                q1, q2 = table[cell(OFFER + 2 * use, i)], table[cell(OFFER + 2 * use + 1, i)]
                f1, f2 = rates_of(table, i, q1, q2)
                odds = math.exp((table[cell(WORTH + use, i)] - best) / heat)
                push = (dy[W1] * f1 + dy[W2] * f2 - dy[PRICE1] * q1 - dy[PRICE2] * q2) / heat
                amounts[use, 0], amounts[use, 1], amounts[use, 2], amounts[use, 3] = f1, f2, q1, q2
                amounts[use, _PART], amounts[use, _PUSH] = odds, push
                mass, drift = mass + odds, drift + odds * push
            # The parts are far more sensitive than the multipliers, so they take one more step.
            mean, mass = drift / mass, 0.0
            for use in range(USES):
                amounts[use, _PART] *= max(1 + amounts[use, _PUSH] - mean, 0.0)
                mass += amounts[use, _PART]
            for use in range(USES):
                for k in range(4):
                    error[k] -= amounts[use, _PART] / mass * amounts[use, k]
            least = math.inf
            for use in range(USES):
                miss = 0.0
                for k in range(4):
                    miss += y[k] * (error[k] + amounts[use, k]) ** 2 / (abs(work.sums[k]) + TRACE)
                usable = min(amounts[use, 0], amounts[use, 1]) >= 0
                if usable and amounts[use, _PART] > 1e-4 * mass and miss < least:
                    choice, least = use, miss
            for k in range(4):
                error[k] += amounts[choice, k]
        q1, q2 = table[cell(OFFER + 2 * choice, i)], table[cell(OFFER + 2 * choice + 1, i)]
        if not q1 + q2 > 0:
            level1 = table[cell(UP1, i)] * y[W1] / y[PRICE1]
            level2 = table[cell(UP2, i)] * y[W2] / y[PRICE2]
            choice = FIRST if level1 > level2 or (level1 == level2 and i % 2 == 0) else SECOND
            q1, q2 = (TRACE, 0.0) if choice == FIRST else (0.0, TRACE)
        table[cell(POWER, i)], table[cell(POWER + 1, i)] = q1, q2
