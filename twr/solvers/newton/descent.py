"""The algorithm: move t to where the two phases' rates will meet, then step in each phase."""

from typing import NamedTuple

from twr.kernels.jit import lean, lean_inline
from twr.solvers.newton.job import Job
from twr.solvers.newton.model import UNMIXED, Side, gap, is_usable, reach, tangent
from twr.solvers.newton.passes import evaluate
from twr.solvers.newton.progress import CONVERGED, MISLED, OUT_OF_PASSES, STALLED, Log, record
from twr.solvers.newton.safeguards import pacing
from twr.solvers.newton.safeguards.advance import BOLD, advance_access, advance_relay
from twr.solvers.newton.starts import Start, first_probe, misleads
from twr.solvers.newton.team import rounding
from twr.solvers.newton.timeshare import Shares, crossing, rebalanced, tighter

# The parts of the tolerance that each phase may use up, and that both may together with t. The rest
# is for the rounding of the final powers and bound.
_PHASE_PART, _WHOLE_PART = 0.25, 0.6


class Outcome(NamedTuple):
    """The multipliers and the time shares that go with the powers in `job.powers`."""

    access: Side
    relay: Side
    shares: Shares
    passes: int
    stop: int
    """One of the reasons in `progress`."""


@lean_inline
def _bound(job: Job, access: Side, relay: Side) -> float:
    """No allocation has a higher rate, whatever its t."""
    return crossing(tangent(access.probe), tangent(relay.probe), rounding(job.n)).bound


@lean
def descend(job: Job, start: Start, tol: float, most_passes: int, log: Log) -> Outcome:
    """Iterate from `start` until the rate is proven to within `tol`, or the passes are used up."""
    goal, enough, caution = _PHASE_PART * tol, 1 - _WHOLE_PART * tol, BOLD
    shares = Shares(start.t, 1 - start.t)
    if start.recalled:
        probe, passes = evaluate(job, start.access, start.access_point), 1
    else:
        probe, passes = first_probe(job, start.access, start.access_point, start.t)
    access = Side(probe, UNMIXED)
    if start.recalled and misleads(probe, start.t):
        return Outcome(access, access, shares, passes, MISLED)
    probe, more = first_probe(job, start.relay, start.relay_point, shares.broadcast)
    relay, passes, stop = Side(probe, UNMIXED), passes + more, OUT_OF_PASSES

    for iteration in range(most_passes):
        access = tighter(access, shares.access)
        move = pacing.time_must_move(iteration)
        if not move:
            reach1, reach2 = reach(access, shares.access), reach(relay, shares.broadcast)
            move = pacing.time_may_move(reach1, reach2, iteration) and not (
                pacing.may_stop_early(iteration)
                and min(reach1.low, reach2.low) >= enough * _bound(job, access, relay)
            )
        if move:
            shares = rebalanced(access.probe, relay.probe, shares, tol)
            access = tighter(access, shares.access)
            reach1, reach2 = reach(access, shares.access), reach(relay, shares.broadcast)

        rate, gap1, gap2 = min(reach1.low, reach2.low), gap(reach1), gap(reach2)
        if log.address and is_usable(access.probe) and is_usable(relay.probe):
            record(log, iteration, rate, _bound(job, access, relay))
        solved, last = not max(gap1, gap2) > goal, passes >= most_passes
        due = solved or last or pacing.may_stop_early(iteration)
        if due and rate >= enough * _bound(job, access, relay):
            stop = CONVERGED
            break
        if last:
            break
        if solved:
            if pacing.is_careful(iteration - 1):
                stop = STALLED
                break
            gap1 = gap2 = 1.0  # The probes are too far off to forecast t, or to prove much.

        turns = pacing.whose_turn(gap1, gap2, goal, relay.mixture.tau > 0)
        careful = pacing.is_careful(iteration)
        if turns.access:
            access, caution, more = advance_access(
                job, access, shares.access, goal, caution, careful
            )
            passes += more
        if turns.relay:
            relay, more = advance_relay(job, relay.probe, shares.broadcast, goal, careful)
            passes += more
    return Outcome(access, relay, shares, passes, stop)
