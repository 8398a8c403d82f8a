"""The main loop: a safeguarded Newton step in each phase, then a new share of time."""

from typing import NamedTuple

from twr.jit import lean, lean_inline
from twr.solvers.newton.brackets import bracket
from twr.solvers.newton.job import Job
from twr.solvers.newton.linesearch import line_search
from twr.solvers.newton.model import (
    ACCESS,
    Point,
    Probe,
    Sums,
    allowances,
    dual_value,
    relay_level,
    sure_rate,
    tangent,
)
from twr.solvers.newton.starts import Start, first_probe, swapped
from twr.solvers.newton.steps import TRUSTED, access_step, broadcast_step
from twr.solvers.newton.timeshare import Shares, balance

MOST_PASSES = 2000
PATIENCE = 60
"""The passes after which a start from a guess is given up."""


class Outcome(NamedTuple):
    """The multipliers and the time shares that go with the powers in `job.powers`."""

    access: Probe
    relay: Probe
    relay_power: float
    """The sum of the relay's powers in place."""
    shares: Shares
    passes: int
    converged: bool


class _Range(NamedTuple):
    """What a phase's powers surely carry in its time, and the most that any could."""

    low: float
    high: float


@lean_inline
def _range(probe: Probe, tau: float, mixed: float, mixed_in: float) -> _Range:
    """If the powers are a mixture, it reached the rate `mixed` per unit of the time `mixed_in`."""
    low = mixed * min(mixed_in, tau) if mixed_in else tau * sure_rate(probe, tau)
    return _Range(low, tau * dual_value(probe, tau))


@lean_inline
def _time_can_move(a: _Range, b: _Range, iteration: int) -> bool:
    """Whether the rates are known well enough that t will not chase their errors in a cycle.

    The longer the descent lasts, the more it asks, and in the end a proof that t is wrong.
    """
    if iteration < 3 or a.low > b.high or b.low > a.high:
        return True
    return iteration < 30 and a.low > 0.8 * a.high and b.low > 0.8 * b.high


@lean_inline
def _mirrored(probe: Probe) -> Probe:
    """The same probe of a SEPARATE phase, with the weight on the other flow."""
    phase, (level1, level2, own, joint), s = probe
    sums = Sums(
        s.rate2, s.rate1, s.rate1, s.spent2, s.spent1, s.count2, s.count1, 0.0, 0.0, 0.0, 0.0
    )
    return Probe(swapped(phase), Point(level2, level1, own, joint), sums)


@lean_inline
def _rebalanced(access: Probe, relay: Probe, shares: Shares, tol: float) -> Shares:
    """Of two separate flows, the one that needs more time decides."""
    line = tangent(relay)
    first = balance(tangent(access), line, shares, tol)
    if access.phase.kind == ACCESS or access.phase.second.share == 0:
        return first
    second = balance(tangent(_mirrored(access)), line, shares, tol)
    return first if first.access >= second.access else second


@lean_inline
def _tighter(probe: Probe, tau: float) -> Probe:
    """The probe with the weight on whichever of two separate flows has the lower bound."""
    if probe.phase.kind == ACCESS or probe.phase.second.share == 0:
        return probe
    other = _mirrored(probe)
    return other if dual_value(other, tau) < dual_value(probe, tau) else probe


@lean_inline
def _wrong_way_round(probe: Probe, tau: float, floor: float) -> bool:
    """Whether the second terminal's own limit should carry weight instead of the first's."""
    (_, _, second), point, sums = probe
    allowed1, allowed2 = allowances(probe, tau)
    more1, more2 = allowed1 - sums.spent1, allowed2 - sums.spent2
    # The shortfall must be more than meeting the budgets and lowering θ could make up.
    error = max(abs(more1) / allowed1, abs(more2) / allowed2)
    shortfall = 1 - sums.alone2 / (second.share * dual_value(probe, tau))
    return shortfall > 2 * error + (point.own if point.own > 2 * floor else 0.0)


@lean
def descend(job: Job, start: Start, tol: float, most_passes: int) -> Outcome:
    """Iterate until each phase is within a quarter of `tol` of its bound."""
    # θ = 0 would make the dual kinked. A floor keeps it smooth and loosens the bound by that much.
    floor = max(tol / 16, 1e-14)
    trusted, mixed, mixed_in = TRUSTED, 0.0, 0.0
    t, rest = start.t, 1 - start.t
    access, passes = first_probe(job, start.access, start.access_point, t)
    relay, more = first_probe(job, start.relay, start.relay_point, rest)
    passes += more
    for iteration in range(most_passes):
        access = _tighter(access, t)
        known = _range(access, t, 0.0, 0.0), _range(relay, rest, mixed, mixed_in)
        if _time_can_move(*known, iteration):
            t, rest = _rebalanced(access, relay, Shares(t, rest), tol)
            access = _tighter(access, t)
        ranges = _range(access, t, 0.0, 0.0), _range(relay, rest, mixed, mixed_in)
        gap1, gap2 = 1 - ranges[0].low / ranges[0].high, 1 - ranges[1].low / ranges[1].high
        if not max(gap1, gap2) > tol / 4 or passes >= most_passes:
            break
        # One phase may wait, as t has yet to move and undo its work: a costly mixture that is
        # nearly right, or else a phase that is far ahead.
        keep_mixture = mixed_in > 0 and gap1 > tol / 4 and gap2 < 0.1
        if keep_mixture or gap1 > max(tol / 4, 0.01 * gap2):
            if access.phase.kind == ACCESS and _wrong_way_round(access, t, floor):
                level1, level2, own, joint = access.point
                mirrored = Point(level2, level1, own, joint)
                access, more = first_probe(job, swapped(access.phase), mirrored, t)
            else:
                step = access_step(access, t, floor, trusted)
                access, more, _ = line_search(job, access, t, step, tol / 4)
                if step.own:
                    trusted = 0.3 * trusted if more > 1 else min(2 * trusted, TRUSTED)
            passes += more
        if not keep_mixture and gap2 > max(tol / 4, 0.01 * gap1):
            relay, more, failed = line_search(
                job, relay, rest, broadcast_step(relay, rest), tol / 4
            )
            passes, mixed_in = passes + more, 0.0
            if failed:
                relay, mixed, more = bracket(job, relay, rest, tol / 8)
                passes, mixed_in = passes + more, rest
    relay_power = 1.0 if mixed_in else relay.sums.spent1 * relay_level(relay.point)[0]
    converged = gap1 <= tol / 4 and gap2 <= tol / 4
    return Outcome(access, relay, relay_power, Shares(t, rest), passes, converged)
