"""The one compiled function that Python calls: lay out the memory, search, and convert back."""

import math

import numpy as np

from twr.kernels.blocks import put
from twr.kernels.jit import entry, lean
from twr.kernels.simd import LANES, load
from twr.model.validation import Array
from twr.solvers.lattice.pricing import LANE_ROWS
from twr.solvers.lattice.search import HEIGHT, NODE, STATIONARY, search
from twr.solvers.lattice.state import (
    BOUND,
    MULTIPLIERS,
    PASSES,
    POWER,
    REST,
    ROWS,
    SCALARS,
    SUMS,
    TIME,
    VALUE,
    Work,
)


@lean
def _fill(table: Array, gains: Array, budgets: Array, powers: Array) -> None:
    """Copy in the gains and the starting powers, each in units of its node's budget."""
    for block in range(len(table) // ROWS):
        at, first = block * ROWS, block * LANES
        for link in range(4):
            # A reciprocal channel stores two rows.
            put(table, at + link, load(gains[link % len(gains)], first) * budgets[min(link, 2)])
        for node in range(3):
            put(table, at + POWER + node, load(powers[node], first) / budgets[node])


@lean
def _unpack(found: Array, node: Array, budgets: Array, powers: Array) -> float:
    """Write a node's powers as averages over all time, and return its t."""
    t = min(node[TIME], 1 - 2.0**-53)
    if 1 - t < node[REST] < 0.5:
        t -= 2.0**-53  # The rounding error matters to the short phase only.
    for k in range(3):
        spent = 0.0
        for i in range(powers.shape[1]):
            powers[k, i] = found[i // LANES * 3 + k, i % LANES]
            spent += powers[k, i]
        # More power never hurts the broadcast, but a terminal's can drown the other's signal.
        scale = 1 / spent if k == 2 else min(t, 1 / spent)
        for i in range(powers.shape[1]):
            powers[k, i] = powers[k, i] * scale * budgets[k]
    return float(t)


@entry
def optimise(
    gains: Array,
    budgets: Array,
    goal: Array,
    point: Array,
    powers: Array,
    history: Array,
    bound: float,
    tol: float,
    climbs: int,
) -> tuple[float, float, float, bool, int, int]:
    """Improve on the allocation `powers` and the scalars `point`, and on a known bound.

    Overwrites `powers`, and the multipliers in `point` if it finds a lower bound. Returns the
    value, the bound, t, whether the point is stationary, the passes and the reason for stopping.
    """
    n = gains.shape[1]
    blocks = (n + LANES - 1) // LANES
    rows = LANE_ROWS + blocks * ROWS
    memory = np.zeros((rows + 1) * LANES)
    skip = -(memory.ctypes.data // 8) % LANES  # A row that straddles two cache lines is slow.
    aligned = memory[int(skip) : int(skip) + rows * LANES].reshape(rows, LANES)
    vectors, nodes = np.zeros((5, SUMS)), np.zeros((climbs, NODE))
    proof, status = vectors[3], vectors[4]
    status[VALUE], status[BOUND] = -math.inf, bound
    work = Work(
        aligned[LANE_ROWS:],
        aligned[:LANE_ROWS],
        vectors[0],
        point,
        vectors[1],
        vectors[2],
        np.zeros((2 * REST + 1, SCALARS)),
        goal,
        proof,
        status,
        history,
        n,
        2 if goal[1, 1] > 0 else 1,
    )
    _fill(work.table, gains, budgets, powers)
    found = np.empty((climbs, blocks * 3, LANES))
    best, reason = search(work, nodes, found, np.zeros((5, LANES)), tol)
    node, t = nodes[best], 0.5
    if node[HEIGHT] > 0:
        t = _unpack(found[best], node, budgets, powers)
    for j in range(MULTIPLIERS):
        point[j] = proof[j]
    return node[HEIGHT], status[BOUND], t, node[STATIONARY] > 0, int(status[PASSES]), reason
