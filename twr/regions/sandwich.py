"""How far a region can reach beyond the polygon through some of its boundary points.

Scale both axes so that the region ends at 1 on each, and name a ray by its direction (1 − s, s).
If the boundary meets that ray at (1 − s, s) / g(s), then straight edges of the region are straight
pieces of the gauge g, and the region is convex exactly when g is. So the polygon is the linear
interpolant of g, and whatever bounds g from below bounds the region from outside.
"""

from typing import NamedTuple

import numpy as np

from twr.model.validation import Array

# A chord to the nearest point is the tightest, unless the two are so close that their gaps tilt it.
_NEIGHBOURS = 4


class Edges(NamedTuple):
    """One entry for each edge of the polygon."""

    error: Array
    """The most by which a rate on a ray through the edge can exceed the edge's, relatively."""
    apex: Array
    """Where that is, from 0 to 1 along the edge. At a corner, this is where the corner lies."""


def certify(s: Array, achieved: Array, proven: Array) -> Edges:
    """Errors for a convex region, whose gauge at `s` lies between `proven` and `achieved`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        left = _least_slope(s, achieved, proven, _NEIGHBOURS)
        right = -_least_slope(1 - s[::-1], achieved[::-1], proven[::-1], _NEIGHBOURS)[::-1]
        return _between(s, achieved, proven, left, right)


def estimate(s: Array, gauge: Array) -> Edges:
    """Errors for a region that need not be convex, from how it bends near each edge.

    Such a boundary is a chain of arcs with notches between them, so it can seem straight at one
    vertex by chance. Each vertex therefore counts with twice the sharpest bend of the three there.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = np.diff(gauge) / np.diff(s)
        bend = np.pad(np.abs(np.diff(slope)), 1)
        sharpest = np.maximum.reduce([bend[:-2], bend[1:-1], bend[2:]])
        bend = np.pad(2 * sharpest, 1, constant_values=np.inf)
        left = np.maximum(slope - bend[:-1], _least_slope(s, gauge, gauge, 0))
        mirrored = _least_slope(1 - s[::-1], gauge[::-1], gauge[::-1], 0)
        right = np.minimum(slope + bend[1:], -mirrored[::-1])
        return _between(s, gauge, gauge, left, right)


def _least_slope(s: Array, achieved: Array, proven: Array, neighbours: int) -> Array:
    """For each edge, the slope of a line from `proven` at its start that stays below the gauge."""
    # Either rate can always be lowered, so R12 cannot grow along the boundary: no convexity needed.
    slope = -proven / (1 - s)
    for k in range(1, neighbours + 1):
        # Past its ends, a chord of a convex function lies below it.
        slope[k:] = np.fmax(slope[k:], (proven[k:] - achieved[:-k]) / (s[k:] - s[:-k]))
    return slope[:-1]


def _between(s: Array, achieved: Array, proven: Array, left: Array, right: Array) -> Edges:
    """Compare each edge with the higher of two lines, of these slopes, through its ends."""
    width = np.diff(s)
    crossing = (proven[1:] - proven[:-1] - right * width) / ((left - right) * width)
    apex = np.clip(np.nan_to_num(crossing, nan=0.5), 0, 1)
    # A ratio of linear functions is monotone, so it peaks at an end or where the lines cross.
    at = np.stack([np.zeros_like(apex), apex, np.ones_like(apex)])
    chord = achieved[:-1] * (1 - at) + achieved[1:] * at
    floor = np.maximum(proven[:-1] + left * width * at, proven[1:] - right * width * (1 - at))
    ratio = np.where((floor > 0) & np.isfinite(chord), chord / floor, np.inf)
    return Edges(np.maximum(ratio.max(axis=0) - 1, 0), apex)
