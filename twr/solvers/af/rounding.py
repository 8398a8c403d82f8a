"""Which subcarriers to use, and for which direction: the starts of the local search.

At the best multipliers nearly every subcarrier has a clear favourite among its options. Some are
torn, and they decide whether the budgets and the ratio of the rates can be met. On a flat channel
all are torn, and must be shared out. A flip gives one subcarrier another option, at a loss of
profit. The regret of a choice of options is that loss, plus an estimate of what meeting the
constraints will add to it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twr.kernels.jit import lean, lean_inline
from twr.model.objectives import Pair
from twr.model.validation import Array
from twr.solvers.af.pricing import PROFIT, SILENCE
from twr.solvers.af.progress import ESTIMATE, NEGLIGIBLE, VALUE, WIDEST_BARRIER, Search, attempt
from twr.solvers.af.system import PRICE

FLIPS = 10
"""So many flips are tried in all their combinations."""
MOST_STARTS = 32

_SWEEPS = 40
_ALIKE = 0.05
_COPIES = 2
"""Of flips that are alike, no more than this many are among the `FLIPS`."""
_LEAST_BARRIER = 1e-6

# The columns of `Choices.flips` and `Choices.totals` begin like the rows of an option.
_CARRIER = _REGRET = 6
_OPTION = 7


class Choices(NamedTuple):
    """Working space for `round_off`."""

    chosen: NDArray[np.int64]
    """Each subcarrier's option."""
    flips: Array
    """FLIPS + 1 rows: what each flip adds to the totals."""
    totals: Array
    """A row for each combination of flips. In row 0 there is none."""
    tried: Array
    """The regrets of the MOST_STARTS starts. Starts with equal regrets differ only in order."""


@lean
def _regret(multipliers: Array, shares: Pair, budget: float, totals: Array) -> float:
    """Roughly what it costs to make these totals meet the constraints, less their profit."""
    objective, cost = multipliers[0] * totals[0] + multipliers[1] * totals[1], 0.0
    for k in range(PROFIT):
        wanted = objective * shares[k] if k < PRICE else budget
        miss = totals[k] - wanted
        cost += multipliers[k] * miss * (miss / (abs(totals[k]) + abs(wanted) + 1e-300))
    return float(cost / 2 - totals[PROFIT])


@lean
def _choose_favourites(options: Array, choices: Choices) -> float:
    """Give each subcarrier its most profitable option. Returns the profit."""
    totals = choices.totals[0]
    for row in range(PROFIT + 1):
        totals[row] = 0.0
    for j in range(options.shape[2]):
        best = SILENCE
        for k in range(SILENCE):
            if options[k, PROFIT, j] > options[best, PROFIT, j]:
                best = k
        choices.chosen[j] = best
        for row in range(PROFIT + 1):
            totals[row] += options[best, row, j]
    return float(totals[PROFIT])


@lean
def _share_out(search: Search, choices: Choices, highest: float) -> None:
    """Make every flip that lowers the regret, the cheap ones first."""
    options, totals, trial = search.options, choices.totals[0], choices.totals[1]
    market = search.multipliers, search.state.shares, search.state.budget
    regret = _regret(*market, totals)
    allowed = (regret + highest) / (8 * options.shape[2])
    for _ in range(_SWEEPS):
        before = regret
        for j in range(options.shape[2]):
            for k in range(SILENCE + 1):
                now = choices.chosen[j]
                if options[now, PROFIT, j] - options[k, PROFIT, j] < allowed and _differ(
                    options, k, now, j
                ):
                    for row in range(PROFIT + 1):
                        trial[row] = totals[row] + options[k, row, j] - options[now, row, j]
                    found = _regret(*market, trial)
                    if found < regret:
                        regret, choices.chosen[j] = found, k
                        for row in range(PROFIT + 1):
                            totals[row] = trial[row]
        if not regret + highest < 0.9 * (before + highest):
            if not allowed < regret + highest:
                break
            allowed *= 8


@lean_inline
def _differ(options: Array, k: int, other: int, j: int) -> bool:
    """Whether two options of subcarrier j are not the same peak."""
    r12, r21 = options[other, 0, j], options[other, 1, j]
    return bool(abs(options[k, 0, j] - r12) + abs(options[k, 1, j] - r21) > _ALIKE * (r12 + r21))


