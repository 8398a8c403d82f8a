"""DF and AF with each budget spread evenly, which leaves at most the time share to choose."""

from functools import partial
from typing import Any

import numpy as np

from twr.kernels.threads import in_slices
from twr.model.answer import Answer
from twr.solvers import Request, in_batch
from twr.solvers.equal_power import entry
from twr.solvers.equal_power.entry import COLUMNS, DOUBTFUL, LIMITS, PASSES, SHARES, WEIGHTS
from twr.solvers.ranges import check_range, checked_limits

BRIEF = 2**21

_FREE = (0.0, 0.0)
_NO_PRICES = (0.0, 0.0, 0.0)


def solve(request: Request) -> Answer:
    """Solve one problem."""
    problem: Any = request.problem  # Its fields are quicker to read than its typed properties.
    gains, asked = problem.channel._gains, np.array((*problem.power, problem.objective.rho))
    powers, report = np.empty((3, gains.shape[1])), np.empty((1, COLUMNS))
    entry.solve_slice(gains[None], asked[None], *_setting(problem), powers[None], report, 0, 1)
    row = tuple(report.tolist()[0])
    shares, passes = row[SHARES], int(row[PASSES])
    if row[DOUBTFUL]:
        check_range(problem)
        checked_limits(problem, shares, powers)
    value, bound = row[entry.VALUE], row[entry.BOUND]
    return Answer(value, bound, shares, powers, row[LIMITS], row[WEIGHTS], _NO_PRICES, passes)


def solve_all(request: Request) -> Answer:
    """Solve a batch."""
    problems, size, n = request.problem, request.problem.size or 1, request.problem.channel.n
    gains = problems.channel._gains.reshape(-1, *problems.channel._gains.shape[-2:])
    asked, powers, report = np.empty((size, 4)), np.empty((size, 3, n)), np.empty((size, COLUMNS))
    asked[:, :3], asked[:, 3] = problems.power, problems.rho
    work = partial(entry.solve_slice, gains, asked, *_setting(problems), powers, report)
    in_slices(work, size, request.threads, 5e-8 * (n + 16))
    for i in np.flatnonzero(report[:, DOUBTFUL]).tolist():
        in_batch(i, solve, request)  # Alone, it raises the error if there is one.
    value, bound, shares, limits, weights = (
        report[:, part].copy() for part in (entry.VALUE, entry.BOUND, SHARES, LIMITS, WEIGHTS)
    )
    prices, passes = np.zeros((size, 3)), report[:, PASSES].astype(np.int64)
    return Answer(
        value, bound, shares, powers, limits, weights, prices, passes, np.zeros(size, bool)
    )


def _setting(problem: Any) -> tuple[float, float, float]:
    """The fixed shares, and the noise in the relay's amplification. Zeros stand for none."""
    amplifier = problem.strategy.formula
    t, rest = problem.timing or _FREE
    return t, rest, 0.0 if amplifier is None else amplifier.noise
