"""The dual problem of one phase: its variables, what a pass measures, and what follows from that.

Rates are in nats and powers are per unit of the phase's time, so that nothing here depends on t.
Each phase carries two flows, called first and second.

Multiple access. The first terminal is the one whose own limit has weight: θ of the weight is on
that limit and 1 − θ on the sum limit. The variables are θ and a water level for each terminal,
L1 = 1/α1 and L2 = (1 − θ)/α2. Unlike α2, L2 keeps its meaning at θ = 1, where the second terminal
merely fills in over the first.

Broadcast. The variables are each flow's weight divided by the price, so their sum is the level.
"""

import math
from typing import NamedTuple

from twr.kernels.jit import lean_inline
from twr.kernels.logs import LARGEST_TERM

ACCESS = 0
"""Multiple access with a sum limit."""
SEPARATE = 1
"""Multiple access without one: the cut-set bound, or a single flow."""
BROADCAST = 2
"""The relay's phase."""

BITS = 1 / math.log(2)
"""In a nat."""
EPS = 2.0**-52
UPWARD = 8 * EPS
"""A relative margin that exceeds the rounding error of a short formula."""
TINY, HUGE = 1e-300, 1e300
"""A double between these has all its digits, with room for a few more operations."""
SHALLOW = 8 * EPS
"""Water no deeper than this counts as none, as the certificate's prices are rounded up by more."""
FINEST = 1e-25
"""A level resolves no shallower water than this."""

# The broadcast pass squares (1 + u)·(1 + v), which must stay below the root of the largest double.
_LARGEST_PRODUCT = 1e153

Three = tuple[float, float, float]
Five = tuple[float, float, float, float, float]


class Flow(NamedTuple):
    """One direction of traffic within a phase."""

    link: int
    """Its row of the gains."""
    node: int
    """Its transmitter's row of the powers."""
    budget: float
    share: float
    """Its rate per unit of the objective."""
    peak: float
    """The largest gain."""
    mean: float
    """The mean gain."""


class Phase(NamedTuple):
    """The data of one phase."""

    kind: int
    """ACCESS, SEPARATE or BROADCAST."""
    first: Flow
    second: Flow


class Level(NamedTuple):
    """A water level as the exact sum of two doubles.

    At low SNR the water is far shallower than the rounding error of its level, and near a tie the
    difference between two levels is.
    """

    high: float
    low: float


class Point(NamedTuple):
    """The variables of one phase's dual."""

    level1: Level
    level2: Level
    own: float
    """θ. It is 1 unless the phase is ACCESS."""
    joint: float
    """1 − θ, kept apart because either can be tiny."""


NO_GUESS = Point(Level(math.nan, 0.0), Level(math.nan, 0.0), 1.0, 0.0)


class Step(NamedTuple):
    """A path from a point. At length s, a level L has become (L + s·change) / (1 − s·bend)."""

    change1: float
    change2: float
    bend1: float
    """The part that follows θ. It is straight in the price 1/L, as the dual's valleys are."""
    bend2: float
    own: float


class Sums(NamedTuple):
    """What one pass adds up over the subcarriers, at the powers that maximise the Lagrangian."""

    rate1: float
    rate2: float
    """The second flow's rate. In ACCESS it is decoded first, with the other flow as noise."""
    alone2: float
    """The second flow's rate without that noise."""
    spent1: float
    """The first transmitter's power divided by its level."""
    spent2: float
    count1: float
    """The subcarriers that the first terminal has to itself."""
    count2: float
    """The subcarriers that the second terminal uses."""
    h11: float
    """With h12 and h22, the sums from which the derivatives follow.

    For the terminals they are Σe², Σe·f and Σf² over the shared subcarriers, where e and f are the
    parts that 1 + x and y have in 1 + x + y. For the relay, hjk is the derivative of rate j with
    respect to level k, times the sum of the levels.
    """
    h12: float
    h22: float
    deepest: float
    """In BROADCAST, the largest weighted gain times the level, less 1. Not a sum."""


class Probe(NamedTuple):
    """A phase, evaluated at a point."""

    phase: Phase
    point: Point
    sums: Sums


class Mixture(NamedTuple):
    """Powers in place that mix those of two probes."""

    rate: float
    """What they surely reach per unit time, once they are scaled to the budgets."""
    tau: float
    """The time for which that holds; 0 if the powers are simply the last probe's."""
    power1: float
    """The sum of the first transmitter's powers."""
    power2: float


UNMIXED = Mixture(0.0, 0.0, 0.0, 0.0)


class Side(NamedTuple):
    """All that is known of one phase: the probe that bounds it, and the powers in place."""

    probe: Probe
    mixture: Mixture


class Reach(NamedTuple):
    """What a phase's powers surely carry in its time, and the most that any powers could."""

    low: float
    high: float


class Tangent(NamedTuple):
    """The phase's rate in a time τ is at most `budgets` + τ·Φ, with Φ = `rate` − `spent`."""

    budgets: float
    """α·P."""
    rate: float
    spent: float
    active: float
    """The weight of the subcarriers in use: how fast `rate` grows with the log of the levels."""


@lean_inline
def raised(level: Level, change: float) -> Level:
    """level + change, without losing either's low digits."""
    high = level.high + change
    part = high - level.high
    low = level.low + ((level.high - (high - part)) + (change - part))
    rounded = high + low
    return Level(rounded, low - (rounded - high))


@lean_inline
def swapped(phase: Phase) -> Phase:
    return Phase(phase.kind, phase.second, phase.first)


