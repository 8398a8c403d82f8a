"""What the solvers share in which data stays on its subcarrier from hop to hop.

Each has one compiled entry, which solves a slice of a batch; a single problem is a batch of one.
Inside, rates are in nats and powers in units of P/N. A table's first four rows hold the gains up1,
up2, down2 and down1 in that unit, so direction k uses rows k and k + 2. The entry leaves alone a
problem whose rate is 0 or whose numbers are out of range, and `Driver` answers or refuses it.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from twr.kernels.blocks import get, put
from twr.kernels.jit import inline, lean, lean_inline
from twr.kernels.simd import LANES, largest, load, maximum, minimum, splat
from twr.kernels.threads import in_slices
from twr.model.answer import Answer, Trace, new_answers, relative_gap
from twr.model.objectives import direction
from twr.model.problem import Problem
from twr.model.validation import Array, Budgets
from twr.solvers import Request, in_batch
from twr.solvers.ranges import LARGEST_VALUE, LEAST_RATE, SNR_RANGE, check_range, checked_limits
from twr.strategies.formulas import EPSILON, equal_powers, unit_gains

Triple = tuple[float, float, float]

_HOPS = ("up1 and down2", "up2 and down1")
_LEAST_SHARE = 1e-100
_NO_LOG = np.empty((0, LANES))


class Answers(NamedTuple):
    """The fields of a batch's `Answer`, as compiled code sees them."""

    value: Array
    bound: Array
    shares: Array
    powers: Array
    limits: Array
    weights: Array
    prices: Array
    passes: Array
    """0 marks a problem that the entry has left alone."""
    local: Array


class Posed(NamedTuple):
    """A problem whose gains are in a table."""

    shares: tuple[float, float]
    """R12 and R21, for each unit of the larger of the two."""
    unit: float
    """The objective, likewise."""
    units: Triple
    """P/N for each node, or 0 for a terminal with nothing to send."""
    solvable: bool


class Driver(NamedTuple):
    """Runs a compiled entry on one problem or on a batch."""

    entry: Callable[..., int]
    """Takes the gains, a row (P1, P2, PR, rho) for each problem, `setting`, the tolerance, the
    fields of `Answers`, a log, and the slice. Returns how many rows of the log it has written."""
    setting: Callable[[Problem], Any]
    log_rows: int
    stop: Callable[[Answer], str]
    """Why the method stopped, if it has not met the tolerance."""

    def solve(self, request: Request) -> Answer:
        """Solve one problem."""
        problem = request.problem
        if problem.shares is not None and min(problem.shares) < _LEAST_SHARE:
            return _without_rate(problem)
        fields = new_answers(problem, problem.strategy.per_subcarrier)[:-1]
        log = np.empty((self.log_rows, LANES)) if request.trace else _NO_LOG
        gains, asked = problem.channel._gains[None], np.array([(*problem.budgets, problem.rho)])
        rows = self.entry(gains, asked, self.setting(problem), request.tol, fields, log, 0, 1)
        value, bound, shares, powers, limits, weights, prices, passes, local = cast(Answers, fields)
        if not passes.item():
            return _without_rate(problem)
        arrays = tuple(shares[0].tolist()), powers[0], limits[0], weights[0], prices[0]
        answer = Answer(value.item(), bound.item(), *arrays, passes.item(), local.item())
        if not request.trace:
            return answer
        met = relative_gap(answer.value, answer.bound) <= request.tol
        values, bounds = np.vstack([log[: rows - 1, :2], answer[:2]]).T
        return answer._replace(
            trace=Trace(values, bounds, "converged" if met else self.stop(answer))
        )

    def solve_all(self, request: Request) -> Answer:
        """Solve a batch."""
        problems, size = request.problem, request.problem.size or 1
        answers = new_answers(problems, problems.strategy.per_subcarrier)
        gains = problems.channel._gains.reshape(-1, *problems.channel._gains.shape[-2:])
        asked = np.empty((size, 4))
        asked[:, :3], asked[:, 3] = problems.power, problems.rho
        given = gains, asked, self.setting(problems), request.tol, answers[:-1], _NO_LOG

        def work(start: int, stop: int) -> None:
            self.entry(*given, start, stop)

        np.asarray(answers.passes).fill(0)
        if problems.shares is None or min(problems.shares) >= _LEAST_SHARE:
            in_slices(work, size, request.threads, 1e-6 * (gains.shape[-1] + 32))
        for i in np.flatnonzero(answers.passes == 0).tolist():
            answer = in_batch(i, lambda one: _without_rate(one.problem), request)
            for field, value in zip(answers[:-1], answer, strict=False):
                np.asarray(field)[i] = value
        return answers


