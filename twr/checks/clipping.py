"""Make an allocation feasible, and measure by how much it was not.

Quotients such as 0/0 stand for "no excess" here, so call this with NumPy's warnings switched off.
"""

import math

import numpy as np

from twr.model.objectives import Numbers
from twr.model.problem import POWERS, Problem
from twr.model.validation import Array
from twr.strategies.definition import Strategy

Violations = dict[str, Numbers]
"""The relative excess over each rule that is broken, in a batch by at least one problem."""


def clip(
    problem: Problem, shares: Array, powers: Array, stray: Numbers
) -> tuple[Array, Array, Violations]:
    """The shares and powers within every limit, and what was wrong with them."""
    broken: Violations = {}
    strategy, budgets, total = problem.strategy, np.asarray(problem.budgets), problem.total
    shares = _clip_shares(problem, shares, broken)
    given, negative = powers, powers.min() < 0
    powers = np.maximum(given, 0.0) if negative else given
    spent = _by_node(strategy, powers.sum(axis=-1))
    scales = _scales(problem, spent)
    if np.count_nonzero(stray):
        note(broken, "a node transmits out of turn", stray, scales.max(axis=-1))
    if total is not None:
        note(broken, "the powers exceed the total budget", spent.sum(axis=-1) - total, total)
    overspent = _note_nodes(broken, "exceeds its budget", spent - budgets, budgets)
    if negative:
        lowest = np.where(strategy.owned, given.min(axis=-1)[..., None, :], 0.0).min(axis=-1)
        _note_nodes(broken, "is negative", -lowest, scales)
    phases, nodes = strategy.sender_indices
    if problem.mask is not None:
        capped = np.minimum(powers, np.fmax(shares[..., phases, None] * problem.mask[nodes], 0.0))
        over, room = _by_node(strategy, (powers - capped).sum(axis=-1)), problem.mask.sum(axis=-1)
        room = np.minimum(scales, np.where(room > 0, room, math.inf))
        _note_nodes(broken, "exceeds the mask", over, room)
        powers, spent = capped, _by_node(strategy, capped.sum(axis=-1))
    if strategy.equal_power:
        # Signals interfere under AF, where a lower level could beat the strategy's optimum.
        even, n = budgets if strategy.formula else np.minimum(spent, budgets), powers.shape[-1]
        level = np.broadcast_to((even / n)[..., nodes, None], powers.shape)
        uneven = _by_node(strategy, np.abs(powers - level).max(axis=-1) * n)
        _note_nodes(broken, "is not spread equally", uneven, budgets)
        powers = level
    elif overspent:
        powers = powers * _shrink(spent, budgets)[..., nodes, None]
    if total is not None:
        powers = powers * _shrink(powers.sum(axis=(-2, -1)), total)[..., None, None]
    return shares, powers, broken


def note(broken: Violations, rule: str, excess: Numbers, scale: Numbers = 1.0) -> bool:
    """Record `rule` as broken if there is any excess, and say whether there is."""
    if not np.count_nonzero(excess > 0):
        return False
    broken[rule] = np.fmax(np.divide(excess, scale), 0.0)
    return True


def _note_nodes(broken: Violations, rule: str, excess: Array, scale: Array) -> bool:
    """`note` for a rule that each node has, along the last axis."""
    if not np.count_nonzero(excess > 0):
        return False
    for node, name in enumerate(POWERS):
        note(broken, f"{name} {rule}", excess[..., node], scale[..., node])
    return True


def _by_node(strategy: Strategy, amounts: Array) -> Array:
    """Add up an amount for each sender to one for each node."""
    sums: Array = np.where(strategy.owned, amounts[..., None, :], 0.0).sum(axis=-1)
    return sums


def _scales(problem: Problem, spent: Array) -> Array:
    """What a node's fault is measured against: its budget, or without any, all that is spent."""
    scales = np.asarray(problem.budgets)
    if problem.total is not None:
        scales = np.minimum(scales, np.asarray(problem.total)[..., None])
    elif problem.power is None:
        scales = spent.sum(axis=-1)[..., None].repeat(3, axis=-1)
    return scales


def _clip_shares(problem: Problem, shares: Array, broken: Violations) -> Array:
    name = "t" if problem.strategy.has_t else "a share"
    if (fixed := problem.timing) is not None:
        note(broken, f"{name} differs from its fixed value", np.abs(shares - fixed).max(axis=-1))
        return np.full(shares.shape, fixed)
    if not 0 <= shares.min() <= shares.max() <= 1:
        note(broken, f"{name} is outside [0, 1]", np.maximum(-shares, shares - 1).max(axis=-1))
        shares = np.clip(shares, 0.0, 1.0)
    used = shares.sum(axis=-1)
    if note(broken, "the shares add up to more than 1", used - 1):
        return shares * _shrink(used, 1.0)[..., None]
    return shares


def _shrink(spent: Numbers, budget: Numbers) -> Array:
    factor: Array = np.fmin(np.divide(budget, spent), 1.0)
    return factor
