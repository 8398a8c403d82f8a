"""What Algorithms 2 and 3 share: both bisect on a weight until two rates meet."""

from typing import NamedTuple

import numpy as np

from twr.kernels.jit import kernel, lean_inline
from twr.model.validation import Array
from twr.solvers.algorithm4.four_cases import Pair

# Enough to resolve a weight of 1e-30, which the most lopsided ρ needs, to the last bit.
MAX_HALVINGS = 160


class Dual(NamedTuple):
    """One phase's multipliers. They bound its rate by α·P + τ·Φ for any share τ of the time."""

    weights: tuple[float, float, float]
    """w1 to w3, or w4, w5 and 0."""
    alpha: Pair
    """α1 and α2, or α3 and 0."""
    phi: float


class Trial(NamedTuple):
    """A feasible allocation for one value of the weight, with the two rates that must meet."""

    powers: Array
    rates: Pair


class Phase(NamedTuple):
    """A solved subproblem."""

    rate: float
    powers: Array
    dual: Dual
    passes: int


@lean_inline
def midpoint(low: Pair, high: Pair) -> Pair:
    """Halve a bracket of pairs (1 − λ, λ). Keeping both resolves λ as finely near 1 as near 0."""
    return (low[0] + high[0]) / 2, (low[1] + high[1]) / 2


@lean_inline
def dual_value(dual: Dual, tau: float) -> float:
    """The bound on the phase's rate when it lasts for `tau`."""
    return dual.alpha[0] + dual.alpha[1] + tau * dual.phi


@lean_inline
def tighter(kept: Dual, new: Dual, tau: float) -> Dual:
    """Whichever proves the lower bound."""
    return new if dual_value(new, tau) < dual_value(kept, tau) else kept


@lean_inline
def meeting_point(low: Pair, high: Pair) -> tuple[float, float]:
    """The share of `low` in the best mix of two trials, and the rate that concavity promises it."""
    lead_low, lead_high = low[0] - low[1], high[0] - high[1]
    if not lead_low > 0 > lead_high:
        return (1.0, min(low)) if min(low) > min(high) else (0.0, min(high))
    share = lead_high / (lead_high - lead_low)
    return share, share * low[1] + (1 - share) * high[1]


@kernel
def recover(low: Trial, high: Trial, dual: Dual, passes: int) -> Phase:
    """Remark 2 for the weights: mix the bracket's two ends so that both rates are equal."""
    share, rate = meeting_point(low.rates, high.rates)
    powers = np.empty(low.powers.shape)
    for node in range(len(powers)):
        for n in range(len(powers[node])):
            powers[node, n] = share * low.powers[node, n] + (1 - share) * high.powers[node, n]
    return Phase(rate, powers, dual, passes + 1)
