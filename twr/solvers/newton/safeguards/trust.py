"""How far the terminals' Newton step is believed.

The derivatives hold only until a subcarrier changes hands, and the smaller θ is, the more abruptly
that happens: a subcarrier at a relative distance δ from a tie has e = θ/(θ + δ).
"""

import math

from twr.kernels.jit import lean_inline
from twr.solvers.newton.model import TINY, Probe

TRUSTED = 0.5
"""At first, the weights move once the budgets are met to within this share."""
CAREFULLY_TRUSTED = 1e-5
"""The same once the iteration may be cycling."""

# The factors on that share after θ has moved: if the step was taken whole, and if it was not.
_REWARD, _PENALTY = 2.0, 0.3

# θ = 0 would make the dual kinked. A floor keeps it smooth, and loosens the bound by as much. It is
# this part of the phase's tolerance, and large enough for 1 − θ to differ from 1.
_FLOOR_PART, _LEAST_FLOOR = 0.25, 1e-14

# In one step θ falls by at most the factor _SHRINK, because the dual stiffens as it falls. Once the
# budgets are met to _SETTLED, a small θ may fall to θ²/_SHRINK, by at most _FASTEST_SHRINK.
_SHRINK, _FASTEST_SHRINK, _SETTLED = 0.1, 1e-3, 1e-3
# In one step ln θ rises by at most this, unless the linear model itself asks for more.
_MOST_LOG_GROWTH = 2.0

# A lead may be no more than the budgets' error if it is within this many times that error. It then
# changes θ by at most this part of itself.
_DOUBT, _DOUBTFUL_CHANGE = 3.0, 0.5

# Ties dominate if they give this many times the stiffness of all other subcarriers. Their stiffness
# is then forecast, but never at less than _LEAST_STIFFNESS of what it is now.
_DOMINANT, _LEAST_STIFFNESS = 2.0, 0.25

# The most of itself that a level may lose in one step, and that a price may.
_MOST_DRAIN, _MOST_BEND = 0.9, 0.9995


@lean_inline
def own_floor(tol: float) -> float:
    """The least θ for a phase with this tolerance."""
    return max(_FLOOR_PART * tol, _LEAST_FLOOR)


@lean_inline
def next_trust(trusted: float, whole_step: bool) -> float:
    return min(_REWARD * trusted, TRUSTED) if whole_step else _PENALTY * trusted


@lean_inline
def own_change(probe: Probe, lead: float, slope: float, error: float, floor: float) -> float:
    """The change of θ that removes the first flow's `lead`, within what can be trusted.

    `slope` is the lead's derivative in θ, and `error` the share by which a budget is missed.
    """
    (_, first, second), (_, _, own, joint), sums = probe
    linear = -lead / max(slope, TINY)
    # The rates follow ln θ more nearly than θ.
    if linear < 0:
        shrink = _SHRINK if error > _SETTLED else min(max(own / _SHRINK, _FASTEST_SHRINK), _SHRINK)
        change = max(own * math.expm1(linear / own), own * (shrink - 1), floor - own)
    elif joint > 0:
        change = min(max(own * math.expm1(min(linear / own, _MOST_LOG_GROWTH)), linear), joint)
    else:
        return 0.0
    # A subcarrier that changes hands moves the rates about as much as the budgets. With less than
    # one subcarrier near a tie, the derivatives know nothing of that.
    doubt = _DOUBT * error * min(second.share * sums.rate1, first.share * sums.rate2)
    if abs(lead) < doubt and abs(change) > _DOUBTFUL_CHANGE * own:
        return 0.0 if sums.h11 < 1 else math.copysign(_DOUBTFUL_CHANGE * own, change)
    return change


@lean_inline
def extra_stiffness(probe: Probe, apart: float, change: float) -> float:
    """What to add to the stiffness between the levels, for it to hold at the end of the step.

    `apart` is the planned change of ln(L1/L2), and `change` that of θ.
    """
    own, sums = probe.point.own, probe.sums
    ee, sharper = sums.h11, own / (own + change)
    if ee > _DOMINANT * own * (sums.count1 + sums.count2):
        growth = ee / (ee + sums.h12) * apart / own
        return ee / own * (sharper * max(1 + growth, _LEAST_STIFFNESS) - 1)
    return min(ee, 1.0) / own * (sharper - 1) if change < 0 else 0.0


@lean_inline
def safe_length(drain: float, bend: float) -> float:
    """The part of a step that keeps the levels above 0 and finite."""
    return min(_MOST_DRAIN / max(drain, _MOST_DRAIN), _MOST_BEND / max(bend, _MOST_BEND))
