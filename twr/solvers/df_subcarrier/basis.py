"""The shared equations in a basis in which they keep their digits.

At low SNR the problem is nearly a linear programme, and where links tie it is a degenerate one.
The 8 × 8 matrix then has eigenvalues that lie below the rounding errors of its entries, and the
iterate stops moving along them. The rounded matrix still shows which directions those are. So the
matrix is formed again, by applying the blocks to those directions instead of to the unit vectors.
"""

from twr.kernels.blocks import add, get, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import splat, total
from twr.model.validation import Array
from twr.solvers.df_subcarrier.block import pull, push, softness, solve, stored
from twr.solvers.df_subcarrier.state import COUPLED, PHASE, ROWS, TIME, State


@lean_inline
def _conjugate(matrix: Array, scale: Array, basis: Array) -> None:
    """Make the multipliers' directions conjugate, the stiffest first. This spoils `matrix`."""
    for j in range(8):
        for i in range(8):
            basis[j, i] = i == j
    waiting = 2**TIME - 1
    for _ in range(TIME):
        pivot, stiffest = -1, 0.0
        for j in range(TIME):
            stiffness = matrix[j, j] * scale[j] * scale[j]
            if waiting >> j & 1 and stiffness > stiffest:
                pivot, stiffest = j, stiffness
        if pivot < 0:
            return
        waiting -= 1 << pivot
        for j in range(TIME):
            if waiting >> j & 1:
                factor = matrix[j, pivot] / matrix[pivot, pivot]
                for i in range(TIME):
                    matrix[j, i] -= factor * matrix[pivot, i]
                    basis[j, i] -= factor * basis[pivot, i]


@lean
def rebase(
    state: State, direct: Array, scale: Array, sums: Array, basis: Array, matrix: Array
) -> None:
    """Fill the rows of `basis` with directions, and the columns of `matrix` with their images."""
    table, up, down = state.table, 1 / state.slacks[PHASE], 1 / state.slacks[PHASE + 1]
    _conjugate(matrix, scale, basis)
    size, zero = TIME + (state.coupled == COUPLED), splat(0.0)
    for j in range(8):
        for i in range(7):
            put(sums, i, zero)
        for at in range(0, len(table) if j < size else 0, ROWS):
            block = stored(table, at, up, down)
            rhs = push(block, basis[j])
            e1, e2, e3, shift1, shift2 = solve(block, rhs)
            # One round of refinement makes the two hops of each direction agree again.
            u1, u2, d2, d1 = block.slope
            soft12 = softness(table, at) + softness(table, at + 2)
            soft21 = softness(table, at + 1) + softness(table, at + 3)
            miss1 = rhs[3] - soft12 * shift1 - u1 * e1 + d2 * e3
            miss2 = rhs[4] - soft21 * shift2 - u2 * e2 + d1 * e3
            more = solve(block, (zero, zero, zero, miss1, miss2))
            mended = e1 + more[0], e2 + more[1], e3 + more[2], shift1 + more[3], shift2 + more[4]
            column = pull(block, mended)
            for i in range(7):
                add(sums, i, column[i])
        for i in range(8):
            value = -total(get(sums, i)) if i < size else 0.0
            for k in range(8):
                value += direct[i, k] * basis[j, k]
            matrix[i, j] = value


@lean
def combine(basis: Array, step: Array, spare: Array) -> None:
    """Turn `step` from coefficients of `basis` into a step of the shared unknowns."""
    for j in range(8):
        spare[j], step[j] = step[j], 0.0
    for j in range(8):
        for i in range(8):
            step[i] += spare[j] * basis[j, i]
