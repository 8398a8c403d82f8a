"""Algorithm 4: bisection on the time share t."""

import math
from typing import NamedTuple

import numpy as np

from twr.kernels.jit import entry, lean_inline
from twr.model.validation import Array
from twr.solvers.algorithm4.access import algorithm2, without_sum_limit
from twr.solvers.algorithm4.bracket import MAX_HALVINGS, Dual, dual_value
from twr.solvers.algorithm4.broadcast import algorithm3
from twr.solvers.algorithm4.links import Downlinks, Uplinks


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


@entry
def algorithm4(up: Uplinks, down: Downlinks, rho: float, sum_limit: bool, tol: float) -> Found:
    """Maximise min(R_MA(t), R_BC(t)) within `tol`, for 0 ≤ ρ < ∞ and no dead link."""
    rate, best_t, passes = 0.0, 0.5, 0
    terminals, relay = np.zeros((2, up.g1.size)), np.zeros((1, up.g1.size))
    certificate = Certificate(math.inf, (0.0, 0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    t_min, t_max = 0.0, 1.0
    for _ in range(MAX_HALVINGS):
        t = (t_min + t_max) / 2
        if not t_min < t < t_max:
            break
        if sum_limit and rho > 0:
            access = algorithm2(up, rho, t, tol / 4)
        else:
            access = without_sum_limit(up, rho, t, tol / 4)
        broadcast = algorithm3(down, rho, t, tol / 4)
        passes += access.passes + broadcast.passes
        if not math.isfinite(access.rate + broadcast.rate):
            break  # The gains are beyond what doubles can multiply.

        if min(access.rate, broadcast.rate) > rate:
            rate, best_t = min(access.rate, broadcast.rate), t
            terminals, relay = access.powers, broadcast.powers
        latest = join(access.dual, broadcast.dual)
        if latest.bound < certificate.bound:
            certificate = latest
        if rate >= (1 - tol) * certificate.bound:
            break
        # R_MA rises with t and R_BC falls.
        if access.rate < broadcast.rate:
            t_min = t
        else:
            t_max = t
    return Found(best_t, terminals, relay, certificate, passes)
