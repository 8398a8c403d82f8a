"""The main loop: a safeguarded Newton step in each phase, then a new share of time."""

from typing import NamedTuple

from twr.kernels.jit import lean, lean_inline
from twr.solvers.newton.brackets import bracket
from twr.solvers.newton.job import Job
from twr.solvers.newton.linesearch import line_search
from twr.solvers.newton.model import UNMIXED, Mixture, Probe, dual_value, sure_rate, tangent
from twr.solvers.newton.starts import Start, first_probe
from twr.solvers.newton.steps import TRUSTED, broadcast_step
from twr.solvers.newton.team import rounding
from twr.solvers.newton.terminals import (
    are_separate,
    either_order,
    improved,
    mirrored,
    tighter,
    turned,
    wrong_way_round,
)
from twr.solvers.newton.timeshare import Shares, balance, crossing

MOST_PASSES = 1000
PATIENCE = 60
"""The passes after which a start from a guess is given up."""

# From this iteration on, slow and sure replaces quick and likely.
_CAREFUL = 30


class Outcome(NamedTuple):
    """The multipliers and the time shares that go with the powers in `job.powers`."""

    access: Probe
    access_mixture: Mixture
    relay: Probe
    relay_mixture: Mixture
    shares: Shares
    passes: int
    converged: bool


class _Range(NamedTuple):
    """What a phase's powers surely carry in its time, and the most that any could."""

    low: float
    high: float


@lean_inline
def _range(probe: Probe, mixture: Mixture, tau: float) -> _Range:
    low = mixture.rate * min(mixture.tau, tau) if mixture.tau else tau * sure_rate(probe, tau)
    return _Range(low, tau * dual_value(probe, tau))


@lean_inline
def _time_can_move(a: _Range, b: _Range, iteration: int) -> bool:
    """Whether the rates are known well enough that t will not chase their errors in a cycle."""
    if a.low > b.high or b.low > a.high:
        return True
    return iteration < _CAREFUL and a.low > 0.8 * a.high and b.low > 0.8 * b.high


@lean_inline
def _rebalanced(access: Probe, relay: Probe, shares: Shares, tol: float) -> Shares:
    """Of two separate flows, the one that needs more time decides."""
    line = tangent(relay)
    first = balance(tangent(access), line, shares, tol)
    if not are_separate(access):
        return first
    second = balance(tangent(mirrored(access)), line, shares, tol)
    return first if first.access >= second.access else second


@lean_inline
def _is_proven(job: Job, access: Probe, relay: Probe, rate: float, tol: float) -> bool:
    bound, _, _ = crossing(tangent(access), tangent(relay), rounding(job.n))
    return rate >= (1 - 0.6 * tol) * bound


@lean
def descend(job: Job, start: Start, tol: float, most_passes: int) -> Outcome:
    """Iterate until each phase is within a quarter of `tol` of its bound."""
    goal, trusted, turns = tol / 4, TRUSTED, 0
    mixture1 = mixture2 = UNMIXED
    t, rest = start.t, 1 - start.t
    access, passes = first_probe(job, start.access, start.access_point, t)
    relay, more = first_probe(job, start.relay, start.relay_point, rest)
    passes += more
    for iteration in range(most_passes):
        access = tighter(access, t)
        move = iteration < 3  # The first guess at t is worse than any forecast.
        if not move:
            range1, range2 = _range(access, mixture1, t), _range(relay, mixture2, rest)
            # A phase that is too short to matter need not converge, and on t's coarse grid may not.
            if iteration > 8 and _is_proven(job, access, relay, min(range1.low, range2.low), tol):
                break
            move = _time_can_move(range1, range2, iteration)
        if move:
            t, rest = _rebalanced(access, relay, Shares(t, rest), tol)
            access = tighter(access, t)
            range1, range2 = _range(access, mixture1, t), _range(relay, mixture2, rest)
        gap1, gap2 = 1 - range1.low / range1.high, 1 - range2.low / range2.high
        if passes >= most_passes:
            break
        if not max(gap1, gap2) > goal:
            if iteration > _CAREFUL or _is_proven(
                job, access, relay, min(range1.low, range2.low), tol
            ):
                break
            gap1 = gap2 = 1.0  # The probes are too far off to forecast t, or to prove much.
        # One phase may wait, as t has yet to move and undo its work: a costly mixture that is
        # nearly right, or else a phase that is far ahead.
        keep_mixture = mixture2.tau > 0 and gap1 > goal and gap2 < 0.1
        if keep_mixture or gap1 > max(goal, 0.01 * gap2):
            turning = wrong_way_round(access, t, goal)
            if mixture1.tau or (turning and turns >= 2):
                access, mixture1, more = either_order(job, access, t, goal / 2)
            elif turning:
                (access, more), turns = turned(job, access, t), turns + 1
            else:
                trusted = trusted if iteration < _CAREFUL else min(trusted, 1e-5)
                access, more, trusted = improved(job, access, t, trusted, goal)
            passes += more
        if not keep_mixture and gap2 > max(goal, 0.3 * gap1):
            failed, mixture2 = iteration >= _CAREFUL, UNMIXED
            if not failed:
                step = broadcast_step(relay, rest)
                relay, more, failed = line_search(job, relay, rest, step, goal)
                passes += more
            if failed:
                relay, mixture2, more = bracket(job, relay, rest, goal / 2)
                passes += more
    converged = _is_proven(job, access, relay, min(range1.low, range2.low), tol)
    return Outcome(access, mixture1, relay, mixture2, Shares(t, rest), passes, converged)
