"""The door: turn the arguments of a public function into a validated `Problem`."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from twr import strategies
from twr.model.channel import NODES, Channel, check_channel
from twr.model.objectives import OBJECTIVES, Objective, Ray, SumRate
from twr.model.problem import Problem
from twr.model.validation import Array, check_amount, check_power, non_negative, real_array, require
from twr.strategies.definition import Strategy

_EQUAL_RATES = Ray(1.0)
# Shares such as three thirds may add up to a little more than 1.
_ROUNDING = 1e-12


def pose(
    channel: Channel,
    power: ArrayLike | None = None,
    rho: float | None = None,
    strategy: str | Strategy = "df",
    objective: Objective | None = None,
    total: float | None = None,
    shares: ArrayLike | None = None,
    mask: ArrayLike | None = None,
) -> Problem:
    """One problem, from the arguments of `twr.solve`."""
    channel, found = check_channel(channel), strategies.get(strategy)
    budgets = None if power is None else check_power(power)
    if objective is None:
        goal: Objective = _EQUAL_RATES if rho is None else Ray(rho)
        if budgets is not None and total is shares is mask is None:
            return Problem(channel, found, goal, budgets)  # The paper's problem.
    else:
        goal = _objective(objective, rho)
    total = None if total is None else check_amount("total", total)
    return _with_limits(Problem(channel, found, goal, budgets, total), shares, mask)


def pose_batch(
    channel: Channel,
    power: ArrayLike | None = None,
    rho: ArrayLike | None = None,
    strategy: str | Strategy = "df",
    objective: Objective | None = None,
    total: ArrayLike | None = None,
    shares: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    size: int = 1,
) -> Problem:
    """A batch, from the arguments of `twr.solve_batch`. `size` is what its other inputs give."""
    if not isinstance(channel, Channel):
        raise ValueError(f"channel must be a twr.Channel, got {type(channel).__name__}")
    if channel.shape[:-1] == (1,):
        channel = channel[0]
    goal = Ray() if objective is None else _objective(objective, rho)
    given: dict[str, Array] = {}
    if power is not None:
        given["power"] = power_rows(power)
    if isinstance(goal, Ray):
        ratios = real_array("rho", goal.rho if rho is None else rho)
        require("rho", ratios, ratios >= 0, "between 0 and infinity")
        given["rho"] = _column("rho", ratios)
    if total is not None:
        given["total"] = _column("total", non_negative("total", total))
    counts = {"channel": math.prod(channel.shape[:-1])} | {k: len(v) for k, v in given.items()}
    size = max(size, *counts.values())
    if set(counts.values()) - {1, size}:
        raise ValueError(
            f"{_listed(list(counts))} must each give 1 problem or the same number, "
            f"but they give {_listed(list(map(str, counts.values())))}"
        )
    each = {
        name: np.broadcast_to(value, (size, 3) if name == "power" else size).copy()
        for name, value in given.items()
    }
    goal = Ray.each(each["rho"]) if "rho" in each else goal
    found = strategies.get(strategy)
    problem = Problem(channel, found, goal, each.get("power"), each.get("total"), size=size)
    return _with_limits(problem, shares, mask)


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _column(name: str, values: Array) -> Array:
    if values.ndim > 1 or values.size == 0:
        raise ValueError(f"{name} must be one number or have shape (B,), got shape {values.shape}")
    return values.reshape(-1)


def power_rows(power: ArrayLike) -> Array:
    """Budgets for one problem or several, with shape (B, 1) or (B, 3)."""
    budgets = non_negative("power", power)
    rows = budgets[:, None] if budgets.ndim == 1 and budgets.size != 3 else np.atleast_2d(budgets)
    if rows.ndim > 2 or rows.shape[1] not in (1, 3) or rows.size == 0:
        raise ValueError(
            f"power must be one number or have shape (3,), (B,), (B, 1) or (B, 3), "
            f"got shape {budgets.shape}"
        )
    return rows


def _objective(objective: object, rho: object) -> Objective:
    if not isinstance(objective, Objective):
        kinds = ", ".join(f"twr.{kind.__name__}(...)" for kind in OBJECTIVES.values())
        raise ValueError(f"objective must be one of {kinds}, got {objective!r:.60}")
    if rho is not None:
        raise ValueError("give rho or an objective, not both: rho stands for twr.Ray(rho)")
    return objective


def _with_limits(problem: Problem, shares: ArrayLike | None, mask: ArrayLike | None) -> Problem:
    """Add the limits that all problems of a batch share, and see that the problem makes sense."""
    strategy = problem.strategy
    if shares is not None or mask is not None:
        problem = problem._replace(
            shares=None if shares is None else _shares(shares, strategy),
            mask=None if mask is None else _mask(mask, problem.channel.n),
        )
    if problem.total is not None or mask is not None or type(problem.objective) is not Ray:
        _require_offered(problem)
    if problem.power is None and problem.total is None:
        _check_bounded(problem)
    return problem


def _require_offered(problem: Problem) -> None:
    """Refuse an objective or a limit on power that the strategy has no method for."""
    kind: type = type(problem.objective)
    _check_offered(problem.strategy, kind, problem.total is not None, problem.mask is not None)


@lru_cache(maxsize=256)
def _check_offered(strategy: Strategy, kind: type[Objective], total: bool, mask: bool) -> None:
    methods = strategy.methods
    if kind is not SumRate and not any(kind.name in method.objectives for method in methods):
        refused = f"the objective {kind.__name__}"
    elif total and not any("total" in method.options for method in methods):
        refused = "total"
    elif mask and not any("mask" in method.options for method in methods):
        refused = "mask"
    else:
        return
    raise ValueError(f"{refused} is not offered for strategy {strategy.name!r}")


def _shares(shares: ArrayLike, strategy: Strategy) -> tuple[float, ...] | None:
    given, count = non_negative("shares", shares), len(strategy.phases)
    if given.shape != (count,):
        raise ValueError(
            f"shares must be {count} numbers, one for each phase of {strategy.name!r}, "
            f"got shape {given.shape}"
        )
    fixed = tuple(given.tolist())
    if not 0 < math.fsum(fixed) <= 1 + _ROUNDING:
        raise ValueError(f"shares must add up to more than 0 and at most 1, got {sum(fixed):.15g}")
    if strategy.shares is None:
        return fixed
    if fixed != strategy.shares:
        raise ValueError(
            f"shares is not offered for strategy {strategy.name!r}, whose shares are always "
            f"{strategy.shares}"
        )
    return None


def _mask(mask: ArrayLike, n: int) -> Array:
    caps = real_array("mask", mask)
    require("mask", caps, caps >= 0, "non-negative")
    try:
        full = np.array(np.broadcast_to(caps, (3, n)), order="C")
    except ValueError:
        raise ValueError(
            f"mask must broadcast to shape (3, {n}), got shape {caps.shape}; "
            "a cap for each node has shape (3, 1)"
        ) from None
    full.flags.writeable = False
    return full


def _check_bounded(problem: Problem) -> None:
    """Without a budget, a mask or the objective itself must hold the powers down."""
    form = problem.objective.form
    if problem.mask is None:
        if not form.minimises and form.circuit is None:
            general = any("total" in method.options for method in problem.strategy.methods)
            raise ValueError(
                "the problem is unbounded, because nothing limits the power: "
                f"give {'power, total or mask' if general else 'power'}"
            )
        return
    # Even for the least power: a node with neither a price nor a cap would spoil the proof that
    # the other nodes' caps put the rates out of reach.
    for node, rows in enumerate(problem.strategy.rows_of):
        if rows and np.isinf(problem.mask[node]).any():
            raise ValueError(
                f"the power of {NODES[node]} is unbounded: a mask may be infinite only "
                "together with power or total"
            )
