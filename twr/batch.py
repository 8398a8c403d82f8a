"""`twr.solve_batch`: many DF or cut-set problems at once."""

import math
import operator
import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twr.kernels.threads import cores
from twr.model.channel import Channel
from twr.model.solution import Answer, InaccurateWarning, Solution, Status
from twr.model.validation import Array, check_threads, check_tol, non_negative, real_array, require

# Subcarriers below which starting a thread costs more than it saves. A problem's scalar work counts
# as _OVERHEAD of them.
_WORK_PER_THREAD = 2**14
_OVERHEAD = 200


class BatchSolution:
    """B solutions as arrays, named as in `Solution`. `batch[i]` is one whole `Solution`.

    `p1`, `p2` and `pr` have shape (B, N), and the others (B,).
    """

    def __init__(self, results: Array, powers: Array, rho: Array, strategy: str, tol: float):
        self._results, self._powers, self._strategy, self._tol = results, powers, strategy, tol
        self.rho: Array = rho
        self.rate: Array = results[:, 0]
        self.upper_bound: Array = results[:, 1]
        self.t: Array = results[:, 2]
        self.passes: NDArray[np.int64] = results[:, -1].astype(np.int64)
        self.p1: Array = powers[:, 0]
        self.p2: Array = powers[:, 1]
        self.pr: Array = powers[:, 2]
        self.r12: Array = self.rate * (rho < math.inf)
        self.r21: Array = self.rate * np.where(rho < math.inf, rho, 1)
        reached = np.ones_like(rho)
        np.divide(self.rate, self.upper_bound, out=reached, where=self.upper_bound > self.rate)
        self.gap: Array = 1 - reached

    @property
    def status(self) -> NDArray[np.str_]:
        """The value of each problem's `Status`."""
        return np.where(self.gap <= self._tol, Status.OPTIMAL.value, Status.INACCURATE.value)

    def __len__(self) -> int:
        return len(self.rate)

    def __getitem__(self, index: int) -> Solution:
        row = self._results[operator.index(index)].tolist()
        rate, bound, t = row[:3]
        answer = Answer(
            rate, bound, t, self._powers[index], row[3:8], row[8:13], row[13:16], int(row[16])
        )
        return Solution(answer, float(self.rho[index]), self._strategy, "newton", self._tol)

    def __repr__(self) -> str:
        return (
            f"BatchSolution({len(self)} problems, {np.sum(self.gap <= self._tol)} optimal, "
            f"strategy={self._strategy!r}, largest gap={self.gap.max():.1e})"
        )


def solve_batch(
    channel: Channel,
    power: ArrayLike,
    rho: ArrayLike = 1.0,
    threads: int | None = None,
    *,
    strategy: str = "df",
    tol: float = 1e-9,
) -> BatchSolution:
    """Solve B problems, each exactly as `twr.solve` would.

    Args:
        channel: of shape (B, N), or of shape (N,) to serve every problem.
        power: one number or (P1, P2, PR) for all problems, or for each one shape (B, 3), (B, 1)
            or (B,). Three numbers in a row always mean (P1, P2, PR).
        rho: one number, or shape (B,).
        threads: the most threads to use; by default all cores. The results do not depend on it.
        strategy: "df" or "cutset".
        tol: the relative gap up to which a solution is called optimal.
    """
    from twr.solvers import newton

    if not isinstance(channel, Channel):
        raise ValueError(f"channel must be a twr.Channel, got {type(channel).__name__}")
    if not isinstance(strategy, str) or strategy not in ("df", "cutset"):
        raise ValueError(f"strategy must be df or cutset for a batch, got {strategy!r}")
    tol = check_tol(tol)
    gains = channel._gains.reshape(-1, *channel._gains.shape[-2:])
    budgets, ratios = _broadcast(len(gains), power, rho)
    size = len(ratios)
    worthwhile = max(1, size * (channel.n + _OVERHEAD) // _WORK_PER_THREAD)
    team = min(cores() if threads is None else check_threads(threads), size, worthwhile)
    results, powers = newton.solve_all(gains, budgets, ratios, strategy, tol, team)
    batch = BatchSolution(results, powers, ratios, strategy, tol)
    if missed := np.count_nonzero(~(batch.gap <= tol)):
        message = f"{missed} of {size} problems have a certified gap above tol = {tol:g}"
        warnings.warn(message, InaccurateWarning, stacklevel=2)
    return batch


def _broadcast(channels: int, power: ArrayLike, rho: ArrayLike) -> tuple[Array, Array]:
    """The budgets with shape (B, 3), and rho with shape (B,)."""
    budgets, ratios = non_negative("power", power), real_array("rho", rho)
    require("rho", ratios, ratios >= 0, "between 0 and infinity")
    if ratios.ndim > 1 or ratios.size == 0:
        raise ValueError(f"rho must be one number or have shape (B,), got shape {ratios.shape}")
    rows = budgets[:, None] if budgets.ndim == 1 and budgets.size != 3 else np.atleast_2d(budgets)
    if rows.ndim > 2 or rows.shape[1] not in (1, 3) or rows.size == 0:
        raise ValueError(
            f"power must be one number or have shape (3,), (B,), (B, 1) or (B, 3), "
            f"got shape {budgets.shape}"
        )
    size = max(channels, len(rows), ratios.size)
    if {channels, len(rows), ratios.size} - {1, size}:
        raise ValueError(
            f"channel, power and rho must each give 1 problem or the same number, "
            f"but they give {channels}, {len(rows)} and {ratios.size}"
        )
    return np.broadcast_to(rows, (size, 3)).copy(), np.broadcast_to(ratios, size).copy()
