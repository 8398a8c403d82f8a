"""Read an allocation in the shapes that users give it."""

import numpy as np
from numpy.typing import ArrayLike

from twr.model.objectives import Numbers
from twr.model.problem import POWERS, Problem
from twr.model.validation import Array, real_array, require


def batch_size(n: int, p1: ArrayLike | None, powers: ArrayLike | None) -> int:
    """B, if the powers have a first axis for a batch of allocations, and otherwise 0."""
    name, given, axes = ("p1", p1, 1) if powers is None else ("powers", powers, 3)
    if given is None:
        return 0
    shape = given.shape if isinstance(given, np.ndarray) else real_array(name, given).shape
    return shape[0] if shape[axes:] == (n,) else 0


def read_allocation(
    problem: Problem,
    t: ArrayLike | None,
    vectors: tuple[ArrayLike | None, ...],
    powers: ArrayLike | None,
) -> tuple[Array, Array, Numbers]:
    """The shares, a row of powers for each sender, and the power given to anyone else.

    The allocation has either `vectors`, which are p1, p2 and pr, or `powers` by phase and node.
    """
    strategy, n = problem.strategy, problem.channel.n
    batch = () if problem.size is None else (problem.size,)
    if powers is not None:
        if any(vector is not None for vector in vectors):
            raise ValueError("give either p1, p2 and pr, or powers, not both")
        full = _finite("powers", powers, batch, (len(strategy.phases), 3, n))
        phase, node = strategy.sender_indices
        stray = np.abs(full[..., strategy.silent, :]).sum(axis=(-2, -1))
        return _shares(problem, t, batch), full[..., phase, node, :], stray
    if any(len(rows) > 1 for rows in strategy.rows_of):
        raise ValueError(
            f"a node transmits in several phases of {strategy.name!r}, so p1, p2 and pr do not "
            f"describe an allocation: give powers, with shape ({len(strategy.phases)}, 3, {n})"
        )
    nodes = [_finite(*given, batch, (n,)) for given in zip(POWERS, vectors, strict=True)]
    unused = (p for p, rows in zip(nodes, strategy.rows_of, strict=True) if not rows)
    stray = sum(np.abs(p).sum(axis=-1) for p in unused)
    rows = np.stack([nodes[node] for _, node in strategy.senders], axis=-2)
    return _shares(problem, t, batch), rows, stray


def _finite(name: str, value: object, batch: tuple[int, ...], shape: tuple[int, ...]) -> Array:
    """An array of this shape, for each problem of a batch or the same for all."""
    if value is None:
        raise ValueError(f"the allocation lacks {name}")
    given = np.atleast_1d(real_array(name, value))
    if given.shape not in (shape, batch + shape):
        raise ValueError(
            f"{name} must have shape {batch + shape} like the channel, got {given.shape}"
        )
    require(name, given, np.isfinite(given), "finite")
    return np.broadcast_to(given, batch + shape) if batch else given


def _shares(problem: Problem, t: ArrayLike | None, batch: tuple[int, ...]) -> Array:
    strategy, fixed = problem.strategy, problem.timing
    if t is None and fixed is None:
        raise ValueError("the allocation lacks t, the shares of time")
    given, count = real_array("t", fixed if t is None else t), len(strategy.phases)
    require("t", given, np.isfinite(given), "finite")
    if t is not None and strategy.has_t and given.shape in ((), batch):
        rest = 1 - given if fixed is None else np.full_like(given, fixed[1])
        given = np.stack([given, rest], axis=-1)
    if given.shape not in ((count,), (*batch, count)):
        also = "be one number or " if strategy.has_t else ""
        raise ValueError(
            f"t must {also}hold {count} shares, one for each phase of {strategy.name!r}, "
            f"got shape {given.shape}"
        )
    return np.broadcast_to(given, (*batch, count)) if batch else given
