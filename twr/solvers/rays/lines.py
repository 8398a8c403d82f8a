"""What one or two lines above the rate region prove about the best sum rate."""

import math
from typing import NamedTuple

from twr.kernels.jit import lean


class Goal(NamedTuple):
    """Maximise c12·R12 + c21·R21, with R12 ≥ f12 and R21 ≥ f21."""

    c12: float
    c21: float
    f12: float
    f21: float


class Line(NamedTuple):
    """A solved ray: the rates that it reached, and its line w12·R12 + w21·R21 ≤ level."""

    rho: float
    r12: float
    r21: float
    w12: float
    w21: float
    level: float


class Proof(NamedTuple):
    """A bound, the rates at which it is tight, and the mixture of two lines that gives it."""

    bound: float
    r12: float
    r21: float
    first: float
    second: float


@lean
def favours_r21(goal: Goal, line: Line) -> bool:
    """Whether the objective grows along the line as R21 does."""
    return goal.c21 * line.w12 > goal.c12 * line.w21


@lean
def alone(goal: Goal, line: Line) -> Proof:
    """Along one line, the best is at a floor."""
    r12, r21 = goal.f12, goal.f21
    left = line.level - line.w12 * r12 - line.w21 * r21
    if left < 0:
        return Proof(-math.inf, r12, r21, 1.0, 0.0)
    if goal.c12 == 0 or favours_r21(goal, line):
        r21 += left / line.w21
    else:
        r12 += left / line.w12
    bound = goal.c12 * r12 + goal.c21 * r21
    return Proof(bound if bound < math.inf else math.inf, r12, r21, 1.0, 0.0)


@lean
def together(goal: Goal, low: Line, high: Line) -> Proof:
    """The mixture of two lines that is level with the objective, if there is one."""
    first = goal.c12 * high.w21 - goal.c21 * high.w12
    second = goal.c21 * low.w12 - goal.c12 * low.w21
    cross = low.w12 * high.w21 - low.w21 * high.w12
    if not (cross > 0 and first >= 0 and second >= 0):
        return Proof(math.inf, math.nan, math.nan, 0.0, 0.0)
    # Between nearly parallel lines these differences lose digits. So the bound is that of the
    # mixture as it turns out, which is a true line whatever its two parts are.
    w12, w21 = first * low.w12 + second * high.w12, first * low.w21 + second * high.w21
    mixed = Line(math.nan, 0.0, 0.0, w12, w21, first * low.level + second * high.level)
    r12 = (low.level * high.w21 - high.level * low.w21) / cross
    r21 = (high.level * low.w12 - low.level * high.w12) / cross
    return Proof(alone(goal, mixed).bound, r12, r21, first / cross, second / cross)
