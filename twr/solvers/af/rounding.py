"""Which subcarriers to use, and for which direction: the starts of the local search.

At the best multipliers nearly every subcarrier has a clear favourite among its options. A few are
torn, and they decide whether the budgets and the ratio of the rates can be met. A flip gives one
subcarrier another option, at a loss of profit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twr.model.validation import Array
from twr.solvers.af.pricing import PROFIT

_FLIPS = 7
_SUBSETS = (np.arange(2**_FLIPS)[:, None] >> np.arange(_FLIPS) & 1).astype(float)
_BULK_ROUNDS = 6
_ALIKE = 0.05
_SNUG = 1e-6
_SENDERS = np.array([[1, 0], [0, 1], [1, 1], [0, 0]], bool)[..., None]


class Market(NamedTuple):
    """Multipliers, and the subcarriers' options at them."""

    shares: Array
    multipliers: Array
    options: Array
    """Shape (4, 6, N): the three of `respond`, then silence."""


class Rounding(NamedTuple):
    """A start for the local search, which need not meet the budgets."""

    powers: Array
    loss: float
    """The profit that it gives up against every subcarrier's favourite."""
    regret: float
    """`loss`, and an estimate of what meeting the constraints will add to it."""


class _Flips(NamedTuple):
    carrier: NDArray[np.intp]
    change: Array
    """What each flip adds to the six totals."""


def _regret(market: Market, totals: Array) -> Array:
    """Roughly what it costs to make these totals meet the constraints, less their profit."""
    shares, multipliers, n = market.shares, market.multipliers, market.options.shape[2]
    wanted = np.full((len(totals), PROFIT), float(n))
    wanted[:, :2] = totals[:, :2] @ multipliers[:2, None] * (shares / (shares @ multipliers[:2]))
    have = totals[:, :PROFIT]
    mismatch: Array = (have - wanted) ** 2 / (have + wanted + 1e-300)
    return mismatch @ multipliers / 2 - totals[:, PROFIT]


def _flips(options: Array, base: Array) -> _Flips:
    """The flips away from `base`, those that change the profit least first."""
    rates = options[:, :2]
    distinct = np.abs(rates - base[:, :2].T).sum(axis=1) > _ALIKE * base[:, :2].sum(axis=1)
    # An option counts only if the directions that it was made for are the ones that send.
    distinct &= ((rates > 0) == _SENDERS).all(axis=1)
    option, carrier = distinct.nonzero()
    loss = np.abs(base[carrier, PROFIT] - options[option, PROFIT, carrier])
    order = np.argsort(loss)
    option, carrier = option[order], carrier[order]
    return _Flips(carrier, options[option, :, carrier] - base[carrier])


def _flip_in_bulk(market: Market, base: Array, flips: _Flips) -> bool:
    """Make as many of the helpful flips as lowers the regret. Returns whether that was several."""
    total = base.sum(axis=0, keepdims=True)
    now = _regret(market, total)
    helpful = np.flatnonzero(_regret(market, total + flips.change) < now)
    helpful = helpful[np.sort(np.unique(flips.carrier[helpful], return_index=True)[1])]
    if len(helpful) < 2:
        return False
    count = _regret(market, total + flips.change[helpful].cumsum(axis=0)).argmin() + 1
    base[flips.carrier[helpful[:count]]] += flips.change[helpful[:count]]
    return bool(count > 1)


def roundings(market: Market) -> Iterator[Rounding]:
    """Allocations, the most promising first."""
    options, n = market.options, market.options.shape[2]
    base = options[options[:, PROFIT].argmax(axis=0), :, np.arange(n)]
    total = base.sum(axis=0, keepdims=True)
    highest = total[0, PROFIT]
    shortfall = _regret(market, total)[0] + highest
    # At high SNR no subcarrier is torn, and the search ends before any flip is worked out.
    if shortfall < _SNUG * highest:
        yield Rounding(base[:, 2:PROFIT].T.copy(), 0.0, shortfall)
    flips = _flips(options, base)
    # Where many subcarriers are alike, far more of them are torn than can be tried in turn.
    for _ in range(_BULK_ROUNDS):
        if len(flips.carrier) <= _FLIPS or abs(flips.change[_FLIPS, PROFIT]) > shortfall:
            break
        again = _flip_in_bulk(market, base, flips)
        flips = _flips(options, base)
        if not again:
            break
        shortfall = _regret(market, base.sum(axis=0, keepdims=True))[0] + highest
    carrier, change = flips.carrier[:_FLIPS], flips.change[:_FLIPS]
    subsets = _SUBSETS[: 2 ** len(carrier), : len(carrier)]
    totals = base.sum(axis=0) + subsets @ change
    one_each = (subsets @ (carrier[:, None] == carrier) < 2).all(axis=1)
    both_ways = (totals[:, :2] > 1e-9 * market.shares - 1e-300).all(axis=1)
    usable = np.flatnonzero(one_each & (both_ways | ~both_ways.any()))
    regrets = _regret(market, totals) + highest
    for k in usable[np.argsort(regrets[usable])]:
        powers, chosen = base[:, 2:PROFIT].T.copy(), subsets[k] > 0
        powers[:, carrier[chosen]] += change[chosen, 2:PROFIT].T
        yield Rounding(powers, highest - totals[k, PROFIT], regrets[k])
