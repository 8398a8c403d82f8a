"""Statistics on plain arrays. A failure is an infinite time, and NaN is a missing measurement."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from twr.model.validation import Array

Kinds: TypeAlias = NDArray[np.int_]
"""A number for each instance, which is the same for those that are drawn alike."""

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


def fitted_sizes(sizes: Array, values: Array, rise: float = RISE) -> NDArray[np.bool_]:
    """Which rows of `values`, of shape (sizes, instances), an exponent is fitted on.

    Fixed costs flatten the small sizes. So of the sizes with a finite median, these are the upper
    two thirds on a log scale, from where the median is `rise` times the smallest, and at least
    three.
    """
    medians = median(values)
    usable = np.isfinite(medians) & (medians > 0)
    if usable.sum() < _FEWEST_SIZES:
        return np.zeros_like(usable)
    reached = sizes[usable]
    risen = reached[medians[usable] >= rise * medians[usable].min()].min(initial=np.inf)
    start = max(np.cbrt(reached[0] ** 2 * reached[-1]), risen)
    return np.asarray(usable & (sizes >= min(start, reached[-_FEWEST_SIZES])))


def fit_exponent(
    sizes: Array, values: Array, rise: float = RISE, kinds: Kinds | None = None
) -> Fit | None:
    """`power_law` over the `fitted_sizes`."""
    chosen = fitted_sizes(sizes, values, rise)
    return power_law(sizes[chosen], values[chosen], kinds)


def power_law(sizes: Array, values: Array, kinds: Kinds | None = None) -> Fit | None:
    """Fit the geometric means of the finite `values`, of shape (sizes, instances).

    With geometric means, the exponent of a product is the sum of its factors' exponents. The
    bootstrap resamples both the sizes and the instances, so that the interval covers curvature as
    well as noise. The design fixes how many instances there are of each of the `kinds`, so a
    resample keeps those numbers.
    """
    with np.errstate(all="ignore"):
        logs = np.log(values)
        usable = np.isfinite(logs).any(axis=1)
        if usable.sum() < _FEWEST_SIZES:
            return None
        sizes, logs = sizes[usable], _levelled(logs[usable])
        x, y = np.log(sizes), _finite_mean(logs)
        rng = np.random.default_rng(0)
        rows = rng.integers(len(sizes), size=(_RESAMPLES, len(sizes)))
        kinds = np.zeros(logs.shape[1], int) if kinds is None else kinds
        groups = (np.flatnonzero(kinds == kind) for kind in np.unique(kinds))
        columns = np.hstack([rng.choice(group, (_RESAMPLES, group.size)) for group in groups])
        means = np.array([_finite_mean(row[columns]) for row in logs]).T
        slopes = _slope(x[rows], np.take_along_axis(means, rows, axis=1))
    low, high = np.percentile(slopes[np.isfinite(slopes)], [2.5, 97.5])

    before = max(int(np.searchsorted(sizes, sizes[-1] / 2, side="right")) - 1, 0)
    last_step = (y[-1] - y[before]) / (x[-1] - x[before])
    exponent = float(_slope(x, y))
    low, high = min(low, exponent), max(high, exponent)
    return Fit(exponent, float(low), float(high), int(sizes[0]), int(sizes[-1]), float(last_step))


def product(first: Fit, second: Fit) -> Fit:
    """The fit of a product whose factors were measured apart, over the sizes of the second."""
    exponent = first.exponent + second.exponent
    below = math.hypot(first.exponent - first.low, second.exponent - second.low)
    above = math.hypot(first.high - first.exponent, second.high - second.exponent)
    span = second.smallest, second.largest
    last_step = first.last_step + second.last_step
    return Fit(exponent, exponent - below, exponent + above, *span, last_step)


def _levelled(logs: Array) -> Array:
    """Take each instance's own level out of its column.

    Otherwise the mean would fall at the sizes that only the easy instances reached. Without gaps,
    this changes no slope.
    """
    known = np.isfinite(logs)
    # Least squares for a term by size plus a term by instance, with the second eliminated.
    normal = np.diag(known.sum(axis=1)) - (known / np.maximum(known.sum(axis=0), 1)) @ known.T
    centred = np.where(known, logs - _finite_mean(logs.T), 0)
    by_size = np.linalg.lstsq(normal, centred.sum(axis=1), rcond=1e-10)[0]
    return np.asarray(logs - _finite_mean(logs.T - by_size))


def _finite_mean(values: Array) -> Array:
    good = np.isfinite(values)
    return np.asarray(np.where(good, values, 0).sum(axis=-1) / good.sum(axis=-1))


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
