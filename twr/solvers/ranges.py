"""The numbers that the solvers can work with in double precision."""

import numpy as np

from twr.model.channel import LINKS
from twr.model.objectives import Ray, direction
from twr.model.problem import Problem
from twr.model.rates import best_rates
from twr.model.validation import Array

SNR_RANGE = (1e-100, 1e50)
"""Of a link's largest gain times its whole budget. Closed forms multiply up to four such SNRs."""
LARGEST_VALUE = 1e200
"""Of a gain, a budget or a budget's reciprocal, so that the prices stay in range too."""
LEAST_RATE = 1e-305
"""In bits. A smaller one has lost digits to underflow."""


def check_range(problem: Problem) -> None:
    """Refuse a problem whose rates or prices could overflow or underflow."""
    low, high = SNR_RANGE
    d12, d21 = direction(problem.rho)
    peaks = [float(problem.channel.link(link).max()) for link in LINKS]
    p1, p2, pr = problem.budgets
    links = zip(LINKS, peaks, (p1, p2, pr, pr), (d12, d21, d21, d12), strict=True)
    for link, peak, budget, share in links:
        needed = share > 0 and peak > 0 and budget > 0
        if peak * budget > high or (needed and peak * budget < low):
            rule = f"their product, the SNR, must be between {low:g} and {high:g}"
        elif max(peak, budget) > LARGEST_VALUE:
            rule = f"choose a unit of power in which neither exceeds {LARGEST_VALUE:g}"
        elif 0 < budget < 1 / LARGEST_VALUE:
            rule = f"choose a unit of power in which the power is at least {1 / LARGEST_VALUE:g}"
        else:
            continue
        raise ValueError(
            f"the largest gain of {link} is {peak:.3g} and its power is {budget:.3g}: {rule}"
        )


def checked_limits(problem: Problem, shares: tuple[float, ...], powers: Array) -> Array:
    """The rate limits of an allocation, unless underflow has cost the ray's rate its digits."""
    limits = problem.strategy.capacities(problem.channel, np.array(shares), powers)
    rate = float(best_rates(problem, limits).weighted)
    # A dead link gives 0 at rho = 1 too, whereas dividing by a huge rho underflows.
    if rate < LEAST_RATE and (
        rate > 0 or (problem.rho > 1 and best_rates(problem._replace(objective=Ray()), limits).r12)
    ):
        raise ValueError(
            f"the rate is below {LEAST_RATE:g} bits, too small for double precision: "
            f"the links are too weak or rho = {problem.rho:g} is too large"
        )
    return limits
