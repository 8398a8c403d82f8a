"""More starts, for when so few subcarriers are in use that prices are a poor guide."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from twr.model.validation import Array

_STRONGEST = 3
_WEAKEST = 3
_IN_USE = 1e-4
_USES = np.array([[0.0, 0, 0], [1, 0, 1], [0, 1, 1], [1, 1, 1]])


def strengths(gains: Array) -> Array:
    """Each direction's SINR on each subcarrier, were it to get the whole of the budgets."""
    up, down = gains[:2] * gains.shape[1], gains[2:] * gains.shape[1]
    return np.asarray(up * (down / (1 + up + down)))


def concentrations(strength: Array) -> Iterator[Array]:
    """Each direction on just one of its strongest subcarriers, or both on a common one."""
    n = strength.shape[1]
    one, two, both = np.argsort(-np.vstack([strength, strength.prod(axis=0)]))[:, :_STRONGEST]
    for i, j in dict.fromkeys([*zip(both, both, strict=True), *product(one, two)]):
        powers = np.zeros((3, n))
        powers[::2, i] = powers[1:, j] = n
        yield powers


def neighbours(powers: Array, strength: Array) -> Iterator[Array]:
    """`powers` with one marginal subcarrier put to another use, or two of them exchanged."""
    sending = (powers[:2] > _IN_USE) & (powers[2] > _IN_USE)
    busy = sending.any(axis=0)
    marginal = np.argsort(np.where(busy, powers[2], np.inf))[: min(_WEAKEST, busy.sum())].tolist()
    marginal += np.where(busy, -1, strength).argmax(axis=1).tolist()
    marginal = list(dict.fromkeys(marginal))
    typical = powers.sum(axis=1) / np.maximum([*sending.sum(axis=1), busy.sum()], 1)
    for i, j in combinations(marginal, 2):
        if (sending[:, i] != sending[:, j]).any():
            moved = powers.copy()
            moved[:, [i, j]] = powers[:, [j, i]]
            yield moved
    for i, use in product(marginal, _USES):
        if (sending[:, i] != use[:2]).any():
            moved = powers.copy()
            moved[:, i] = typical * use
            yield moved
