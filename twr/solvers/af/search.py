"""The search over local optima."""

from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from twr.kernels.blocks import new_table
from twr.model.validation import Array
from twr.solvers.af.dual import minimise
from twr.solvers.af.local import climb
from twr.solvers.af.moves import concentrations, neighbours, strengths
from twr.solvers.af.pricing import PROFIT
from twr.solvers.af.rounding import Market, roundings
from twr.solvers.af.system import ROWS

_DUAL_PASSES = 60
_NEGLIGIBLE = 3e-7
"""A gain, relative to the rate, that is not worth another start."""
_WIDE_GAP = 1e-3
"""The relative gap above which the roundings are not trusted to have found the best."""
_BARRIERS = (1e-6, 1e-2)


class Peak(NamedTuple):
    """Where a local search ended."""

    value: float
    converged: bool
    powers: Array
    multipliers: Array


class Search:
    """The best local optimum so far, and the best multipliers. Units are those of `pricing`."""

    def __init__(self, gains: Array, shares: Array, tol: float) -> None:
        self._gains, self._shares, self._tol = gains, shares, tol
        self._table = new_table(gains, ROWS)
        n = gains.shape[1]
        # No two subcarriers start quite alike, or a flat channel could rest on a saddle.
        self._jitter = 1 + 1e-3 * (np.arange(n) * 0.618034 % 1)
        self.multipliers = _first_guess(gains, shares)
        self._options = np.zeros((4, PROFIT + 1, n))
        self.estimate, self.passes = minimise(
            gains, shares, self.multipliers, self._options[:3], _DUAL_PASSES
        )
        self.best = Peak(0.0, False, np.ones((3, n)), self.multipliers)

    def run(self) -> None:
        """Try the starts. Their number falls as N grows, like the part one subcarrier plays."""
        n = self._gains.shape[1]
        market = Market(self._shares, self.multipliers, self._options)
        for powers, loss, regret in islice(roundings(market), min(max(1024 // n, 4), 12)):
            if self.estimate - loss > self.best.value * (1 + _NEGLIGIBLE):
                self._try(powers, min(max(regret / self.estimate, _BARRIERS[0]), _BARRIERS[1]))
            if self._within(_NEGLIGIBLE):
                break
        if not self._within(_WIDE_GAP):
            self._widen(min(max(4096 // n, 8), 64))
        for barrier in (1e-4, 1e-8):
            if not self.best.converged:
                self._try(self.best.powers, barrier)

    def tightest(self) -> Array:
        """The multipliers of the dual or those of the best peak, whichever promise more."""
        own = self.best.multipliers * (self.multipliers > 0)
        estimate, _ = minimise(self._gains, self._shares, own, self._options[:0], 0)
        self.passes += 1
        # A peak that meets its own estimate is the optimum, whatever the dual's estimate says.
        exact = estimate <= self.best.value * (1 + self._tol)
        return own if exact or estimate < self.estimate else self.multipliers

    def _within(self, gap: float) -> bool:
        return self.best.value >= self.estimate * (1 - gap)

    def _widen(self, starts: int) -> None:
        strength = strengths(self._gains)
        few = np.count_nonzero(self.best.powers[2] > 1e-4) <= 4 or not self.best.converged
        first = chain([np.ones_like(self.best.powers)], concentrations(strength) if few else ())
        for powers in islice(first, starts):
            self._try(powers, _BARRIERS[1])
            starts -= 1
        improved = True
        while improved:
            improved = False
            for powers in islice(neighbours(self.best.powers, strength), starts):
                starts -= 1
                if improved := self._try(powers, _BARRIERS[1]):
                    break

    def _try(self, powers: Array, barrier: float) -> bool:
        """Climb from `powers`. Returns whether that found a clearly higher peak."""
        powers, multipliers = powers * self._jitter, self.multipliers.copy()
        value, converged, passes = climb(
            self._table, self._shares, powers, multipliers, barrier, self._tol
        )
        self.passes += passes
        before = self.best
        if value * (1 + _NEGLIGIBLE * converged) > before.value * (
            1 + _NEGLIGIBLE * before.converged
        ):
            self.best = Peak(value, converged, powers, multipliers)
        return value > before.value * (1 + _NEGLIGIBLE)


def _first_guess(gains: Array, shares: Array) -> Array:
    """A unit of power is worth about the weight at high SNR, and that times the gain at low."""
    up1, up2, down2, down1 = gains.max(axis=1).tolist()
    d12, d21 = shares.tolist()
    worth = [0.3 * gain / (gain + 3) for gain in (up1, up2, max(down2, down1))]
    return np.array([d12, d21, d12 * worth[0], d21 * worth[1], worth[2]])
