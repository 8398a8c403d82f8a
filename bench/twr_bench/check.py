"""Cross-check `twr.solve` against a general solver, trusting the word of neither."""

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import twr
import twr_reference
from twr import plugins, strategies
from twr.channels import rayleigh
from twr.model.answer import relative_gap
from twr.posing import pose
from twr_bench.families import Problem

_SIZES = (1, 2, 7, 16, 52, 128)
_LEVELS_DB = (-10, 0, 10, 20, 40)
_RATIOS = (0.0, 0.1, 0.5, 1.0, 2.0, 10.0, math.inf)

_ROUNDING = 1e-11
_STARTS = 4
# A local method may miss the best point of a non-convex problem, but not by more than this.
_LOCAL_SLACK = 1e-3


class Case(NamedTuple):
    name: str
    problem: Problem


class Finding(NamedTuple):
    faults: list[str]
    """What is wrong with our answer."""
    lead: float
    """How far the peer's rate is below ours, relative to the larger; NaN if it gave no answer."""


def cases(count: int, seed: int) -> Iterator[Case]:
    """Sizes, SNRs and ratios come in cycles of coprime lengths, so 210 cases have every mix."""
    for index in range(count):
        n = _SIZES[index % len(_SIZES)]
        level = _LEVELS_DB[index % len(_LEVELS_DB)]
        rho = _RATIOS[index % len(_RATIOS)]
        rng = np.random.default_rng([seed, index])
        channel = rayleigh(n, level, reciprocal=rng.random() < 0.5, seed=rng)
        p1, p2, pr = (n * 10 ** (rng.uniform(-0.5, 0.5, 3) * rng.integers(2))).tolist()
        name = f"case {index} (N = {n}, {level} dB, rho = {rho:g})"
        yield Case(name, Problem(channel, (p1, p2, pr), rho))


def peer_for(strategy: str) -> str:
    """The strategy's default reference solver."""
    peer: str = twr_reference.solvers(strategy)[0]
    if not twr_reference.available(peer):
        raise ValueError(f"checking {strategy} needs {peer}, which is in the peers extra")
    return peer


def examine(problem: Problem, strategy: str, method: str) -> Finding:
    """Our answer must be feasible, achieve its rate, prove its bound, and not be beaten."""
    tol, convex = 1e-6 if method == "algorithm4" else 1e-9, strategies.get(strategy).convex
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", twr.InaccurateWarning)
            ours = twr.solve(*problem, strategy, tol, method=method)
        achieved = plugins.score(pose(*problem, strategy), plugins.read(ours))
        proven = twr.bound(problem.channel, problem.power, ours.multipliers, problem.rho, strategy)
    except Exception as error:
        return Finding([f"{type(error).__name__}: {error}"], math.nan)
    theirs = _peer_rate(problem, strategy)
    lead = (achieved.rate - theirs) / (max(achieved.rate, theirs) or 1)
    unfinished = ours.status == twr.Status.INACCURATE or (
        convex and ours.status != twr.Status.OPTIMAL
    )
    gap = relative_gap(achieved.rate, proven)
    rules = {
        f"infeasible by {achieved.violation:.1e}": not achieved.feasible,
        f"claims {ours.rate!r} but achieves {achieved.rate!r}": not math.isclose(
            ours.rate, achieved.rate, rel_tol=_ROUNDING
        ),
        f"claims the bound {ours.upper_bound!r} but proves {proven!r}": not (
            proven <= ours.upper_bound * (1 + _ROUNDING)
        ),
        f"the bound {ours.upper_bound!r} is below a feasible rate": (
            np.fmax(achieved.rate, theirs) > ours.upper_bound * (1 + _ROUNDING)
        ),
        f"status {ours.status}, with a gap of {gap:.1e}": unfinished
        or (ours.status == twr.Status.OPTIMAL and gap > tol + _ROUNDING),
        f"the peer's rate is higher by {-lead:.1e}": -lead > (tol if convex else _LOCAL_SLACK),
    }
    return Finding([fault for fault, broken in rules.items() if broken], lead)


def _peer_rate(problem: Problem, strategy: str) -> float:
    starts = 1 if strategies.get(strategy).convex else _STARTS
    result = twr_reference.solve(*problem, strategy, peer_for(strategy), starts=starts)
    try:
        return float(plugins.score(pose(*problem, strategy), plugins.read(result)).rate)
    except ValueError:
        return math.nan
