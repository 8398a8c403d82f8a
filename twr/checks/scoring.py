"""The rates of a given allocation, in plain NumPy that shares no arithmetic with the solvers."""

import math
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twr.checks.allocation import batch_size, read_allocation
from twr.checks.clipping import clip, note
from twr.model.channel import ENDS, Channel, check_channel
from twr.model.objectives import Numbers, Objective
from twr.model.problem import Problem
from twr.model.rates import best_rates
from twr.model.validation import Array, check_number
from twr.posing import pose, pose_batch
from twr.strategies.definition import Strategy

ROUNDING = 1e-12
"""The violation that counts as a rounding error, unless the caller allows more."""
MISSED = "the rates miss their targets"
"""The one violation that clipping cannot mend."""
_LARGEST_SNR = 1e300


@dataclass(frozen=True)
class Score:
    """What an allocation achieves once it is clipped to feasibility, in bits per channel use.

    For a batch, each number is an array of shape (B,).
    """

    rate: Numbers
    """The rate that the objective counts. For a ray it is `r12`, or `r21` at infinite rho."""
    r12: Numbers
    r21: Numbers
    feasible: Numbers
    """Whether the allocation was feasible as given, which means `violation` ≤ `slack`."""
    violation: Numbers
    """The largest of `violations`."""
    limits: Any
    """The right-hand side of each of the strategy's rate limits."""
    value: Numbers = math.nan
    """The objective; infinitely bad if the allocation misses a target rate by more than `slack`."""
    violations: dict[str, Numbers] = field(default_factory=dict, compare=False, repr=False)
    """By how much each rule is broken, relative to what it allows. Rules that hold are left out."""


def score(
    channel: Channel,
    power: ArrayLike | None = None,
    t: ArrayLike | None = None,
    p1: ArrayLike | None = None,
    p2: ArrayLike | None = None,
    pr: ArrayLike | None = None,
    rho: Numbers | None = None,
    strategy: str | Strategy = "df",
    *,
    powers: ArrayLike | None = None,
    objective: Objective | None = None,
    total: Numbers | None = None,
    shares: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    slack: float = ROUNDING,
) -> Score:
    """Score anybody's allocation, or a batch of them.

    An infeasible allocation is clipped first: shares to the time there is, negative powers to 0,
    powers to the mask, and an overspent budget by scaling down. An equal-power strategy's powers
    are spread evenly.

    Args:
        channel: of shape (N,), or (B, N) for a batch. A batch of allocations has a first axis of
            length B too, and may have one channel for all.
        power: as for `twr.solve`, and so are `rho`, `strategy`, `objective`, `total`, `shares`
            and `mask`. They state the problem.
        t: the allocation's time: the terminals' share, or a share for each phase. It may be left
            out if the shares are fixed.
        p1: terminal 1's powers, of shape (N,).
        p2: terminal 2's.
        pr: the relay's.
        powers: instead of those three, all powers with shape (phases, 3, N). They may also
            follow `t` as the only other positional argument.
        slack: the relative violation up to which the allocation is called feasible.

    Raises:
        ValueError: an argument is not valid; the message names it.
    """
    if not 0 <= check_number("slack", slack) < 1:
        raise ValueError(f"slack must be at least 0 and below 1, got {slack}")
    if powers is None and p2 is None and pr is None:
        powers, p1 = p1, None
    asked = channel, power, rho, strategy, objective, total, shares, mask
    if isinstance(channel, Channel) and len(channel.shape) == 2:
        problem = pose_batch(*asked)
    elif size := batch_size(check_channel(channel).n, p1, powers):
        problem = pose_batch(*asked, size=size)
    else:
        problem = pose(*asked)
    return assess(problem, *read_allocation(problem, t, (p1, p2, pr), powers), slack)


def assess(
    problem: Problem, shares: Array, powers: Array, stray: Numbers = 0.0, slack: float = ROUNDING
) -> Score:
    """Score shares and powers in the shapes of an `Answer`.

    `stray` is power that the allocation gave to nodes in phases in which they must be silent.
    """
    form, strategy = problem.objective.form, problem.strategy
    with np.errstate(all="ignore"):
        shares, powers, violations = clip(problem, shares, powers, stray)
    _check_range(problem, powers)
    limits = strategy.capacities(problem.channel, shares, powers)
    rates = best_rates(problem, limits)
    spent = powers.sum(axis=(-2, -1)) if form.minimises or form.circuit else 0.0
    value = form.value(rates.weighted, spent)
    if note(violations, MISSED, 1 - rates.met):
        value = np.where(violations[MISSED] <= slack, value, form.worst)
    worst = reduce(np.maximum, violations.values(), np.zeros(problem.size or ()))
    plain = np.asarray if problem.size else lambda number: np.asarray(number).tolist()
    return Score(
        rate=plain(rates.weighted),
        r12=plain(rates.r12),
        r21=plain(rates.r21),
        feasible=plain(worst <= slack),
        violation=plain(worst),
        limits=limits if problem.size else tuple(limits.tolist()),
        value=plain(value),
        violations={rule: plain(x) for rule, x in violations.items()},
    )


def _check_range(problem: Problem, powers: Array) -> None:
    if float(powers.max()) * float(problem.channel._gains.max()) <= _LARGEST_SNR:
        return
    for link, (node, _) in ENDS.items():
        most = powers[..., problem.strategy.rows_of[node], :].max(initial=0)
        if float(most) * float(problem.channel.link(link).max()) > _LARGEST_SNR:
            raise ValueError(f"the gains of {link} times their powers exceed {_LARGEST_SNR:g}")
