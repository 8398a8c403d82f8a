"""The rates of amplify-and-forward, and its equal-power form, which needs no solver."""

from typing import Any, cast

import numpy as np

from twr.model.validation import Array
from twr.strategies.af import Amplifier
from twr_reference.clock import Stopwatch
from twr_reference.scaling import Point, Run, Scaled


def end_to_end_snrs(problem: Scaled, x1: Any, x2: Any, xr: Any) -> list[tuple[float, Any]]:
    """The share and the SNRs of each direction in use. The powers are arrays or symbols."""
    heard1, heard2 = x1 * problem.up1, x2 * problem.up2
    amplification = xr / (heard1 + heard2 + cast(Amplifier, problem.strategy.formula).noise)
    to2, to1 = amplification * problem.down2, amplification * problem.down1
    snrs = 2 * heard1 * to2 / (1 + to2), 2 * heard2 * to1 / (1 + to1)
    return [(share, snr) for share, snr in zip(problem.shares, snrs, strict=True) if share > 0]


def amplified_rate(problem: Scaled, x: Array) -> float:
    """The objective at the powers `x`, of shape (3, N)."""
    directions = end_to_end_snrs(problem, *x)
    return min(float(np.log1p(snr).sum()) / (2 * share) for share, snr in directions)


def run(problem: Scaled, tol: float | None = None) -> Run:
    """Evaluate the rate at equal powers, which is exact whatever `tol` is."""
    watch = Stopwatch()
    x = np.ones((3, problem.n))
    point = Point(amplified_rate(problem, x), 0.5, x)
    return Run(point, True, "evaluated", watch.read())
