"""Which terminal comes first, and the mixture for when neither order will do.

A probe puts weight on the first terminal's own limit only. Where the sum limit binds alone, the
first terminal still gets its pick of any tied subcarriers, which can leave the second short in
either order. The two own rates add up to the sum rate or more, so some mixture serves both.
"""

from typing import NamedTuple

from twr.kernels.jit import lean, lean_inline
from twr.solvers.newton.job import Job
from twr.solvers.newton.model import (
    SEPARATE,
    TINY,
    UNMIXED,
    Mixture,
    Point,
    Probe,
    Side,
    allowances,
    dual_value,
    powers_in_place,
    sure_rate,
    swapped,
)
from twr.solvers.newton.passes import mix_in
from twr.solvers.newton.safeguards.linesearch import line_search
from twr.solvers.newton.safeguards.trust import TRUSTED, next_trust, own_floor
from twr.solvers.newton.starts import first_probe
from twr.solvers.newton.steps import access_step

_MOST_STEPS = 100  # In each order. The main loop goes on from wherever these end.


@lean_inline
def wrong_way_round(probe: Probe, tau: float, tol: float) -> bool:
    """Whether the second terminal's own limit should carry weight instead of the first's."""
    (kind, _, second), point, sums = probe
    if kind == SEPARATE:
        return False
    allowed1, allowed2 = allowances(probe, tau)
    more1, more2 = allowed1 - sums.spent1, allowed2 - sums.spent2
    # The shortfall must be more than meeting both budgets and lowering θ could make up.
    error = max(abs(more1) / allowed1, abs(more2) / allowed2)
    shortfall = 1 - sums.alone2 / (second.share * dual_value(probe, tau))
    return shortfall > 2 * error + (point.own if point.own > 2 * own_floor(tol) else 0.0)


@lean_inline
def turned(job: Job, probe: Probe, tau: float) -> tuple[Probe, int]:
    """A probe with the terminals in the other order, and the passes that it took."""
    level1, level2, own, joint = probe.point
    return first_probe(job, swapped(probe.phase), Point(level2, level1, own, joint), tau)


@lean_inline
def improved(
    job: Job, probe: Probe, tau: float, trusted: float, tol: float
) -> tuple[Probe, int, float]:
    """The probe after one step, the passes that it took, and how far to trust the next."""
    step = access_step(probe, tau, own_floor(tol), trusted)
    better, passes, _ = line_search(job, probe, tau, step, tol)
    if not step.own:
        return better, passes, trusted
    return better, passes, next_trust(trusted, passes <= 1)


class _End(NamedTuple):
    """A probe's powers times `keep` are within the budgets, and surely reach these objectives."""

    keep: float
    first: float
    second: float
    both: float


@lean_inline
def _end(probe: Probe, tau: float) -> _End:
    (_, first, second), _, sums = probe
    allowed1, allowed2 = allowances(probe, tau)
    keep = min(1.0, allowed1 / sums.spent1, allowed2 / sums.spent2)
    both = (sums.rate1 + sums.rate2) / (first.share + second.share)
    return _End(
        keep, keep * sums.rate1 / first.share, keep * sums.alone2 / second.share, keep * both
    )


@lean
def either_order(job: Job, probe: Probe, tau: float, tol: float) -> tuple[Side, int]:
    """Solve the phase in one order, then if need be in the other, and then mix the two."""
    passes, earlier = 0, probe
    for order in range(2):
        if order:
            earlier = probe
            probe, more = turned(job, earlier, tau)
            passes += more
        trusted = TRUSTED
        for _ in range(_MOST_STEPS):
            probe, more, trusted = improved(job, probe, tau, trusted, tol)
            passes += more
            end, goal = _end(probe, tau), (1 - tol) * dual_value(probe, tau)
            if sure_rate(probe, tau) >= goal:
                return Side(probe, UNMIXED), passes
            if min(end.first, end.both) >= goal:
                break

    a, b = _end(probe, tau), _end(earlier, tau)
    lead_a, lead_b = max(a.first - a.second, TINY), max(b.first - b.second, TINY)
    part_a, part_b = lead_b / (lead_a + lead_b), lead_a / (lead_a + lead_b)
    rate = min(part_a * a.first + part_b * b.second, part_a * a.both + part_b * b.both)
    weight_a, weight_b = part_a * a.keep, part_b * b.keep
    mix_in(job, probe.phase, probe.point, weight_a, 0.0)
    mix_in(job, earlier.phase, earlier.point, weight_b, 1.0)
    a1, a2 = powers_in_place(Side(probe, UNMIXED))
    b1, b2 = powers_in_place(Side(earlier, UNMIXED))
    mixture = Mixture(rate, tau, weight_a * a1 + weight_b * b2, weight_a * a2 + weight_b * b1)
    return Side(probe, mixture), passes + 2
