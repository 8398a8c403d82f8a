"""Statistics on plain arrays. A failure is an infinite time, and NaN is a missing measurement."""

from typing import NamedTuple

import numpy as np

from twr.model.validation import Array

RISE = 10
"""From this multiple of the shortest time, the fixed cost of a call is at most a tenth."""

_FEWEST_SIZES = 3
_RESAMPLES = 2000


class Fit(NamedTuple):
    """A power law in N, with a 95% bootstrap interval of its exponent."""

    exponent: float
    low: float
    high: float
    smallest: int
    largest: int
    last_step: float
    """The exponent between `largest` and the nearest size of at most half of it."""


class Crossing(NamedTuple):
    """Where a ratio that is measured at several sizes comes to stay above 1."""

    n: float | None
    """None if it is not above 1 at the largest size."""
    from_start: bool


def median(values: Array) -> Array:
    """Along the last axis. Failures rank as the slowest: they raise it, and are not dropped."""
    ranked = np.sort(values, axis=-1)  # NaN goes last.
    count = np.sum(~np.isnan(values), axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ranked, i, axis=-1) for i in ((count - 1) // 2, count // 2))
    return np.asarray((low + high)[..., 0] / 2)


def geometric_mean(values: Array) -> float:
    return float(np.exp(np.mean(np.log(values))))


def fit_exponent(sizes: Array, values: Array, rise: float = RISE) -> Fit | None:
    """Fit the medians of `values`, of shape (sizes, instances), over the larger sizes.

    Fixed costs flatten the small sizes. So of the sizes with a finite median, the fit takes those
    in the upper half on a log scale, from where the median is `rise` times the smallest, and at
    least three. The bootstrap resamples both the sizes and the instances, so that the interval
    covers curvature as well as noise.
    """
    medians = median(values)
    usable = np.isfinite(medians) & (medians > 0)
    if usable.sum() < _FEWEST_SIZES:
        return None
    reached = sizes[usable]
    risen = reached[medians[usable] >= rise * medians[usable].min()].min(initial=np.inf)
    start = max(np.sqrt(reached[0] * reached[-1]), risen)
    usable &= sizes >= min(start, reached[-_FEWEST_SIZES])
    sizes, values, medians = sizes[usable], values[usable], medians[usable]
    x, y = np.log(sizes), np.log(medians)

    rng = np.random.default_rng(0)
    rows = rng.integers(len(sizes), size=(_RESAMPLES, len(sizes)))
    columns = rng.integers(values.shape[1], size=(_RESAMPLES, values.shape[1]))
    with np.errstate(all="ignore"):
        slopes = _slope(x[rows], np.log(median(values[rows[..., None], columns[:, None]])))
    low, high = np.percentile(slopes[np.isfinite(slopes)], [2.5, 97.5])

    before = max(int(np.searchsorted(sizes, sizes[-1] / 2, side="right")) - 1, 0)
    last_step = (y[-1] - y[before]) / (x[-1] - x[before])
    exponent = float(_slope(x, y))
    low, high = min(low, exponent), max(high, exponent)
    return Fit(exponent, float(low), float(high), int(sizes[0]), int(sizes[-1]), float(last_step))


def _slope(x: Array, y: Array) -> Array:
    """Least squares along the last axis, over the finite `y`; NaN where those have one `x`."""
    good = np.isfinite(y)
    centre = np.sum(x * good, axis=-1, keepdims=True) / good.sum(axis=-1, keepdims=True)
    offsets = (x - centre) * good
    spread = np.sum(offsets**2, axis=-1)
    spread = np.where(spread > 1e-12, spread, np.nan)
    return np.asarray(np.sum(offsets * np.where(good, y, 0), axis=-1) / spread)


def crossing(sizes: Array, ratios: Array) -> Crossing:
    """Interpolate on log axes; next to a ratio of 0 or infinity, take the larger size."""
    behind = np.flatnonzero(ratios <= 1)
    if behind.size == 0:
        return Crossing(float(sizes[0]), True)
    i = behind[-1]
    if i == len(sizes) - 1:
        return Crossing(None, False)
    if ratios[i] == 0 or np.isinf(ratios[i + 1]):
        return Crossing(float(sizes[i + 1]), False)
    logarithm = np.interp(0, np.log(ratios[i : i + 2]), np.log(sizes[i : i + 2]))
    return Crossing(float(np.exp(logarithm)), False)


def profile(times: Array) -> Array:
    """Dolan and Moré's ratios: each time over its instance's best. Shape (instances, solvers)."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(times), times / times.min(axis=1, keepdims=True), np.inf)
