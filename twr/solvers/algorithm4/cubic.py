"""The appendix's closed form for any λ, by a cubic equation, in the paper's own units.

Algorithm 4 does not need it, because λ1·λ2 = 0 at the optimum. It is here to check the four cases.
"""

import cmath
import math

_OMEGA = complex(-0.5, math.sqrt(3) / 2)


def cardano(a: float, b: float, c: float) -> tuple[float, float, float]:
    """The roots of x³ + a·x² + b·x + c, largest first, given that all three are real."""
    p, q = b - a * a / 3, 2 * a**3 / 27 - a * b / 3 + c
    delta = min(p**3 / 27 + q * q / 4, 0.0)  # Positive only by rounding, at a double root.
    radius, theta = cmath.polar(-q / 2 + cmath.sqrt(delta))
    u = cmath.rect(math.cbrt(radius), theta / 3)  # Misprint 7: θ/3 in all three roots.
    # The formula's second term is the conjugate of its first.
    x1, x2, x3 = (2 * (turn * u).real - a / 3 for turn in (1, _OMEGA, _OMEGA**2))
    return x1, x3, x2


def cubic_powers(
    gains: tuple[float, float],
    lambdas: tuple[float, float, float],
    alpha: tuple[float, float],
    rho: float,
    t: float,
) -> tuple[float, float]:
    """The p1 and p2 that maximise one subcarrier's Lagrangian, for positive gains, α and ρ."""
    g1, g2 = gains
    w1, w2, w3 = lambdas[0], lambdas[1] / rho, lambdas[2] / (rho + 1)
    # What a unit of received power costs each terminal.
    a1, a2 = alpha[0] * math.log(2) / g1, alpha[1] * math.log(2) / g2

    # Cases 2 to 4: one terminal water-fills, and silence meets the other's KKT inequality.
    alone1, alone2 = max((w1 + w3) / a1, 1.0), max((w2 + w3) / a2, 1.0)
    if a2 >= w2 + w3 / alone1:
        return t * (alone1 - 1) / g1, 0.0
    if a1 >= w1 + w3 / alone2:
        return 0.0, t * (alone2 - 1) / g2

    # Case 1. With s = 1 + x/t the appendix's equation is Σ own·s/(s − pole) = s + 1. Each term
    # falls on both sides of its pole, so all roots are real and only the largest is above both.
    own1, own2, pole1, pole2 = w1 / a1, w2 / a2, w3 / a1, w3 / a2
    s, _, _ = cardano(
        1 - pole1 - pole2 - own1 - own2,
        pole1 * pole2 - pole1 - pole2 + own1 * pole2 + own2 * pole1,
        pole1 * pole2,
    )
    # A terminal whose λ is 0 has its pole at s. Its power is what the other leaves of x.
    if pole1 <= pole2:
        heard1 = own1 * s / (s - pole1) - 1
        heard2 = s - 1 - heard1
    else:
        heard2 = own2 * s / (s - pole2) - 1
        heard1 = s - 1 - heard2
    return t * heard1 / g1, t * heard2 / g2
