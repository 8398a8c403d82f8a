"""The main loop: a safeguarded Newton step in each phase, then a new share of time."""

from typing import NamedTuple

from twr.jit import lean_inline, pasted
from twr.solvers.newton.brackets import bracket
from twr.solvers.newton.linesearch import line_search
from twr.solvers.newton.model import (
    SEPARATE,
    Job,
    Point,
    Probe,
    allowances,
    dual_value,
    relay_level,
    sure_rate,
    tangent,
)
from twr.solvers.newton.starts import first_probe, swapped
from twr.solvers.newton.steps import TRUSTED, access_step, broadcast_step
from twr.solvers.newton.timeshare import Shares, balance

_MOST_PASSES = 2000


class Outcome(NamedTuple):
    """The multipliers and the time shares that go with the powers in `job.powers`."""

    access: Probe
    relay: Probe
    relay_power: float
    """The sum of the relay's powers in place."""
    shares: Shares
    passes: int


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
def _time_can_move(a: _Range, b: _Range) -> bool:
    """Whether the rates are known well enough that t will not chase their errors in a cycle."""
    return a.low > b.high or b.low > a.high or (a.low > 0.8 * a.high and b.low > 0.8 * b.high)


@lean_inline
def _wrong_way_round(probe: Probe, tau: float, floor: float) -> bool:
    """Whether the second terminal's own limit should carry weight instead of the first's."""
    (kind, first, second), point, sums = probe
    allowed1, allowed2 = allowances(probe, tau)
    more1, more2 = allowed1 - sums.spent1, allowed2 - sums.spent2
    if kind == SEPARATE:
        return (sums.rate2 + more2) * first.share < (sums.rate1 + more1) * second.share
    # The shortfall must be more than meeting the budgets and lowering θ could make up.
    error = max(abs(more1) / allowed1, abs(more2) / allowed2)
    shortfall = 1 - sums.alone2 / (second.share * dual_value(probe, tau))
    return shortfall > 2 * error + (point.own if point.own > 2 * floor else 0.0)


@pasted
def descend(
    job: Job, access: Probe, relay: Probe, shares: Shares, passes: int, tol: float
) -> Outcome:
    """Iterate until each phase is within a quarter of `tol` of its bound."""
    # θ = 0 would make the dual kinked. A floor keeps it smooth and loosens the bound by that much.
    floor = max(tol / 16, 1e-14)
    trusted, mixed, mixed_in = TRUSTED, 0.0, 0.0
    t, rest = shares
    for iteration in range(_MOST_PASSES):
        if iteration < 3 or _time_can_move(
            _range(access, t, 0.0, 0.0), _range(relay, rest, mixed, mixed_in)
        ):
            t, rest = balance(tangent(access), tangent(relay), Shares(t, rest), tol)
        ranges = _range(access, t, 0.0, 0.0), _range(relay, rest, mixed, mixed_in)
        gap1, gap2 = 1 - ranges[0].low / ranges[0].high, 1 - ranges[1].low / ranges[1].high
        if not max(gap1, gap2) > tol / 4 or passes >= _MOST_PASSES:
            break
        # One phase may wait, as t has yet to move and undo its work: a costly mixture that is
        # nearly right, or else a phase that is far ahead.
        keep_mixture = mixed_in > 0 and gap1 > tol / 4 and gap2 < 0.1
        if keep_mixture or gap1 > max(tol / 4, 0.01 * gap2):
            if _wrong_way_round(access, t, floor):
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
    return Outcome(access, relay, relay_power, Shares(t, rest), passes)
