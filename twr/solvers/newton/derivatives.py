"""The derivatives of a phase's powers, rates and dual value, from the sums of one pass.

Here the power of a transmitter is counted in units of its level at the probe, as `spent` is.
"""

from typing import NamedTuple

from twr.kernels.jit import lean_inline
from twr.solvers.newton.model import BROADCAST, Probe, Step, allowances, relay_level


class Gradient(NamedTuple):
    """Derivatives with respect to ln L1, ln L2 and θ."""

    level1: float
    level2: float
    own: float


class Jacobian(NamedTuple):
    """Of the terminals' phase."""

    power1: Gradient
    power2: Gradient
    rate1: Gradient
    rate2: Gradient
    determinant: float
    """Of the two powers with respect to the two levels."""


class RelaySlopes(NamedTuple):
    """Derivatives with respect to the log of the relay's level, with the weights fixed."""

    rate1: float
    rate2: float
    power: float


@lean_inline
def access_jacobian(probe: Probe, extra: float) -> Jacobian:
    """The derivatives, with `extra` added to the stiffness between the two levels."""
    _, (_, _, own, joint), sums = probe
    count1, count2, ee, ef, ff = sums.count1, sums.count2, sums.h11, sums.h12, sums.h22
    over_own = 1 / own
    stiff, cross = ee * over_own, ee * over_own + ef
    shared11, s22 = stiff + 2 * ef + own * ff, count2 + joint * stiff
    e, f = (ee + ef) * over_own, ef + ff
    # The terms in 1/θ² are cancelled by hand.
    determinant = count1 * s22 + count2 * shared11 + joint * max(ee * ff - ef * ef, 0.0)
    return Jacobian(
        Gradient(count1 + shared11 + extra, -joint * cross - extra, ef * over_own + ff),
        Gradient(-cross - extra, s22 + extra, -ef * over_own),
        Gradient(count1 + e + f, -joint * e, f * over_own),
        Gradient(-e - f, count2 + joint * e, -f * over_own),
        determinant + extra * (count1 + count2 + own * f),
    )


@lean_inline
def relay_slopes(probe: Probe) -> RelaySlopes:
    (_, w1, w2), sums = relay_level(probe.point), probe.sums
    rate1, rate2 = w1 * sums.h11 + w2 * sums.h12, w1 * sums.h12 + w2 * sums.h22
    return RelaySlopes(rate1, rate2, w1 * rate1 + w2 * rate2)


@lean_inline
def slope_along(probe: Probe, tau: float, step: Step, length: float) -> float:
    """The derivative of `dual_value` at `probe`, which lies at `length` along `step`."""
    (kind, first, second), point, sums = probe
    allowed1, allowed2 = allowances(probe, tau)
    more1, more2 = allowed1 - sums.spent1, allowed2 - sums.spent2
    if kind == BROADCAST:
        level, w1, w2 = relay_level(point)
        weight = w1 * first.share + w2 * second.share
        lead = second.share * (sums.rate1 + more1) - first.share * (sums.rate2 + more1)
        shift = w2 * step.change1 - w1 * step.change2
        return (lead * shift / weight - more1 * (step.change1 + step.change2)) / (level * weight)
    weight = first.share + point.joint * second.share
    lead = second.share * (sums.rate1 + more1) - first.share * (sums.rate2 + more2)
    p = (step.change1 / point.level1.high + step.bend1) / (1 - length * step.bend1)
    q = (step.change2 / point.level2.high + step.bend2) / (1 - length * step.bend2)
    return (lead * step.own / weight - more1 * p - point.joint * more2 * q) / weight
