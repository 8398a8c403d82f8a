"""What an iterate proves: a rate that it achieves once feasible, and a bound."""

from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import get, surplus
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES, Vec, largest, maximum, splat, store, total, where
from twr.model.validation import Array
from twr.solvers.df_subcarrier.state import GAIN, POWER, PRICE, ROWS, SUM, WEIGHT, State, limits

_HALVINGS = 52


class _Uplink(NamedTuple):
    weight: Vec
    gain: Vec
    price: float


@lean
def achieved(state: State) -> float:
    """A lower bound on the objective after any overspent budget is scaled down."""
    table = state.table
    spent = state.budget
    for k in range(3):
        powers = splat(0.0)
        for at in range(0, len(table), ROWS):
            powers += get(table, at + POWER + k)
        spent = max(spent, total(powers))
    allowed = limits(table, state.phases)
    rate = np.inf
    for k in range(3):
        if state.shares[k] > 0:
            rate = min(rate, allowed[k] / state.shares[k])
    # The rates are concave, so they fall by no more than the powers do.
    return rate * state.budget / spent


@lean_inline
def _alone(weight: Vec, gain: Vec, price: Vec) -> Vec:
    """The most that weight·ln(1 + gain·q) − price·q can be."""
    earns = weight * gain
    snr = where(price > 0.0, maximum(0.0, earns / price - 1.0), np.nan)
    return where(earns > 0.0, weight * surplus(snr), where(price >= 0.0, 0.0, np.nan))


@lean_inline
def _net_price(link: _Uplink, joint: float, level: Vec) -> Vec:
    """The price less what the sum limit's tangent at `level` pays, times `level`."""
    earns = (link.weight + joint) * link.gain
    return where(earns > 0.0, link.price * level - joint * link.gain, 1.0)


@lean_inline
def _access(one: _Uplink, two: _Uplink, joint: float) -> Vec:
    """The most that the uplinks can earn, with the sum limit replaced by its best tangent."""
    low, high = splat(0.0), splat(1e-15)
    for link in (one, two):
        high += 2.0 * maximum((link.weight + joint) * link.gain / link.price - 1.0, 0.0)
    # Bisect for the SNR that the two water-fillings add up to. Fractions are multiplied out.
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        level = 1.0 + middle
        net1, net2 = _net_price(one, joint, level), _net_price(two, joint, level)
        x = maximum(one.weight * one.gain * level - net1, 0.0)
        y = maximum(two.weight * two.gain * level - net2, 0.0)
        enough = (net1 > 0.0) & (net2 > 0.0) & (x * net2 + y * net1 <= middle * net1 * net2)
        low, high = where(enough, low, middle), where(enough, middle, high)
    value, level = joint * surplus(high), 1.0 + high
    for link in (one, two):
        value += _alone(link.weight, link.gain * level, _net_price(link, joint, level))
    return value


@lean
def proven(state: State, used: Array) -> float:
    """The dual bound, not a number if there is none.

    `used` is 1 for each shared multiplier that belongs to the problem, and otherwise 0.
    """
    table, shared = state.table, state.shared
    joint = shared[SUM] * used[SUM]
    access = broadcast = splat(0.0)
    least12 = least21 = splat(np.inf)
    for at in range(0, len(table), ROWS):
        g1, g2 = get(table, at + GAIN), get(table, at + GAIN + 1)
        h2, h1 = get(table, at + GAIN + 2), get(table, at + GAIN + 3)
        w1, w2 = get(table, at + WEIGHT) * used[0], get(table, at + WEIGHT + 1) * used[1]
        w4, w5 = get(table, at + WEIGHT + 2) * used[0], get(table, at + WEIGHT + 3) * used[1]
        least12 = where(w1 + w4 < least12, w1 + w4, least12)
        least21 = where(w2 + w5 < least21, w2 + w5, least21)

        one = _Uplink(w1, g1, shared[PRICE] * used[PRICE])
        two = _Uplink(w2, g2, shared[PRICE + 1] * used[PRICE + 1])
        access += _access(one, two, joint)

        # The two downlinks share the relay's price in proportion to what they earn at the
        # iterate. Any split gives a bound, and this one errs only in the second order.
        relay = get(table, at + POWER + 2) / state.phases[1]
        earns2, earns1 = w4 * h2 / (1.0 + h2 * relay), w5 * h1 / (1.0 + h1 * relay)
        markup = where(earns2 + earns1 > 0.0, shared[PRICE + 2] / (earns2 + earns1), 0.0)
        broadcast += _alone(w4, h2, earns2 * markup) + _alone(w5, h1, earns1 * markup)
    phases = total(access), total(broadcast)
    value = max(phases) if np.isfinite(phases[0] + phases[1]) else np.nan
    for k in range(PRICE, PRICE + 3):
        value += shared[k] * used[k] * state.budget
    shares = state.shares
    weight = joint * shares[SUM] - largest(-least12) * shares[0] - largest(-least21) * shares[1]
    return float(value / weight)


@lean
def export(state: State, used: Array, powers: Array, weights: Array, prices: Array) -> None:
    """Copy the iterate out in the order of the subcarriers and of the weights w1 to w5."""
    table = state.table
    for at in range(0, len(table), ROWS):
        first = at // ROWS * LANES
        for k in range(3):
            store(powers[k], first, get(table, at + POWER + k))
        for k in range(2):
            store(weights[k], first, get(table, at + WEIGHT + k) * used[k])
            store(weights[k + 3], first, get(table, at + WEIGHT + k + 2) * used[k])
        store(weights[SUM], first, splat(state.shared[SUM] * used[SUM]))
    for k in range(3):
        prices[k] = state.shared[PRICE + k] * used[PRICE + k]
