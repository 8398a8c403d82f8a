"""LU factorisation of the small system, with partial pivoting and eight rows at a time.

The matrix is stored by columns, each filled up to whole vectors. Rows are never exchanged: `pivot`
says which row each column has eliminated with.
"""

from twr.kernels.blocks import get, put
from twr.kernels.jit import lean_inline
from twr.kernels.simd import LANES, fma, splat, where
from twr.model.validation import Array
from twr.solvers.interior.records import Record


@lean_inline
def vectors(s: Record) -> int:
    """How many vectors a column takes."""
    return int((s.size + LANES - 1) // LANES)


@lean_inline
def _subtract(out: Array, first: int, columns: Array, k: int, count: int, factor: float) -> None:
    """Take `factor` times column k from the vectors of `out` that begin at `first`."""
    for at in range(count):
        put(out, first + at, fma(get(columns, k * count + at), -factor, get(out, first + at)))


@lean_inline
def eliminate(s: Record) -> None:
    """Leave the upper factor in `s.matrix`, and put the lower one in `s.lower`."""
    n, count, m, unused = s.size, vectors(s), s.matrix, s.work
    for at in range(count):
        put(unused, at, splat(1.0))
    for k in range(n):
        row, most = 0, -1.0
        for i in range(n):
            size = abs(m[k * count * LANES + i]) * unused[i]
            row, most = i if size > most else row, max(size, most)
        s.pivot[k], s.inverse[k], unused[row] = row, 1 / m[k * count * LANES + row], 0.0
        for at in range(count):
            factors = get(m, k * count + at) * s.inverse[k]
            put(s.lower, k * count + at, where(get(unused, at) > 0.0, factors, 0.0))
        for j in range(k + 1, n):
            _subtract(m, j * count, s.lower, k, count, m[j * count * LANES + row])


@lean_inline
def substitute(s: Record, out: Array) -> None:
    """Solve for the right-hand side in `s.work`, which is overwritten."""
    count, rest = vectors(s), s.work
    for k in range(s.size):
        _subtract(rest, 0, s.lower, k, count, rest[s.pivot[k]])
    for k in range(s.size - 1, -1, -1):
        out[k] = rest[s.pivot[k]] * s.inverse[k]
        _subtract(rest, 0, s.matrix, k, count, out[k])
