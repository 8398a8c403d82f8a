"""Make an allocation feasible, and measure by how much it was not."""

import math

import numpy as np

from twr.model.objectives import Numbers
from twr.model.problem import POWERS, Problem
from twr.model.validation import Array

Violations = dict[str, Numbers]


def clip(
    problem: Problem, shares: Array, powers: Array, stray: Numbers
) -> tuple[Array, Array, Violations]:
    """The shares and powers within every limit, and the relative excess over each rule."""
    broken: Violations = {}
    shares = _clip_shares(problem, shares, broken)
    given, powers = powers, np.maximum(powers, 0.0)
    strategy, total = problem.strategy, math.inf if problem.total is None else problem.total
    budgets = np.asarray(problem.budgets)
    by_row = powers.sum(axis=-1)
    everything = by_row.sum(axis=-1)
    # Without any budget, a fault is measured against what the allocation spends.
    scales = np.minimum(budgets, np.asarray(total)[..., None])
    scales = np.where(np.isinf(scales), everything[..., None], scales)
    broken["a node transmits out of turn"] = _relative(stray, scales.max(axis=-1))
    broken["the powers exceed the total budget"] = _relative(everything - total, total)
    negative = given.min() < 0
    for node, (name, rows) in enumerate(zip(POWERS, strategy.rows_of, strict=True)):
        if not rows:
            continue
        budget, scale = budgets[..., node], scales[..., node]
        spent = by_row[..., rows].sum(axis=-1)
        broken[f"{name} exceeds its budget"] = _relative(spent - budget, budget)
        if negative:
            broken[f"{name} is negative"] = _relative(-given[..., rows, :].min((-2, -1)), scale)
        if problem.mask is not None:
            phases = [strategy.senders[row][0] for row in rows]
            with np.errstate(invalid="ignore"):
                caps = np.fmax(shares[..., phases, None] * problem.mask[node], 0.0)
            capped = np.minimum(powers[..., rows, :], caps)
            over = (powers[..., rows, :] - capped).sum(axis=(-2, -1))
            room = np.minimum(scale, problem.mask[node].sum() or math.inf)
            broken[f"{name} exceeds the mask"] = _relative(over, room)
            powers[..., rows, :], spent = capped, capped.sum(axis=(-2, -1))
        if strategy.equal_power:
            # Signals interfere under AF, where a lower level could beat the strategy's optimum.
            even = budget if strategy.formula else np.minimum(spent, budget)
            level = (even / powers.shape[-1])[..., None, None]
            uneven = np.abs(powers[..., rows, :] - level).max(axis=(-2, -1)) * powers.shape[-1]
            broken[f"{name} is not spread equally"] = _relative(uneven, budget)
            powers[..., rows, :] = level
        elif np.any(spent > budget):
            for row in rows:
                powers[..., row, :] *= _shrink(spent, budget)[..., None]
    if problem.total is not None:
        powers *= _shrink(powers.sum(axis=(-2, -1)), total)[..., None, None]
    return shares, powers, broken


def _clip_shares(problem: Problem, shares: Array, broken: Violations) -> Array:
    name = "t" if problem.strategy.has_t else "a share"
    if (fixed := problem.timing) is not None:
        broken[f"{name} differs from its fixed value"] = np.abs(shares - fixed).max(axis=-1)
        return np.broadcast_to(fixed, shares.shape)
    broken[f"{name} is outside [0, 1]"] = np.maximum(-shares, shares - 1).max(axis=-1)
    shares = np.clip(shares, 0.0, 1.0)
    used = shares.sum(axis=-1)
    broken["the shares add up to more than 1"] = used - 1
    return shares * _shrink(used, 1.0)[..., None]


def _relative(excess: Numbers, scale: Numbers) -> Array:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(np.greater(excess, 0), np.divide(excess, scale), 0.0)


def _shrink(spent: Numbers, budget: Numbers) -> Array:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(spent > budget, np.divide(budget, spent), 1.0)
