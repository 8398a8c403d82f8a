"""`twr.region`: solve on more and more rays, each where the polygon is least certain."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twr.kernels.threads import cores
from twr.model.answer import InaccurateWarning
from twr.model.channel import Channel
from twr.model.objectives import direction
from twr.model.validation import Array, check_number
from twr.posing import pose
from twr.regions import sandwich
from twr.regions.boundary import Region
from twr.regions.points import Points, join, solve_points
from twr.strategies.definition import Strategy

_MIN_TOL = 1e-7  # Well above the gap of one solve.
_MAX_POINTS = 10_000
_FIRST_EDGES = 16
_MARGIN = 1 / 64  # A new ray keeps this share of an edge from either end, so every split gains.
_NARROWEST = 1e-9


def region(
    channel: Channel,
    power: ArrayLike | None = None,
    strategy: str | Strategy = "df",
    *,
    total: float | None = None,
    shares: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    tol: float = 1e-4,
    max_points: int = _MAX_POINTS,
) -> Region:
    """Trace the boundary of a strategy's rate region, from the R12 axis to the R21 axis.

    Args:
        channel: gains over noise, of shape (N,).
        power: the budget of every node, or (P1, P2, PR).
        strategy: as for `twr.solve`, and so are `total`, `shares` and `mask`.
        tol: the relative error of the polygon to aim for, 1e-7 or more. See `Region.error`.
        max_points: the most points to solve for, from 2 to 10,000.

    Returns:
        The polygon. If its error exceeds `tol`, or a solve was inaccurate, an `InaccurateWarning`
        is issued too.

    Raises:
        ValueError: an argument is not valid; the message names it.
    """
    found = trace(
        channel, power, strategy, tol, max_points, cores(), total=total, shares=shares, mask=mask
    )
    warn_if_inaccurate(found, tol)
    return found


def warn_if_inaccurate(found: Region, tol: float) -> None:
    """Issue one warning for all that keeps a region from being what was asked for."""
    faults = []
    if found.error > tol:
        faults.append(f"the polygon's error is {found.error:.1e}, above tol = {tol:g}")
    if count := np.count_nonzero(found.status == "inaccurate"):
        faults.append(f"{count} of {len(found)} solves are inaccurate")
    if faults:
        warnings.warn(f"{found.strategy}: {'; '.join(faults)}", InaccurateWarning, stacklevel=3)


def trace(
    channel: Channel,
    power: ArrayLike | None,
    strategy: str | Strategy,
    tol: float,
    max_points: int = _MAX_POINTS,
    threads: int = 1,
    progress: Callable[[Region], None] | None = None,
    **limits: Any,
) -> Region:
    """`region` without the warning. `progress` sees the polygon after each round."""
    problem = pose(channel, power, strategy=strategy, **limits)
    budgets, strategy = problem.power, problem.strategy
    limits = {name: value for name, value in limits.items() if value is not None}
    _check_limits(tol, max_points)
    convex = strategy.convex
    s, rho = np.array([0.0, 1.0]), np.array([0.0, math.inf])
    points = solve_points(channel, budgets, rho, strategy, threads, **limits)
    end12, end21 = map(float, points.rate)
    if not (end12 > 0 and 1e-290 < end21 / end12 < 1e290):
        # The region is a piece of one axis, or thinner than any rho can resolve.
        return Region(strategy, rho, points, _sliver_error(points, convex), convex)

    while True:
        if not convex:
            points = _lift(rho, points)
        r12, r21 = points.rates(rho)
        with np.errstate(divide="ignore"):
            gauge = 1 / (r12 / end12 + r21 / end21)
        gap = points.gap if convex else np.zeros_like(gauge)
        with np.errstate(invalid="ignore"):
            proven = np.nan_to_num(gauge * (1 - gap))
        edges = sandwich.certify(s, gauge, proven) if convex else sandwich.estimate(s, gauge)
        # An estimate says nothing of features finer than those that were looked for.
        error = max(float(edges.error.max()), 0.0 if convex else tol)
        found = Region(strategy, rho, points, error, convex)
        if progress:
            progress(found)
        new = _next_rays(s, edges, gap, tol, max_points - s.size)
        if not new.size:
            return found
        ratios = new / (1 - new) * (end21 / end12)
        points = join([points, solve_points(channel, budgets, ratios, strategy, threads, **limits)])
        order = np.argsort(np.append(s, new))
        s, rho = np.append(s, new)[order], np.append(rho, ratios)[order]
        points = Points._make(values[order] for values in points)


def _check_limits(tol: float, max_points: int) -> None:
    if not _MIN_TOL <= check_number("tol", tol) < 1:
        raise ValueError(f"tol must be at least {_MIN_TOL:g} and below 1, got {tol}")
    if not isinstance(max_points, int | np.integer) or not 2 <= max_points <= _MAX_POINTS:
        raise ValueError(
            f"max_points must be an integer from 2 to {_MAX_POINTS}, got {max_points!r}"
        )


def _sliver_error(ends: Points, convex: bool) -> float:
    """The error of the edge between the two axes, which is at least half of any region."""
    gap = float(ends.gap.max()) if convex else 0.0
    return (2 if ends.rate.all() else 1) / (1 - gap) - 1 if gap < 1 else math.inf


def _next_rays(s: Array, edges: sandwich.Edges, gap: Array, tol: float, room: int) -> Array:
    """At most `room` new rays, for the worst edges that another point can improve."""
    if s.size == 2:  # Even rays to start with, so that t is sampled along straight edges too.
        return np.linspace(0, 1, min(_FIRST_EDGES, room + 1) + 1)[1:-1]
    width = np.diff(s)
    # No point between two inaccurate solves removes the error that their own gaps cause.
    worst_gap = np.maximum(gap[:-1], gap[1:])
    with np.errstate(divide="ignore"):
        floor = np.maximum(tol, 2 * worst_gap / (1 - worst_gap))
    loose = np.flatnonzero((edges.error > floor) & (width > _NARROWEST))
    chosen = loose[np.argsort(-edges.error[loose], kind="stable")[:room]]
    return s[chosen] + width[chosen] * np.clip(edges.apex[chosen], _MARGIN, 1 - _MARGIN)


def _lift(rho: Array, points: Points) -> Points:
    """Raise each poor local optimum to what another ray's allocation achieves on its ray.

    That makes the boundary monotone, so a jump between two local optima is a corner to be found
    and not an error that never shrinks.
    """
    r12, r21 = points.rates(rho)
    d12, d21 = direction(rho)
    # A point on a later ray has R21 to spare on this one, and an earlier point has R12 to spare.
    later, earlier = np.maximum.accumulate(r12[::-1])[::-1], np.maximum.accumulate(r21)
    by_later = np.divide(later, d12, where=d12 > 0, out=np.zeros_like(later))
    by_earlier = np.divide(earlier, d21, where=d21 > 0, out=np.zeros_like(earlier))
    return points._replace(rate=np.maximum.reduce([points.rate, by_later, by_earlier]))
