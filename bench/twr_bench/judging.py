"""Everything that can be wrong with a solution, found by `twr.score` and `twr.bound` alone."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

import twr
from twr import strategies
from twr.checks.scoring import MISSED, ROUNDING
from twr.model.answer import relative_gap

Asked = Mapping[str, Any]
"""The keyword arguments of `twr.solve` that state a problem."""

INACCURATE = "inaccurate"
"""The fault of an answer that is true in all it says, but short of the tolerance."""


class Evidence(NamedTuple):
    """What a solution's allocation achieves and its multipliers prove."""

    feasible: bool
    value: float | Decimal
    bound: float | Decimal
    allowance: float = ROUNDING
    """How far this bound and the solver's may differ by rounding."""


def evidence(
    asked: Asked, solution: twr.Solution, slack: float = ROUNDING, score: twr.Score | None = None
) -> Evidence:
    """Recompute both, or only the bound if the allocation's `score` is known.

    `slack` is the relative excess over a limit that counts as rounding.
    """
    score = score or twr.score(**asked, t=solution.shares, powers=solution.powers)
    # A plain pair does not know its problem, so the solver has no say in what is bounded.
    bound = twr.bound(**asked, multipliers=(*solution.multipliers,))
    excess = max((x for rule, x in score.violations.items() if rule != MISSED), default=0)
    # Within rounding of a target rate, a solver may admit to a miss that the score forgives.
    admitted = MISSED in score.violations and math.isinf(solution.value)
    return Evidence(excess <= slack, solution.value if admitted else score.value, bound)


def faults(
    asked: Asked,
    solution: twr.Solution,
    tol: float,
    slack: float = ROUNDING,
    score: twr.Score | None = None,
) -> list[str]:
    """What is wrong with `solution` as the answer to `asked`."""
    numbers = solution.shares, solution.powers, *solution.multipliers
    if not np.isfinite(np.concatenate(numbers, axis=None)).all() or math.isnan(solution.bound):
        return ["not finite"]
    found = evidence(asked, solution, slack, score)
    return findings(solution, found, tol, strategies.get(asked["strategy"]).convex)


def findings(solution: twr.Solution, found: Evidence, tol: float, convex: bool = True) -> list[str]:
    """The claims of `solution` that the evidence does not bear out.

    The status "infeasible" is the claim of an infinitely bad bound, and needs proof like any other.
    """
    status, form = solution.status, solution.objective.form
    minimises = form.minimises
    # A rate that is what a floor leaves of a limit has no more digits than that floor has.
    digits = 8 * math.ulp(sum(form.floors)) * max((flow.worth for flow in form.flows), default=0)
    gap = relative_gap(float(found.value), float(found.bound), minimises)
    settled = status in (twr.Status.OPTIMAL, twr.Status.INFEASIBLE)
    # Where the problem is not convex, target rates may be neither met nor refuted.
    excused = not convex and (status == twr.Status.LOCAL or math.isinf(solution.value))
    holds = {
        "infeasible": found.feasible,
        "misstated value": math.isclose(
            found.value, solution.value, rel_tol=ROUNDING, abs_tol=digits
        ),
        "unproven bound": not beyond(found.bound, solution, found.allowance),
        "false bound": not beyond(found.value, solution) and not beyond(solution.value, solution),
        "false optimal": status != twr.Status.OPTIMAL or gap <= tol + found.allowance,
        INACCURATE: settled or excused,
    }
    return [fault for fault, good in holds.items() if not good]


def beyond(value: float | Decimal, solution: twr.Solution, allowance: float = 0.0) -> bool:
    """Whether `value` is better than the solution's bound, by more than a relative allowance."""
    if solution.objective.form.minimises:
        return not value >= solution.bound * (1 - allowance)
    return not value <= solution.bound * (1 + allowance)
