"""More starts, for when so few subcarriers are in use that prices are a poor guide."""

import numpy as np
from numpy.typing import NDArray

from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES
from twr.model.validation import Array
from twr.solvers.af.progress import CONVERGED, WIDEST_BARRIER, Search, attempt, copy, fill
from twr.solvers.af.system import GAIN, ROWS

PICKS = 9
"""The length of the working space for subcarriers' numbers."""

_TOP = 3
_IN_USE = 1e-4
_FEW = 4
_TWINS = 1e-4
_NARROW_BARRIER = 1e-5
_MINOR = 0.1
"""A direction with less than this share of the other's rate may do best to ride along with it."""

# What `_merit` ranks subcarriers by. 0 and 1 are the strengths of the two directions.
_BOTH = 2
_FAINT = 3
_IDLE = 4  # plus a direction


@lean_inline
def _use(powers: Array, j: int) -> int:
    """A bit for each direction that subcarrier j carries."""
    return int((powers[2, j] > _IN_USE) * ((powers[0, j] > _IN_USE) + 2 * (powers[1, j] > _IN_USE)))


@lean
def _merit(table: Array, powers: Array, kind: int, j: int) -> float:
    busy = _use(powers, j) > 0
    if kind == _FAINT:
        return float(-powers[2, j]) if busy else -np.inf
    if kind >= _IDLE and busy:
        return -np.inf
    # A direction's strength is its SINR, were this subcarrier to get the whole of the budgets.
    merit, row, n = 1.0, j // LANES * ROWS + GAIN, powers.shape[1]
    for k in range(2):
        if kind == _BOTH or kind & 1 == k:
            up, down = table[row + k, j % LANES] * n, table[row + k + 2, j % LANES] * n
            merit *= up * (down / (1 + up + down))
    return merit


@lean
def _pick(
    table: Array, powers: Array, kind: int, picks: NDArray[np.int64], first: int, count: int
) -> int:
    """Add the best subcarrier that is left, if any, to `picks[first:count]`. Returns the count."""
    best, most = -1, -np.inf
    for j in range(powers.shape[1]):
        merit = _merit(table, powers, kind, j)
        for i in range(first, count if merit > most else first):
            # A change to a subcarrier would end like the same change to its twin.
            apart = abs(_merit(table, powers, kind, picks[i]) - merit)
            if picks[i] == j or (kind >= _FAINT and apart <= _TWINS * abs(merit)):
                merit = -np.inf
                break
        if merit > most:
            best, most = j, merit
    picks[count] = best
    return count + (best >= 0)


@lean
def _concentrate(search: Search, picks: NDArray[np.int64], starts: int) -> int:
    """Try each direction on one of its strongest subcarriers. Returns the starts that are left."""
    start, top = search.start, min(_TOP, search.start.shape[1])
    for kind in range(_BOTH + 1):
        for rank in range(top):
            _pick(search.state.table, search.powers, kind, picks, kind * top, kind * top + rank)
    for trial in range(min(top + top * top, starts)):
        if trial < top:
            i = j = picks[_BOTH * top + trial]
        else:
            i, j = picks[trial // top - 1], picks[top + trial % top]
            if i == j and i == picks[_BOTH * top]:
                continue
        fill(start, 0.0)
        start[0, i] = start[2, i] = start[1, j] = start[2, j] = search.state.budget
        attempt(search, WIDEST_BARRIER)
        starts -= 1
    return starts


@lean
def _vary(search: Search, picks: NDArray[np.int64], starts: int) -> int:
    """Exchange two marginal subcarriers, or put one to another use, until that finds a higher peak.

    Returns the starts that are left then, or 0 if none does.
    """
    powers, start, count = search.powers, search.start, 0
    for kind in (_FAINT, _FAINT, _FAINT, _IDLE, _IDLE + 1):
        count = _pick(search.state.table, search.powers, kind, picks, 0, count)
    users1 = users2 = busy = 0
    for j in range(powers.shape[1]):
        use = _use(powers, j)
        users1, users2, busy = users1 + (use & 1), users2 + (use >> 1), busy + (use > 0)
    for move in range(count * count + 4 * count):
        copy(powers, start)
        if move < count * count:
            i, j = picks[move // count], picks[move % count]
            if move // count >= move % count or _use(powers, i) == _use(powers, j):
                continue
            for k in range(3):
                start[k, i], start[k, j] = powers[k, j], powers[k, i]
        else:
            i, use = picks[(move - count * count) // 4], (move - count * count) % 4
            if use == _use(powers, i):
                continue
            start[0, i] = (use & 1) * search.state.budget / max(users1, 1)
            start[1, i] = (use >> 1) * search.state.budget / max(users2, 1)
            start[2, i] = (use > 0) * search.state.budget / max(busy, 1)
        starts -= 1
        # Among many subcarriers, a wide barrier would let the changed one drift back.
        if attempt(search, WIDEST_BARRIER if busy <= _FEW else _NARROW_BARRIER) or starts == 0:
            return starts
    return 0


@lean
def _ride(search: Search) -> None:
    """Start with a terminal so faint that it takes no subcarrier away from the other."""
    fill(search.start, 1.0)
    for k in range(2):
        for j in range(search.start.shape[1]):
            search.start[k, j] = search.state.shares[k]
    attempt(search, _NARROW_BARRIER * min(search.state.shares))


@lean
def widen(search: Search, picks: NDArray[np.int64], starts: int) -> None:
    """Climb from at most so many starts: equal powers, single subcarriers, and small changes."""
    busy = 0
    for j in range(search.powers.shape[1]):
        busy += search.powers[2, j] > _IN_USE
    few = busy <= _FEW or not search.tally[CONVERGED]
    fill(search.start, 1.0)
    attempt(search, WIDEST_BARRIER)
    if 0 < min(search.state.shares) < _MINOR:
        _ride(search)
    if few:
        starts = _concentrate(search, picks, starts)
    while starts > 0:
        starts = _vary(search, picks, starts)
