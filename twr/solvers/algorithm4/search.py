"""Algorithm 4: bisection on the time share t. The standard dual method uses the same search."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from twr.kernels.jit import entry, kernel, lean_inline
from twr.model.validation import Array
from twr.solvers.algorithm4.access import algorithm2, without_sum_limit
from twr.solvers.algorithm4.bracket import MAX_HALVINGS, Dual, Phase, dual_value
from twr.solvers.algorithm4.broadcast import algorithm3
from twr.solvers.algorithm4.links import Downlinks, Uplinks
from twr.solvers.algorithm4.standard import standard_phases

STOPS = (
    "rounding keeps the gap from closing further",
    "t cannot be halved any further",
    "the rates overflow",
    "the limit on iterations was reached",
)
"""Why a search that is not within the tolerance stopped, by `Found.stop`."""
_GAP_CLOSED, _NO_DIGITS_LEFT, _OVERFLOW, _LIMIT = range(4)


class Certificate(NamedTuple):
    """The two phases' multipliers on a common scale, and the bound that they prove."""

    bound: float
    weights: tuple[float, float, float, float, float]
    prices: tuple[float, float, float]


class Found(NamedTuple):
    """The best allocation and the best certificate of the search."""

    t: float
    terminals: Array
    relay: Array
    certificate: Certificate
    passes: int
    history: Array
    """A row for each t that was tried: the best rate and the best bound so far."""
    stop: int


PhaseSolver = Callable[[Uplinks, Downlinks, float, bool, float, float], tuple[Phase, Phase]]
TimeSearch = Callable[[Uplinks, Downlinks, float, bool, float], Found]


@lean_inline
def join(access: Dual, broadcast: Dual) -> Certificate:
    """The best bound over all t: where the phases' lines cross, or else the end of one."""
    slopes = access.phi + broadcast.phi
    # Each share has its own quotient, as 1 − ν would lose a small one.
    nu, rest = broadcast.phi / slopes, access.phi / slopes
    bound = nu * dual_value(access, 1.0) + rest * dual_value(broadcast, 0.0)
    if not bound < dual_value(access, 1.0):
        nu, rest, bound = 1.0, 0.0, dual_value(access, 1.0)
    if dual_value(broadcast, 1.0) < bound:
        nu, rest, bound = 0.0, 1.0, dual_value(broadcast, 1.0)
    (w1, w2, w3), (w4, w5, _) = access.weights, broadcast.weights
    weights = nu * w1, nu * w2, nu * w3, rest * w4, rest * w5
    prices = nu * access.alpha[0], nu * access.alpha[1], rest * broadcast.alpha[0]
    return Certificate(bound, weights, prices)


@kernel
def published_phases(
    up: Uplinks, down: Downlinks, rho: float, sum_limit: bool, t: float, tol: float
) -> tuple[Phase, Phase]:
    """Step 3: R_MA(t) and R_BC(t) within `tol`, by Algorithms 2 and 3."""
    if sum_limit and rho > 0:
        access = algorithm2(up, rho, t, tol)
    else:
        access = without_sum_limit(up, rho, t, tol)
    return access, algorithm3(down, rho, t, tol)


def _bisection_on_t(solve_phases: PhaseSolver) -> TimeSearch:
    @entry
    def search(up: Uplinks, down: Downlinks, rho: float, sum_limit: bool, tol: float) -> Found:
        """Maximise min(R_MA(t), R_BC(t)) within `tol`, for 0 ≤ ρ < ∞ and no dead link."""
        history, tried, stop = np.empty((MAX_HALVINGS, 2)), 0, _LIMIT
        rate, best_t, passes = 0.0, 0.5, 0
        terminals, relay = np.zeros((2, up.g1.size)), np.zeros((1, up.g1.size))
        certificate = Certificate(math.inf, (0.0, 0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
        t_min, t_max = 0.0, 1.0
        for _ in range(MAX_HALVINGS):
            t = (t_min + t_max) / 2
            if not t_min < t < t_max:
                stop = _NO_DIGITS_LEFT
                break
            access, broadcast = solve_phases(up, down, rho, sum_limit, t, tol / 4)
            passes += access.passes + broadcast.passes
            if not math.isfinite(access.rate + broadcast.rate):
                stop = _OVERFLOW
                break

            if min(access.rate, broadcast.rate) > rate:
                rate, best_t = min(access.rate, broadcast.rate), t
                terminals, relay = access.powers, broadcast.powers
            latest = join(access.dual, broadcast.dual)
            if latest.bound < certificate.bound:
                certificate = latest
            history[tried, 0], history[tried, 1] = rate, certificate.bound
            tried += 1
            if rate >= (1 - tol) * certificate.bound:
                stop = _GAP_CLOSED
                break
            # R_MA rises with t and R_BC falls.
            if access.rate < broadcast.rate:
                t_min = t
            else:
                t_max = t
        return Found(best_t, terminals, relay, certificate, passes, history[:tried], stop)

    return search


algorithm4 = _bisection_on_t(published_phases)
standard_dual = _bisection_on_t(standard_phases)
