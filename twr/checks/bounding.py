"""Bounds from multipliers, in plain NumPy that shares no arithmetic with the solvers.

Any weights and prices prove one inequality about every allocation, a cut:

    w12·R12 + w21·R21 ≤ surplus + prices·(the power that each node spends)

The strategy gives the surplus. The bound is the best value of the objective that the cut and the
budgets leave possible.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twr.model.channel import Channel
from twr.model.objectives import Objective, Pair
from twr.model.problem import Problem
from twr.model.validation import Array, non_negative
from twr.posing import pose
from twr.strategies.definition import Strategy
from twr.strategies.formulas import EPSILON

_UP = 1 + 16 * EPSILON


class Corner(NamedTuple):
    """A point at which the right side of a cut, as a function of all the power spent, bends."""

    spent: float
    allowance: float


def bound(
    channel: Channel,
    power: ArrayLike | None = None,
    multipliers: tuple[ArrayLike, ArrayLike] | None = None,
    rho: float | None = None,
    strategy: str | Strategy | None = None,
    *,
    objective: Objective | None = None,
    total: float | None = None,
    shares: ArrayLike | None = None,
    mask: ArrayLike | None = None,
) -> float:
    """The bound on the objective that `multipliers` prove.

    It is an upper bound, or for `LeastPower` a lower one. If the multipliers prove that the target
    rates cannot be met, it is minus infinity, or for `LeastPower` infinity.

    Args:
        channel: of shape (N,).
        multipliers: a pair (weights, prices), such as `Solution.multipliers`. Any non-negative
            numbers give a true bound, and their common scale does not matter. Poor ones give a
            loose bound.
        power: as for `twr.solve`, and so are the other arguments. Those that you leave out are
            taken from the problem that a solution's multipliers belong to. For a plain pair they
            have the defaults of `twr.solve`.

    Raises:
        ValueError: an argument is not valid; the message names it.
    """
    try:
        weights, prices = multipliers  # type: ignore[misc]
    except (TypeError, ValueError):
        raise ValueError("multipliers must be a pair (weights, prices)") from None
    known: Problem | None = getattr(multipliers, "problem", None)
    if known is not None:
        strategy = known.strategy if strategy is None else strategy
        objective = known.objective if objective is None and rho is None else objective
        power = known.power if power is None else power
        total = known.total if total is None else total
        shares = known.shares if shares is None else shares
        mask = known.mask if mask is None else mask
    strategy = "df" if strategy is None else strategy
    problem = pose(channel, power, rho, strategy, objective, total, shares, mask)
    prices = non_negative("prices", prices)
    if prices.shape != (3,):
        raise ValueError(f"prices must have shape (3,), got {prices.shape}")
    return prove(problem, _check_weights(problem, weights), prices)


def _check_weights(problem: Problem, given: ArrayLike) -> Array:
    strategy, weights = problem.strategy, non_negative("weights", given)
    count = len(strategy.limits)
    shapes = [(count, problem.channel.n)] * strategy.per_subcarrier + [(count,)]
    if weights.shape not in shapes:
        raise ValueError(
            f"weights must have shape {' or '.join(map(str, shapes))}, got {weights.shape}"
        )
    for i, limit in enumerate(strategy.limits):
        if limit.absent and weights[i] != 0:
            raise ValueError(
                f"weights[{i}] must be 0, as {strategy.name!r} has no {limit.name} limit, "
                f"got {weights[i]}"
            )
    return weights


def prove(problem: Problem, weights: Array, prices: Array) -> float:
    """`bound` for multipliers that are known to be valid."""
    # An exact change of scale, after which an overflow can only make the bound looser.
    _, exponent = math.frexp(weights.max())
    with np.errstate(all="ignore"):
        weights, prices = np.ldexp(weights, -exponent), np.ldexp(prices, -exponent)
        if problem.strategy.equal_power:  # The powers are fixed, so their prices play no part.
            prices = np.zeros(3)
        surplus = problem.strategy.surplus(problem, weights, prices)
        if not surplus + prices.sum() < math.inf:
            return 0.0 if problem.objective.form.minimises else math.inf
        return _best_value(problem, rate_weights(problem.strategy, weights), surplus, prices)


def rate_weights(strategy: Strategy, weights: Array) -> Pair:
    """The weights of R12 and R21 in the cut."""
    w12 = w21 = 0.0
    rows = list(weights) if weights.ndim > 1 else weights.tolist()
    for members in strategy.groups:
        # A limit on a sum over subcarriers counts with the least weight that any of them gives it.
        total, limit = sum(rows[i] for i in members), strategy.limits[members[0]]
        least = float(np.min(total)) if weights.ndim > 1 else total
        w12, w21 = w12 + limit.r12 * least, w21 + limit.r21 * least
    return w12, w21


def _allowances(problem: Problem, surplus: float, prices: Array) -> tuple[list[Corner], float]:
    """The most that the cut allows for each amount of power: spend it on the dearest node first.

    Returns the corners of that function, and its slope beyond the last, if there is no budget.
    """
    corners, left = [Corner(0.0, surplus * _UP)], problem.total
    for price, budget in sorted(zip(prices.tolist(), problem.budgets, strict=True), reverse=True):
        amount = budget if left is None else min(budget, left)
        if amount == math.inf:
            return corners, price * _UP
        spent, allowance = corners[-1]
        corners.append(Corner(spent + amount, allowance + price * amount * _UP))
        left = None if left is None else left - amount
    return corners, 0.0


def _best_value(problem: Problem, weights: Pair, surplus: float, prices: Array) -> float:
    form, (w12, w21) = problem.objective.form, weights
    corners, slope = _allowances(problem, surplus, prices)
    needed = (w12 * form.floors[0] + w21 * form.floors[1]) / _UP
    if slope == 0 and corners[-1].allowance < needed:
        return form.worst
    if form.minimises:
        return _least_spent(corners, slope, needed)
    loads = [w12 * flow.r12 + w21 * flow.r21 for flow in form.flows]
    if not all(0 < load < math.inf for load in loads):
        return math.inf
    # All that the floors leave goes to the flow that is worth most for its weight.
    cost = min(load / flow.worth for load, flow in zip(loads, form.flows, strict=True))
    values = [
        form.value(form.floor_worth + (allowance - needed) / cost, spent)
        for spent, allowance in corners
    ]
    if slope > 0:
        values.append(math.inf if form.circuit is None else slope / cost)
    return float(max(values))


def _least_spent(corners: list[Corner], slope: float, needed: float) -> float:
    """The power at which the allowance reaches `needed`."""
    spent, allowance = corners[0]
    if allowance >= needed:
        return 0.0
    for corner in corners[1:]:
        if corner.allowance >= needed:
            part = (needed - allowance) / (corner.allowance - allowance)
            return (spent + part * (corner.spent - spent)) / _UP
        spent, allowance = corner
    return (spent + (needed - allowance) / slope) / _UP
