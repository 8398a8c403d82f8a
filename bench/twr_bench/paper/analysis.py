"""Quantities that both the claims and the figures derive from the tables."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from twr import strategies
from twr.model.objectives import direction
from twr.model.validation import Array
from twr_bench.paper.study import N

_RESAMPLES = 2000


class Crossing(NamedTuple):
    """The SNR up to which one mean rate stays above another, with a 95% interval."""

    snr_db: float
    low: float
    high: float

    def __str__(self) -> str:
        if not np.isfinite(self.snr_db):
            return "the end of the range" if self.snr_db > 0 else "no SNR of the range"
        return f"{self.snr_db:.1f} dB ({self.low:.1f} to {self.high:.1f})"


def by_fade(table: pd.DataFrame, values: pd.Series, across: str = "snr_db") -> pd.DataFrame:
    """`values` with a row for each fade and a column for each value of `across`."""
    return table.assign(value=values).pivot(index="fade", columns=across, values="value")


def half_width(samples: pd.DataFrame) -> pd.Series:
    """Half of the 95% interval of each column's mean."""
    return samples.sem() * stdtrit(len(samples) - 1, 0.975)


def multiplexing_gain(strategy: str, rho: Array) -> Array:
    """The limit of rate / log2(power) that the paper derives, on these rays."""
    d12, d21 = direction(rho)
    longer = np.maximum(d12, d21)
    square = not strategies.get(strategy).limits_sum
    return np.asarray(N / (2 * longer) if square else N / (d12 + d21 + longer))


def slopes(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Bits gained for each doubling of power, by fade and rho, between the table's two SNRs."""
    low, high = table.snr_db.min(), table.snr_db.max()
    parts = (table[table.snr_db == level] for level in (low, high))
    before, after = (by_fade(rows, rows[name], "rho") for rows in parts)
    return (after - before) / ((high - low) / 10 * np.log2(10))


def crossing(lead: pd.DataFrame) -> Crossing:
    """Where the mean of `lead` first falls to zero, from left to right.

    The interval resamples whole fades.
    """
    levels, values = lead.columns.to_numpy(float), lead.to_numpy()
    generator = np.random.default_rng(0)
    resampled = [
        _first_zero(levels, values[generator.integers(len(values), size=len(values))].mean(axis=0))
        for _ in range(_RESAMPLES)
    ]
    low, high = np.quantile(resampled, [0.025, 0.975], method="inverted_cdf")
    return Crossing(_first_zero(levels, values.mean(axis=0)), low, high)


def _first_zero(levels: Array, means: Array) -> float:
    if (means > 0).all():
        return np.inf
    i = int(np.argmin(means > 0))
    if i == 0:
        return -np.inf
    return float(np.interp(0, [means[i], means[i - 1]], [levels[i], levels[i - 1]]))