def _without_rate(problem: Problem) -> Answer:
    """Prove that a direction is dead, or else say which number is out of range."""
    check_range(problem)
    (d12, d21), (p1, p2, pr), n = direction(problem.rho), problem.budgets, problem.channel.n
    budgets: Budgets = p1 * (d12 > 0), p2 * (d21 > 0), pr
    shares = cast(tuple[float, float], problem.timing or (0.5, 0.5))
    gains = unit_gains(problem.channel, budgets) * (np.repeat(shares, 2) > 0)[:, None]
    best = (np.minimum(gains[:2], gains[2:]).max(axis=1) * n).tolist()
    snr, weaker = min((best[k], k) for k, share in enumerate((d12, d21)) if share > 0)
    if 0 < snr < SNR_RANGE[0]:
        raise ValueError(
            f"no subcarrier has an SNR above {snr:.3g} on both {_HOPS[weaker]}: "
            f"it must be 0 or at least {SNR_RANGE[0]:g}"
        )
    if snr > 0 and min(shares) < _LEAST_SHARE:
        raise ValueError(f"a share must be 0 or at least {_LEAST_SHARE:g}, got {min(shares):g}")
    if snr > 0:
        raise ValueError(
            f"the rate is below {LEAST_RATE:g} bits, too small for double precision: "
            f"the links are too weak or rho = {problem.rho:g} is too large"
        )
    powers = equal_powers(budgets, n) * (1 - 64 * EPSILON)  # Their rounded sum keeps the budget.
    limits = checked_limits(problem, shares, powers)
    # All the weight goes to a hop that carries nothing.
    if problem.strategy.per_subcarrier:
        weights = np.zeros((5, n))
        weights[weaker], weights[weaker + 3] = gains[weaker] == 0, gains[weaker] > 0
    else:
        weights = np.eye(5)[weaker]
    return Answer(0.0, 0.0, shares, powers, limits, weights, (0.0, 0.0, 0.0), 1)


@inline
def empty_table(n: int, rows: int) -> Array:
    """A table for n subcarriers. A row that straddled two cache lines would cost two reads."""
    count = -(-n // LANES) * rows
    spare = np.empty((count + 1) * LANES)
    skip = -np.int64(spare.ctypes.data // 8) % LANES
    return spare[skip : skip + count * LANES].reshape(count, LANES)


@lean
def pose(gains: Array, asked: Array, table: Array, rows: int) -> Posed:
    """Put a channel's gains into `table`, for the budgets and the ratio in `asked`."""
    n, rho = gains.shape[1], asked[3]
    d12, d21 = (1.0, rho) if rho <= 1 else (1 / rho, 1.0)
    units = asked[0] / n * (d12 > 0), asked[1] / n * (d21 > 0), asked[2] / n
    solvable = True
    for k in range(4):
        link, peaks = gains[(k if k < 2 else 5 - k) % len(gains)], splat(0.0)
        for at in range(0, len(table), rows):
            gain = load(link, at // rows * LANES)
            put(table, at + k, gain * units[min(k, 2)])
            peaks = maximum(gain, peaks)
        peak, budget = largest(peaks), asked[min(k, 2)]
        solvable &= peak * budget <= SNR_RANGE[1] and max(peak, budget) <= LARGEST_VALUE
        solvable &= not 0 < budget < 1 / LARGEST_VALUE
    for k in range(2):
        both = splat(0.0)
        for at in range(0, len(table), rows):
            both = maximum(minimum(get(table, at + k), get(table, at + k + 2)), both)
        solvable &= (d21 if k else d12) == 0 or largest(both) * n >= SNR_RANGE[0]
    return Posed((d12, d21), d12 if 1 < rho < np.inf else 1.0, units, solvable)


@lean_inline
def rounding(n: float) -> float:
    """A bound on the relative error of a sum over n subcarriers, taken lane by lane."""
    return (n / LANES + 32) * (EPSILON / 2)


@lean
def report(
    answers: Answers, i: int, posed: Posed, nats: Triple, bound: float, prices: Triple, passes: int
) -> None:
    """Convert answer i, whose powers are in place, to bits and to the user's unit of power.

    `nats` are the limits on R12, R21 and their sum.
    """
    value, (d12, d21), per_bit = np.inf, posed.shares, 1 / math.log(2)
    for k, share in enumerate((d12, d21, d12 + d21)):
        answers.limits[i, k] = nats[k] * per_bit
        if share > 0:
            value = min(value, answers.limits[i, k] / share)
        unit = posed.units[k]
        for j in range(answers.powers.shape[2]):
            answers.powers[i, k, j] *= unit
        # Rounded up: at a very low SNR, a price that is one digit too low spoils the bound.
        answers.prices[i, k] = prices[k] * (per_bit * (1 + 8 * EPSILON)) / unit if unit > 0 else 0.0
    answers.limits[i, 3], answers.limits[i, 4] = answers.limits[i, 0], answers.limits[i, 1]
    answers.value[i] = value * posed.unit
    answers.bound[i] = bound * per_bit * (1 + 64 * EPSILON) * posed.unit
    answers.passes[i] = passes if answers.value[i] >= LEAST_RATE else 0
