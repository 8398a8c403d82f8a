"""The iterate of the local search, and how an allocation goes into it and comes out."""

from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import get, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES, load, maximum, splat, store, total
from twr.model.objectives import Pair
from twr.model.validation import Array
from twr.solvers.af.system import (
    COUPLED,
    OBJECTIVE,
    POWER,
    PRICE,
    ROWS,
    SIGN,
    earnings,
    measure,
)
from twr.solvers.relaying import rounding


class State(NamedTuple):
    """An iterate. Each vector has an entry for each shared unknown."""

    table: Array
    noise: float
    """The constant in the denominator of the amplification."""
    shares: Pair
    """How much of R12 and R21 a unit of the objective takes."""
    budget: float
    shared: Array
    slack: Array
    levels: Array
    """The two rates and the three powers spent, when they were last measured."""


@lean_inline
def objective(state: State) -> float:
    """What the measured rates allow."""
    value = np.inf
    for k in range(2):
        if state.shares[k] > 0:
            value = min(value, state.levels[k] / state.shares[k])
    return value


@lean_inline
def room(state: State, k: int) -> float:
    """What the measured levels leave of shared constraint k."""
    if k >= PRICE:
        return float(state.budget - state.levels[k])
    if state.shares[k] == 0:
        return float(state.levels[1 - k])  # Any positive number says that it never binds.
    return float(state.levels[k] - state.shares[k] * state.shared[OBJECTIVE])


@lean
def _fit(state: State) -> None:
    """Scale the powers down to the budgets. The relay's only helps, so it is also scaled up."""
    table = state.table
    budget = state.budget * (1 - rounding(state.budget))
    for k in range(3):
        spent = splat(0.0)
        for at in range(0, len(table), ROWS):
            spent += get(table, at + POWER + k)
        factor = budget / total(spent)
        if factor < 1 or k == 2:
            for at in range(0, len(table), ROWS):
                put(table, at + POWER + k, factor * get(table, at + POWER + k))
    measure(table, state.noise, state.levels)


@lean
def enter(state: State, powers: Array, weights: Array, barrier: float) -> float:
    """Start from `powers`, at prices that match what they earn. Returns the barrier parameter."""
    table, shares, shared = state.table, state.shares, state.shared
    for at in range(0, len(table), ROWS):
        for k in range(3):
            put(table, at + POWER + k, maximum(load(powers[k], at // ROWS * LANES), barrier))
    _fit(state)
    weight = weights[0] * shares[0] + weights[1] * shares[1]
    rate = (weights[0] * state.levels[0] + weights[1] * state.levels[1]) / weight
    mu = barrier * rate / state.budget / 3
    for k in range(2):
        least = mu * state.budget / (state.levels[k] if shares[k] > 0 else rate)
        shared[k] = max(weights[k] / weight, least)
    earned = earnings(table, state.noise, shared)
    for k in range(3):
        shared[PRICE + k] = max(earned[k] / state.budget, mu)
    for k in range(COUPLED):
        state.slack[k] = mu * state.budget / shared[k]
    shared[OBJECTIVE] = rate
    for at in range(0, len(table), ROWS):
        for k in range(3):
            put(table, at + SIGN + k, mu / get(table, at + POWER + k))
    return float(mu)


@lean
def leave(state: State, powers: Array, multipliers: Array) -> float:
    """Copy out the powers, made feasible, and the multipliers. Returns their objective."""
    _fit(state)
    for at in range(0, len(state.table), ROWS):
        for k in range(3):
            store(powers[k], at // ROWS * LANES, get(state.table, at + POWER + k))
    for k in range(COUPLED):
        multipliers[k] = state.shared[k]
    return objective(state)
