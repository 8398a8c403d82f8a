"""When t may move, and which phase takes a step, so that neither undoes the other's work."""

from typing import NamedTuple

from twr.kernels.jit import lean_inline
from twr.solvers.newton.model import Reach

# The first guess at t is worse than any forecast, so t moves freely in this many iterations.
_OPENING = 3
# Most problems are solved within this many iterations. Only the others pay for a test of the whole
# gap in each one.
_USUAL = 9
# An iteration that lasts this long may be cycling. Slow and sure then replaces quick and likely.
_CAREFUL = 30
# A phase's rate is known well enough for a forecast once it surely has this part of its bound.
_KNOWN = 0.8
# A phase waits while its gap is below this part of the other's. The terminals need more steps than
# the relay, so they wait less readily.
_ACCESS_AHEAD, _RELAY_AHEAD = 0.01, 0.3
# A mixture costs many passes. With a gap below this it is kept until the terminals have finished.
_GOOD_MIXTURE = 0.1


class Turns(NamedTuple):
    """Whether each phase takes a step in this iteration."""

    access: bool
    relay: bool


@lean_inline
def is_careful(iteration: int) -> bool:
    return iteration >= _CAREFUL


@lean_inline
def may_stop_early(iteration: int) -> bool:
    """Whether to test the whole gap although a phase is unsolved.

    A phase that is too short to matter need not converge, and on the coarse grid of t it may not.
    """
    return iteration >= _USUAL


@lean_inline
def time_must_move(iteration: int) -> bool:
    return iteration < _OPENING


@lean_inline
def time_may_move(a: Reach, b: Reach, iteration: int) -> bool:
    """Whether t is proven wrong, or the rates are known too well for it to chase their errors."""
    if a.low > b.high or b.low > a.high:
        return True
    return not is_careful(iteration) and a.low > _KNOWN * a.high and b.low > _KNOWN * b.high


@lean_inline
def whose_turn(access_gap: float, relay_gap: float, goal: float, relay_mixed: bool) -> Turns:
    """A phase that is far ahead waits, because t has yet to move and spoil its work."""
    keep = relay_mixed and access_gap > goal and relay_gap < _GOOD_MIXTURE
    return Turns(
        keep or access_gap > max(goal, _ACCESS_AHEAD * relay_gap),
        not keep and relay_gap > max(goal, _RELAY_AHEAD * access_gap),
    )
