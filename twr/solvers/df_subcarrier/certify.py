"""What an iterate proves: a rate that it achieves once feasible, and a bound.

The bound replaces each logarithm by a tangent, which lies above it. If no tangent earns more from
a unit of power than that power's price, the rates can gain only the tangents' intercepts. Nothing
is solved for, so the bound is finite and true however poor the iterate is.
"""

import numpy as np

from twr.kernels.blocks import get, log1p, surplus
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES, Vec, largest, load, maximum, minimum, splat, store, total
from twr.model.validation import Array
from twr.solvers.df_subcarrier.block import Three
from twr.solvers.df_subcarrier.state import (
    COUPLED,
    GAIN,
    PHASE,
    POWER,
    PRICE,
    ROWS,
    SUM,
    WEIGHT,
    Five,
    State,
    measure,
    snrs,
)
from twr.solvers.relaying import Triple, rounding

_EPSILON = 2.0**-53
_SAFE = 1 + 16 * _EPSILON


@lean
def achieved(state: State) -> tuple[float, Triple, Triple]:
    """The t that is reported, the factors that make each node spend its budget, and the limits."""
    table, t, rest = state.table, state.slacks[PHASE], state.slacks[PHASE + 1]
    if state.coupled == COUPLED:
        if rest < t:  # Round in favour of the shorter phase.
            t = 1 - rest
            t -= _EPSILON * (1 - t < rest)
        rest = 1 - t
    p1 = p2 = pr = splat(0.0)
    for at in range(0, len(table), ROWS):
        p1 += get(table, at + POWER)
        p2 += get(table, at + POWER + 1)
        pr += get(table, at + POWER + 2)
    budget = state.budget * (1 - rounding(state.budget))
    scale = budget / total(p1), budget / total(p2), budget / total(pr)
    return t, scale, measure(table, t, rest, scale)


@lean
def alone(state: State, t: float, powers: Array) -> float:
    """The sum limit when only one terminal sends."""
    k, rate = int(state.shares[0] == 0), splat(0.0)
    for at in range(0, len(state.table), ROWS):
        power = load(powers[k], at // ROWS * LANES)
        rate += log1p(get(state.table, at + GAIN + k) * power * (1 / t))
    return t * total(rate)


@lean_inline
def _weights(state: State, at: int) -> Five:
    """The weights of the four hops and of the sum, with 0 for a limit that the problem lacks."""
    table, row, shares = state.table, at + WEIGHT, state.shares
    one, two = 1.0 * (shares[0] > 0), 1.0 * (shares[1] > 0)
    return (
        get(table, row) * one,
        get(table, row + 1) * two,
        get(table, row + 2) * one,
        get(table, row + 3) * two,
        splat(state.duals[SUM] * one * two),
    )


@lean_inline
def _slopes(table: Array, at: int, weight: Five, snr: Five) -> Three:
    """What the tangents at `snr` earn from a unit of each node's power, rounded up."""
    joint = weight[4] / (1.0 + snr[4])
    relay = get(table, at + GAIN + 2) * (weight[2] / (1.0 + snr[2]))
    relay += get(table, at + GAIN + 3) * (weight[3] / (1.0 + snr[3]))
    return (
        get(table, at + GAIN) * (weight[0] / (1.0 + snr[0]) + joint) * _SAFE,
        get(table, at + GAIN + 1) * (weight[1] / (1.0 + snr[1]) + joint) * _SAFE,
        relay * _SAFE,
    )


@lean_inline
def _excess(slope: Vec, price: float) -> Vec:
    return maximum(slope * (_SAFE / price) - 1.0, 0.0)


@lean
def proven(state: State) -> tuple[float, Triple]:
    """The bound, and the prices that prove it together with the iterate's weights.

    A tangent that earns too much is mended by moving it to a higher SNR, or by raising the price.
    The first costs about the weight times the excess squared, so the second wins at low SNR.
    """
    table, duals, shares, n = state.table, state.duals, state.shares, state.budget
    t, rest = state.slacks[PHASE], state.slacks[PHASE + 1]
    a1, a2, a3 = splat(duals[PRICE]), splat(duals[PRICE + 1]), splat(duals[PRICE + 2])
    for at in range(0, len(table), ROWS):
        weight = _weights(state, at)
        s1, s2, s3 = _slopes(table, at, weight, snrs(table, at, 1 / t, 1 / t, 1 / rest))
        access = weight[0] + weight[1] + weight[4]
        per_access, per_broadcast = 1.0 / access, 1.0 / (weight[2] + weight[3])
        a1 = maximum(s1 * _SAFE * _SAFE / (1.0 + s1 * per_access), a1)
        a2 = maximum(s2 * _SAFE * _SAFE / (1.0 + s2 * per_access), a2)
        a3 = maximum(s3 * _SAFE * _SAFE / (1.0 + s3 * per_broadcast), a3)
    prices = largest(a1), largest(a2), largest(a3)

    first = second = splat(0.0)
    least12 = least21 = splat(np.inf)
    for at in range(0, len(table), ROWS):
        weight, snr = _weights(state, at), snrs(table, at, 1 / t, 1 / t, 1 / rest)
        s1, s2, s3 = _slopes(table, at, weight, snr)
        up, down = maximum(_excess(s1, prices[0]), _excess(s2, prices[1])), _excess(s3, prices[2])
        for k in range(5):
            downlink = k == 2 or k == 3
            intercept = weight[k] * surplus(snr[k] + (down if downlink else up) * (1.0 + snr[k]))
            if downlink:
                second += intercept
            else:
                first += intercept
        least12 = minimum(least12, weight[0] + weight[2])
        least21 = minimum(least21, weight[1] + weight[3])
    phi1, phi2 = total(first), total(second)
    value = t * phi1 + rest * phi2
    if state.coupled == COUPLED and value < np.inf:
        value = max(phi1, phi2)
    # A terminal with nothing to send has no budget to pay for.
    prices = prices[0] * (shares[0] > 0), prices[1] * (shares[1] > 0), prices[2]
    value += n * (prices[0] + prices[1] + prices[2])
    unit = duals[SUM] * shares[SUM] - largest(-least12) * shares[0] - largest(-least21) * shares[1]
    return float(value / unit * (1 + rounding(state.budget))), prices


@lean
def export_powers(state: State, scale: Triple, powers: Array) -> None:
    """Copy the powers out in the order of the subcarriers."""
    for at in range(0, len(state.table), ROWS):
        for k in range(3):
            store(powers[k], at // ROWS * LANES, get(state.table, at + POWER + k) * scale[k])


@lean
def export_weights(state: State, weights: Array) -> None:
    """Copy the weights out in the order w1 to w5."""
    for at in range(0, len(state.table), ROWS):
        w1, w2, w4, w5, w3 = _weights(state, at)
        for k, weight in enumerate((w1, w2, w3, w4, w5)):
            store(weights[k], at // ROWS * LANES, weight)
