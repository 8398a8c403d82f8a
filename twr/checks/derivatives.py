"""How the optimum answers to each gain and budget, read from the multipliers.

By the envelope theorem, a small change costs or earns what it does to the weighted rate limits and
the budgets at the allocation as it stands. docs/derivatives.md has the formulas.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twr.model.answer import Answer, relative_gap
from twr.model.channel import ALL_LINKS, ENDS
from twr.model.objectives import Numbers
from twr.model.problem import Problem
from twr.model.rates import loads
from twr.model.validation import Array

_NEGLIGIBLE = 1e-7
"""A budget does not bind if doubling it would, at its price, change the value by less than this
share. A solver leaves such a price at about the tolerance, rather than at 0."""
_UNCERTAIN = 10
"""With a wide gap, a price is not known to better than about this many times the gap."""
_SUBSTANTIAL = 1e-2
"""A budget that is worth this share of the value is not dismissed, however wide the gap."""
_UNSPENT = 1e-6
"""Where there are no prices to ask, a budget does not bind if this share of it is left."""


class Derivatives(NamedTuple):
    """The derivatives of the optimal value. For a batch, each has a first axis of length B.

    Those in a link's gains have shape (N,). Each link counts by itself, so on a reciprocal channel
    add those of `up1` and `down1`. They are NaN for an infeasible problem.
    """

    up1: Array
    up2: Array
    down1: Array
    down2: Array
    direct12: Array
    direct21: Array
    power: Array
    """In each node's budget, with shape (3,). It is 0 with no such budget and NaN for one of 0."""
    total: Numbers
    """In the common budget. It is 0 if there is none, and NaN for one of 0."""


def derivatives(problem: Problem, answer: Answer) -> Derivatives:
    """The derivatives of the optimum that `answer` certifies."""
    if problem.strategy.formula is not None:
        raise ValueError(
            f"derivatives are not offered for strategy {problem.strategy.name!r}: it is not "
            "convex, and its multipliers belong to its bound and not to its allocation"
        )
    with np.errstate(all="ignore"):
        scale, own, common = _prices(problem, answer)
        scale = np.where(np.isfinite(answer.value), scale, math.nan)
        by_gain = _by_gain(problem, answer)
        budgets = np.broadcast_to(problem.budgets, own.shape)
        if problem.strategy.equal_power:  # Scaling a budget is scaling the gains of its links.
            own = np.zeros(own.shape)
            for link, slopes in by_gain.items():
                own[..., ENDS[link][0]] += (slopes * problem.channel.link(link)).sum(axis=-1)
            own /= budgets
        gains = (scale[..., None] * by_gain[link] + 0.0 for link in ALL_LINKS)
        power = np.where(budgets > 0, scale[..., None] * own + 0.0, math.nan)
        total = np.where(problem.total == 0, math.nan, scale * common + 0.0)
        return Derivatives._make((*gains, power, total[()]))


def spare(problem: Problem, answer: Answer, spent: Array) -> NDArray[np.bool_]:
    """Whether each node has a budget that does not bind."""
    budgets = np.broadcast_to(problem.budgets, spent.shape)
    value = np.asarray(answer.value)[..., None]
    with np.errstate(all="ignore"):
        unspent = 1 - spent / budgets
        if problem.strategy.formula is not None:
            unused = unspent > _UNSPENT
        else:
            # At the optimum a budget is either spent or worthless. Short of the optimum it is
            # neither exactly, and the smaller of the two shares is the one that tends to 0.
            bound = np.asarray(answer.bound)[..., None]
            gap = relative_gap(value, bound, problem.objective.form.minimises)
            doubt = np.clip(_UNCERTAIN * gap, _NEGLIGIBLE, _SUBSTANTIAL)
            worth = np.abs(derivatives(problem, answer).power * budgets)
            unused = worth <= np.maximum(unspent, doubt) * value
    return np.asarray(unused & (budgets < math.inf) & np.isfinite(value))


def _weights(problem: Problem, answer: Answer) -> Array:
    """The weights with shape (..., limits, N) or (..., limits, 1)."""
    weights = np.asarray(answer.weights, float)
    return weights if weights.ndim > np.ndim(answer.value) + 1 else weights[..., None]


def _by_gain(problem: Problem, answer: Answer) -> dict[str, Array]:
    """The derivatives of the weighted limits: Σ weight·power / (1 + SNR) over a link's terms."""
    strategy, powers, weights = problem.strategy, answer.powers, _weights(problem, answer)
    slopes = {link: np.zeros_like(powers[..., 0, :]) for link in ALL_LINKS}
    for i, limit in enumerate(strategy.limits):
        for term in limit.terms:
            share = np.asarray(answer.shares)[..., term.phase, None]
            received = strategy.received(term, problem.channel, powers)
            slope = weights[..., i, :] * np.where(share > 0, share / (share + received), 0.0)
            for link in term.links:
                slopes[link] += slope * powers[..., strategy.row(term.phase, link), :] / math.log(2)
    return slopes


def _prices(problem: Problem, answer: Answer) -> tuple[Array, Array, Array]:
    """What a weighted bit adds to the value, and the prices of the nodes' and the total budget."""
    form, prices = problem.objective.form, np.asarray(answer.prices, float)
    budgets, spent = np.broadcast_to(problem.budgets, prices.shape), answer.powers.sum((-2, -1))
    if form.minimises:
        # The cheapest node that transmits pays only the objective's own price of power.
        sends = np.array([bool(rows) for rows in problem.strategy.rows_of]) & (budgets > 0)
        base = np.where(sends, prices, math.inf).min(axis=-1)
        scale, common = np.where(spent > 0, -1 / base, 0.0), base
    else:
        # Each subcarrier's weights give a flow the same cost, so their mean does too.
        weights = _weights(problem, answer).mean(axis=-1)
        costs = [(weights * loads(problem, f.r12, f.r21)).sum(-1) / f.worth for f in form.flows]
        cost = np.min(costs, axis=0)
        base = np.zeros(cost.shape) if form.circuit is None else answer.value * cost
        scale = 1 / cost / (1.0 if form.circuit is None else spent + form.circuit)
        common = np.maximum(_price_of_total(problem, prices, budgets), base)
    own = np.where(budgets < math.inf, np.maximum(prices - common[..., None], 0.0), 0.0)
    return scale, own, np.where(common > base, common - base, 0.0)


def _price_of_total(problem: Problem, prices: Array, budgets: Array) -> Numbers:
    """The price of the node at which the total runs out, if it goes to the dearest nodes first."""
    if problem.total is None:
        return 0.0
    dearer = prices[..., None, :] >= prices[..., :, None]
    wanted = np.where(dearer, budgets[..., None, :], 0.0).sum(axis=-1)
    return np.where(wanted > np.asarray(problem.total)[..., None], prices, 0.0).max(axis=-1)