@lean_inline
def relay_level(point: Point) -> tuple[float, float, float]:
    """The relay's water level, and each flow's share of the weight."""
    level = point.level1.high + point.level2.high
    return level, point.level1.high / level, point.level2.high / level


@lean_inline
def tangent(probe: Probe) -> Tangent:
    """The bound that the probe proves, with the weights normalised."""
    (kind, first, second), point, sums = probe
    if kind == BROADCAST:
        level, w1, w2 = relay_level(point)
        scale = 1 / (w1 * first.share + w2 * second.share)
        deep = scale if sums.deepest > SHALLOW else 0.0
        return Tangent(
            scale * (first.budget / level),
            deep * (w1 * sums.rate1 + w2 * sums.rate2),
            deep * sums.spent1,
            scale * (w1 * w1 * sums.h11 + 2 * w1 * w2 * sums.h12 + w2 * w2 * sums.h22),
        )
    joint = point.joint
    scale = 1 / (first.share + joint * second.share)
    deep = scale if sums.rate1 + (sums.rate2 if joint else 0.0) > SHALLOW else 0.0
    shared = sums.h11 + 2 * sums.h12 + sums.h22
    return Tangent(
        scale * (first.budget / point.level1.high + joint * (second.budget / point.level2.high)),
        deep * (sums.rate1 + joint * sums.rate2),
        deep * (sums.spent1 + joint * sums.spent2),
        scale * (sums.count1 + point.own * shared + joint * sums.count2),
    )


@lean_inline
def dual_value(probe: Probe, tau: float) -> float:
    """The bound on the phase's rate per unit time, when it lasts `tau`."""
    line = tangent(probe)
    return line.budgets / tau + (line.rate - line.spent)


@lean_inline
def allowances(probe: Probe, tau: float) -> tuple[float, float]:
    """The values of `spent1` and `spent2` that would meet the budgets."""
    (kind, first, second), point, _ = probe
    if kind == BROADCAST:
        return first.budget / (tau * (point.level1.high + point.level2.high)), 0.0
    return first.budget / (tau * point.level1.high), second.budget / (tau * point.level2.high)


@lean_inline
def powers_in_place(side: Side) -> tuple[float, float]:
    """The sums of the two transmitters' powers."""
    ((kind, _, _), point, sums), mixture = side
    if mixture.tau:
        return mixture.power1, mixture.power2
    if kind == BROADCAST:
        return sums.spent1 * (point.level1.high + point.level2.high), 0.0
    return sums.spent1 * point.level1.high, sums.spent2 * point.level2.high


@lean_inline
def is_usable(probe: Probe) -> bool:
    """Whether no sum overflowed, and every transmitter spends something, as a Newton step needs."""
    (kind, first, second), (level1, level2, _, _), sums = probe
    if kind != BROADCAST:
        fits = level1.high * first.peak + level2.high * second.peak < LARGEST_TERM
    elif level1.high and level2.high:
        level = level1.high + level2.high
        u, v = level * first.peak, level * second.peak
        fits = sums.spent1 * max(u, v) < LARGEST_TERM and (1 + u) * (1 + v) < _LARGEST_PRODUCT
    else:
        fits = sums.deepest < LARGEST_TERM
    finite = fits and sums.rate1 + sums.rate2 + sums.h11 + sums.h22 < HUGE
    return finite and sums.spent1 > 0 and (sums.spent2 > 0 or kind == BROADCAST)


@lean_inline
def sole_flow(probe: Probe) -> int:
    """1 or 2 if that flow has all the weight, so that it is plain water-filling; else 0."""
    point = probe.point
    if probe.phase.kind != BROADCAST:
        return 1 if point.joint == 0 else 0
    return 1 if point.level2.high == 0 else 2 if point.level1.high == 0 else 0


@lean_inline
def sure_rate(probe: Probe, tau: float) -> float:
    """A rate per unit time that the probe's powers reach once they are scaled to the budgets."""
    (kind, first, second), _, sums = probe
    allowed1, allowed2 = allowances(probe, tau)
    # Rates are concave, so scaling the powers down costs at most the same factor.
    keep1 = min(1.0, allowed1 / sums.spent1)
    keep2 = keep1 if kind == BROADCAST else min(1.0, allowed2 / sums.spent2)
    rate1, rate2, alone2 = keep1 * sums.rate1, keep2 * sums.rate2, keep2 * sums.alone2
    # For plain water-filling `spent` is also the rate's derivative along that scaling.
    gain = sums.spent1 * (1 - sums.spent1 / allowed1)
    if sole_flow(probe) == 2:
        alone2 = max(alone2, sums.rate2 + gain)
    elif sole_flow(probe) == 1:
        rate1 = max(rate1, sums.rate1 + gain)
    rate = rate1 / first.share
    if alone2 < rate * second.share:
        rate = alone2 / second.share
    if kind == ACCESS:
        # The second flow hears more noise if the first terminal scales up.
        both = max(keep1 * sums.rate1 + rate2, rate1 + rate2 * min(1.0, sums.spent1 / allowed1))
        rate = min(rate, both / (first.share + second.share))
    return rate


@lean_inline
def reach(side: Side, tau: float) -> Reach:
    probe, mixture = side
    low = mixture.rate * min(mixture.tau, tau) if mixture.tau else tau * sure_rate(probe, tau)
    return Reach(low, tau * dual_value(probe, tau))


@lean_inline
def gap(span: Reach) -> float:
    return 1 - span.low / span.high
