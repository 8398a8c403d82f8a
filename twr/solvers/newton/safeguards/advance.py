"""One step in a phase: Newton's if that works, and otherwise the safeguard that fits."""

from typing import NamedTuple

from twr.kernels.jit import lean_inline
from twr.solvers.newton.job import Job
from twr.solvers.newton.model import UNMIXED, Probe, Side
from twr.solvers.newton.safeguards.brackets import bracket
from twr.solvers.newton.safeguards.linesearch import line_search
from twr.solvers.newton.safeguards.orders import either_order, improved, turned, wrong_way_round
from twr.solvers.newton.safeguards.trust import CAREFULLY_TRUSTED, TRUSTED
from twr.solvers.newton.steps import broadcast_step

# If the terminals have changed places this often, neither order will do by itself.
_MOST_TURNS = 2
# A mixture is made this much more exact than the goal, so that it outlasts small moves of t.
_MIXTURE_PART = 0.5


class Caution(NamedTuple):
    """What the terminals' earlier steps have taught."""

    trusted: float
    """θ moves only once the budgets are met to within this share."""
    turns: int
    """How often the terminals have changed places."""


BOLD = Caution(TRUSTED, 0)


@lean_inline
def advance_access(
    job: Job, side: Side, tau: float, goal: float, caution: Caution, careful: bool
) -> tuple[Side, Caution, int]:
    """Improve the terminals' phase. The last number is the passes that it took."""
    trusted, turns = caution
    turning = wrong_way_round(side.probe, tau, goal)
    if side.mixture.tau or (turning and turns >= _MOST_TURNS):
        side, passes = either_order(job, side.probe, tau, _MIXTURE_PART * goal)
        return side, caution, passes
    if turning:
        probe, passes = turned(job, side.probe, tau)
        return Side(probe, UNMIXED), Caution(trusted, turns + 1), passes
    trusted = min(trusted, CAREFULLY_TRUSTED) if careful else trusted
    probe, passes, trusted = improved(job, side.probe, tau, trusted, goal)
    return Side(probe, UNMIXED), Caution(trusted, turns), passes


@lean_inline
def advance_relay(
    job: Job, probe: Probe, tau: float, goal: float, careful: bool
) -> tuple[Side, int]:
    """Improve the relay's phase, and return the passes that it took too."""
    passes = 0
    if not careful:
        probe, passes, failed = line_search(job, probe, tau, broadcast_step(probe, tau), goal)
        if not failed:
            return Side(probe, UNMIXED), passes
    side, more = bracket(job, probe, tau, _MIXTURE_PART * goal)
    return side, passes + more
