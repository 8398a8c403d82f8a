"""The appendix's closed form for p1 and p2, by a cubic equation. It holds for any λ.

The standard dual method needs it. Algorithm 4 does not, as it only visits λ with λ1·λ2 = 0.
"""

import numpy as np
from numpy.polynomial import chebyshev

from twr.kernels.jit import lean_inline
from twr.kernels.simd import Vec, anywhere, fma, maximum, minimum, splat, sqrt, where
from twr.solvers.algorithm4.four_cases import Pair, Weights
from twr.solvers.algorithm4.links import positive_root

# cos(θ/3) as a polynomial in z = 2·cos(θ/2) − 1, good to rounding, as vectors have no arccosine.
# Each row holds an even and an odd power's coefficient, from the highest down.
_NODES = chebyshev.chebpts1(18)
_SERIES = chebyshev.chebfit(_NODES, np.cos(2 / 3 * np.arccos((_NODES + 1) / 2)), _NODES.size - 1)
_THIRD_ANGLE = chebyshev.cheb2poly(_SERIES).reshape(-1, 2)[::-1].copy()


@lean_inline
def cardano(a: Vec, b: Vec, c: Vec) -> Vec:
    """The largest root of x³ + a·x² + b·x + c, given that all three are real."""
    shift = a * (1 / 3)
    square = shift * shift - b * (1 / 3)  # −p/3
    radius = sqrt(square)
    cosine = (0.5 * (shift * b - c) - shift * shift * shift) / (square * radius)
    z = sqrt(maximum(2.0 + 2.0 * cosine, 0.0)) - 1.0
    even, odd = splat(0.0), splat(0.0)
    for row in range(len(_THIRD_ANGLE)):
        even, odd = fma(even, z * z, _THIRD_ANGLE[row, 0]), fma(odd, z * z, _THIRD_ANGLE[row, 1])
    return 2.0 * radius * fma(odd, z, even) - shift  # Misprint 7: θ/3 in this root too.


@lean_inline
def _both_send(own1: Vec, own2: Vec, pole1: Vec, pole2: Vec) -> tuple[Vec, Vec]:
    """Case 1. With s = 1 + x/t, the appendix's equation is Σ own/(s − pole) = 1 + 1/s.

    Each term falls on both sides of its pole, so all roots are real and only the largest is above
    both poles. The unknown here is its distance d from the higher pole, which is tiny for a tiny λ.
    """
    first = pole1 > pole2
    pole, near, owns = maximum(pole1, pole2), where(first, own1, own2), own1 + own2
    apart = pole - minimum(pole1, pole2)
    s = pole + cardano(
        apart + pole + 1.0 - owns, apart * (pole + 1.0 - near) - owns * pole, -near * apart * pole
    )
    # Cardano's formula cancels for a small d. With 1/s known, a quadratic gives d all its digits.
    right = 1.0 + 1.0 / s
    d = positive_root(right, right * apart - owns, near * apart)
    s = pole + d
    heard_near, heard_far = near * s / d, where(first, own2, own1) * s / (d + apart)
    # The stronger signal is what the weaker leaves of x, so that their sum is exact at a tie.
    weaker = heard_near < heard_far
    heard_near, heard_far = (
        where(weaker, heard_near, s + 1.0 - heard_far),
        where(weaker, s + 1.0 - heard_near, heard_far),
    )
    return where(first, heard_near, heard_far), where(first, heard_far, heard_near)


@lean_inline
def cubic_snrs(g1: Vec, g2: Vec, weights: Weights, alpha: Pair) -> tuple[Vec, Vec]:
    """The g1·p1/t and g2·p2/t that maximise the multiple-access Lagrangian."""
    w1, w2, w3 = weights
    worth1, worth2 = g1 * (1 / alpha[0]), g2 * (1 / alpha[1] if alpha[1] > 0 else 0.0)
    own1, own2, pole1, pole2 = w1 * worth1, w2 * worth2, w3 * worth1, w3 * worth2
    heard1, heard2 = maximum(own1 + pole1, 1.0), maximum(own2 + pole2, 1.0)
    if w3 > 0:
        # Cases 2 to 4: one terminal water-fills, and silence meets the other's KKT inequality.
        sends1, sends2 = pole1 > (1.0 - own1) * heard2, pole2 > (1.0 - own2) * heard1
        heard1, heard2 = where(sends2, 1.0, heard1), where(sends2, heard2, 1.0)
        both = sends1 & sends2
        if anywhere(both):
            shared1, shared2 = _both_send(own1, own2, pole1, pole2)
            heard1, heard2 = where(both, shared1, heard1), where(both, shared2, heard2)
    return maximum(heard1 - 1.0, 0.0), maximum(heard2 - 1.0, 0.0)