@lean
def _gather(options: Array, choices: Choices, allowed: float) -> int:
    """Find the flips that change the profit least, and by less than `allowed`. Returns how many."""
    flips, count = choices.flips, 0
    for j in range(options.shape[2]):
        now = choices.chosen[j]
        for k in range(SILENCE + 1):
            loss = abs(options[k, PROFIT, j] - options[now, PROFIT, j])
            new = loss < (allowed if count < FLIPS else abs(flips[FLIPS - 1, PROFIT]))
            for other in range(SILENCE + 1 if new else 0):
                if other == now or other > k:
                    new &= _differ(options, k, other, j)
            if not new:
                continue
            for row in range(PROFIT + 1):
                flips[count, row] = options[k, row, j] - options[now, row, j]
            flips[count, _CARRIER], flips[count, _OPTION] = j, k
            # The new flip competes with the last of those like it, or else with the last of all.
            copies, place = 0, count
            for i in range(count):
                apart = abs(flips[i, 0] - flips[count, 0]) + abs(flips[i, 1] - flips[count, 1])
                if apart < _ALIKE * (abs(flips[i, 0]) + abs(flips[i, 1])):
                    copies += 1
                    place = i if copies == _COPIES else place
            if place < count and not loss < abs(flips[place, PROFIT]):
                continue
            for column in range(_OPTION + 1):
                flips[place, column] = flips[count, column]
            count = min(count + (place == count), FLIPS)
            while place > 0 and loss < abs(flips[place - 1, PROFIT]):
                for column in range(_OPTION + 1):
                    ahead = flips[place - 1, column]
                    flips[place - 1, column], flips[place, column] = flips[place, column], ahead
                place -= 1
    return count


@lean
def _combine(search: Search, choices: Choices, count: int) -> None:
    """Find the totals and the regret of each combination; infinite if it is of no use."""
    flips, totals, shares = choices.flips, choices.totals, search.state.shares
    market, last = (search.multipliers, shares, search.state.budget), -1
    for subset in range(1 << count):
        if subset:
            last += subset == 1 << (last + 1)
            for row in range(PROFIT + 1):
                totals[subset, row] = totals[subset - (1 << last), row] + flips[last, row]
            for i in range(last):
                if subset >> i & 1 and flips[i, _CARRIER] == flips[last, _CARRIER]:
                    totals[subset, PROFIT] = -np.inf
        one, two = totals[subset, 0] > 1e-9, totals[subset, 1] > 1e-9
        both = (one or shares[0] == 0) and (two or shares[1] == 0)
        # A direction that needs very little may do best to ride on the other's subcarriers.
        usable = both or (subset == 0 and (one or two))
        totals[subset, _REGRET] = _regret(*market, totals[subset]) if usable else np.inf


@lean
def _lay_out(options: Array, choices: Choices, subset: int, start: Array) -> None:
    """Write the powers of a combination to `start`."""
    for j in range(start.shape[1]):
        for k in range(3):
            start[k, j] = options[choices.chosen[j], PRICE + k, j]
    for i in range(FLIPS):
        for k in range(3 * (subset >> i & 1)):
            start[k, int(choices.flips[i, _CARRIER])] += choices.flips[i, PRICE + k]


@lean
def _most_promising(choices: Choices, count: int, used: int, least: float, same: float) -> int:
    """The untried combination with the least regret whose profit exceeds `least`, or else −1."""
    totals, best, lowest = choices.totals, -1, np.inf
    for subset in range(1 << count):
        regret = totals[subset, _REGRET]
        if regret < lowest and totals[subset, PROFIT] > least:
            new = True
            for i in range(used):
                new &= abs(regret - choices.tried[i]) > same
            if new:
                best, lowest = subset, regret
    return best


@lean
def _adopt(choices: Choices, subset: int) -> None:
    """Make a combination the choice that the flips start from."""
    for row in range(PROFIT + 1):
        choices.totals[0, row] = choices.totals[subset, row]
    for i in range(FLIPS):
        if subset >> i & 1:
            choices.chosen[int(choices.flips[i, _CARRIER])] = int(choices.flips[i, _OPTION])


@lean
def round_off(search: Search, choices: Choices, starts: int) -> None:
    """Climb from at most so many choices of options, those with the least regret first."""
    tally, estimate = search.tally, search.tally[ESTIMATE]
    highest = _choose_favourites(search.options, choices)
    _share_out(search, choices, highest)
    moved = True
    # The first turn has no flips, since it is usually the last.
    for turn in range(starts):
        # A choice cannot reach more than the estimate less its loss.
        room = estimate - tally[VALUE] * (1 + NEGLIGIBLE) if tally[VALUE] > 0 else np.inf
        if not room > 0:
            break
        if moved or turn == 1:
            count = _gather(search.options, choices, room if turn else 0.0)
            _combine(search, choices, count)
        best = _most_promising(choices, count, turn, highest - room, 1e-10 * estimate)
        choices.tried[turn] = np.inf
        if best >= 0:
            regret = choices.tried[turn] = choices.totals[best, _REGRET]
            _lay_out(search.options, choices, best, search.start)
            barrier = min(max((regret + highest) / estimate, _LEAST_BARRIER), WIDEST_BARRIER)
            moved = attempt(search, barrier)
            if moved:
                _adopt(choices, best)
        elif turn:
            break
