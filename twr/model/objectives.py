"""What can be optimised."""

import math


def direction(rho: float) -> tuple[float, float]:
    """(R12, R21) per unit of the objective, which is R12, or R21 when rho is infinite."""
    return (0.0, 1.0) if rho == math.inf else (1.0, rho)
