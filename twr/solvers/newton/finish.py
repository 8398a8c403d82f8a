"""Scale the powers to the budgets, measure their rates, and state the certificate."""

from typing import NamedTuple

from twr.kernels.jit import lean, lean_inline
from twr.kernels.logs import FULL, carried, empty, nats, plus
from twr.kernels.simd import LANES, anywhere, load, maximum, store
from twr.solvers.newton.descent import Outcome
from twr.solvers.newton.job import Job, gains_of, powers_of
from twr.solvers.newton.model import BITS, EPS, Five, Three, powers_in_place, relay_level, tangent
from twr.solvers.newton.team import MEASURE, across, rounding
from twr.solvers.newton.timeshare import crossing

# Relative margins. Prices that are rounded up keep a checker from seeing a profit that is only
# rounding, and the bound must cover what the higher prices cost.
_PRICE_MARGIN, _BOUND_MARGIN = 16 * EPS, 64 * EPS


class Certificate(NamedTuple):
    """In bits, for rates that are `Flow.share` times the objective."""

    bound: float
    weights: Five
    prices: Three


@lean
def _scale(job: Job, start: int, stop: int, args: tuple[Three, float]) -> Five:
    """Multiply each node's powers by a factor, and return the five limits in bits at a given t."""
    (scale1, scale2, scale_r), t = args
    up1, up2 = gains_of(job, 0, start, stop), gains_of(job, 1, start, stop)
    down1 = gains_of(job, job.links - 2, start, stop)
    down2 = gains_of(job, job.links - 1, start, stop)
    powers1, powers2 = powers_of(job, 0, start, stop), powers_of(job, 1, start, stop)
    powers_r = powers_of(job, 2, start, stop)
    r1 = r2 = r3 = r4 = r5 = empty()
    for i in range(0, stop - start, LANES):
        p1, p2 = load(powers1, i) * scale1, load(powers2, i) * scale2
        x, y = load(up1, i) * p1 * (1 / t), load(up2, i) * p2 * (1 / t)
        store(powers1, i, p1)
        store(powers2, i, p2)
        r1, r2, r3 = plus(r1, x), plus(r2, y), plus(r3, x + y)
        if anywhere(r3.excess > FULL):
            r1, r2, r3 = carried(r1), carried(r2), carried(r3)
    for i in range(0, stop - start, LANES):
        pr = load(powers_r, i) * scale_r
        q = pr * (1 / (1 - t))
        r4, r5 = plus(r4, load(down2, i) * q), plus(r5, load(down1, i) * q)
        store(powers_r, i, pr)
        if anywhere(maximum(r4.excess, r5.excess) > FULL):
            r4, r5 = carried(r4), carried(r5)
    access, broadcast = t * BITS, (1 - t) * BITS
    return (
        access * nats(r1),
        access * nats(r2),
        access * nats(r3),
        broadcast * nats(r4),
        broadcast * nats(r5),
    )


@lean_inline
def _add(a: Five, b: Five) -> Five:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4]


scale_and_measure, measure_chunk = across(MEASURE, _scale, _add, ((0.0, 0.0, 0.0), 0.0))


@lean
def factors(outcome: Outcome, n: int) -> Three:
    """What takes the powers that the probes left to just within each node's budget."""
    _, first, second = outcome.access.probe.phase
    power1, power2 = powers_in_place(outcome.access)
    power_r, _ = powers_in_place(outcome.relay)
    margin = 1 - rounding(n)
    scale1 = margin * first.budget / power1
    scale2 = margin * second.budget / power2 if second.share else 0.0
    scale_r = margin * outcome.relay.probe.phase.first.budget / power_r
    return (scale1, scale2, scale_r) if first.node == 0 else (scale2, scale1, scale_r)


@lean
def certify(outcome: Outcome, n: int) -> Certificate:
    """Weigh the two phases' bounds so that t drops out: where their tangents cross."""
    access, relay = outcome.access.probe, outcome.relay.probe
    bound, nu1, nu2 = crossing(tangent(access), tangent(relay), rounding(n))
    up = BITS * (1 + _PRICE_MARGIN)

    (_, first, second), (level1, level2, own, joint), _ = access
    nu1 /= first.share + joint * second.share
    a1, a2 = up * nu1 / level1.high, up * nu1 * joint / level2.high
    w1, w2, w3 = nu1 * own, 0.0, nu1 * joint
    if first.node == 1:
        w1, w2, a1, a2 = w2, w1, a2, a1

    (_, first, second), point, _ = relay
    level, w4, w5 = relay_level(point)
    nu2 /= w4 * first.share + w5 * second.share
    if first.link % 2 == 0:  # Terminal 1 listens on the even row, and its flow has the weight w5.
        w4, w5 = w5, w4
    weights = w1, w2, w3, nu2 * w4, nu2 * w5
    return Certificate(bound * BITS * (1 + _BOUND_MARGIN), weights, (a1, a2, up * nu2 / level))
