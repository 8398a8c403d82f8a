"""Cross-check `twr.solve` against a general solver, trusting the word of neither."""

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import twr
import twr_reference
from twr import strategies
from twr.channels import rayleigh
from twr.checks.scoring import ROUNDING
from twr.model.answer import relative_gap
from twr_bench import baselines, general, judging
from twr_bench.judging import Asked
from twr_bench.stress.parts import GENERAL, PAPER, PROTOCOLS

_SIZES = (1, 2, 7, 16, 52, 128)
_LEVELS_DB = (-10, 0, 10, 20, 40)
_RATIOS = (0.0, 0.1, 0.5, 1.0, 2.0, 10.0, math.inf)

_STARTS = 4
# A local method may miss the best point of a non-convex problem, but not by more than this.
_LOCAL_SLACK = 1e-3
AGREEMENT = 1e-6
"""Values this close agree. A peer may miss a target rate by as much and still be compared."""


class Case(NamedTuple):
    name: str
    asked: Asked


class Finding(NamedTuple):
    faults: list[str]
    """What is wrong with our answer."""
    lead: float
    """How much worse the peer's value is, relative to the larger; NaN if it gave no answer."""


def covers(part: str, strategy: str) -> bool:
    """The paper's problem has two phases, and the general problems need a conic model."""
    found = strategies.get(strategy)
    return found.has_t if part == PAPER else found.formula is None


def cases(part: str, strategy: str, count: int, seed: int) -> Iterator[Case]:
    """The seeded problems of one part."""
    make = {PAPER: _paper, GENERAL: _general}[part]
    return (make(strategy, index, seed) for index in range(count))


def _paper(strategy: str, index: int, seed: int) -> Case:
    """Sizes, SNRs and ratios come in cycles of coprime lengths, so 210 cases have every mix."""
    n = _SIZES[index % len(_SIZES)]
    level = _LEVELS_DB[index % len(_LEVELS_DB)]
    rho = _RATIOS[index % len(_RATIOS)]
    rng = np.random.default_rng([seed, index])
    channel = rayleigh(n, level, reciprocal=rng.random() < 0.5, seed=rng)
    power = tuple((n * 10 ** (rng.uniform(-0.5, 0.5, 3) * rng.integers(2))).tolist())
    asked = {"channel": channel, "power": power, "rho": rho, "strategy": strategy}
    return Case(f"case {index} (N = {n}, {level} dB, rho = {rho:g})", asked)


def _general(strategy: str, index: int, seed: int) -> Case:
    """Every objective and limit that the strategy takes, on ordinary channels."""
    which = "ordinary", seed * 10**6 + index, None, strategy
    asked = general.draw(*which) if strategy in PROTOCOLS else baselines.draw(*which, True)
    limits = ", ".join(x for x in ("power", "total", "shares", "mask") if asked.get(x) is not None)
    name = f"N = {asked['channel'].n}, {asked['objective'].name} with {limits or 'no limit'}"
    return Case(f"general case {index} ({name})", asked)


def peer_for(strategy: str) -> str:
    """The strategy's default reference solver."""
    peer: str = twr_reference.solvers(strategy)[0]
    if not twr_reference.available(peer):
        raise ValueError(f"checking {strategy} needs {peer}, which is in the peers extra")
    return peer


def examine(asked: Asked, method: str | None) -> Finding:
    """Our answer must be feasible, achieve its value, prove its bound, and not be beaten."""
    tol, convex = 1e-6 if method == "algorithm4" else 1e-9, strategies.get(asked["strategy"]).convex
    asked = dict(asked)
    method = asked.pop("method", method)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", twr.InaccurateWarning)
            ours = twr.solve(**asked, tol=tol, method=method)
        faults, achieved = judging.faults(asked, ours, tol), judging.evidence(asked, ours).value
    except Exception as error:
        return Finding([f"{type(error).__name__}: {error}"], math.nan)
    form = ours.objective.form
    strict, lenient = _peer_values(asked, form.worst)
    if not math.isnan(strict) and judging.beyond(strict, ours, ROUNDING):
        faults.append(f"the peer reaches {strict!r}, which is beyond the bound {ours.bound!r}")
    behind = -_lead(float(achieved), strict, form.minimises)
    if behind > (tol if convex else _LOCAL_SLACK):
        faults.append(f"the peer's value is better by {behind:.1e}")
    return Finding(faults, _lead(float(achieved), lenient, form.minimises))


def _lead(ours: float, theirs: float, minimises: bool) -> float:
    if ours == theirs or math.isnan(theirs):
        return 0.0 if ours == theirs else math.nan
    low, high = sorted((ours, theirs))
    apart = min(float(relative_gap(low, high)), 1.0)
    return apart if (ours == low) == minimises else -apart


def _peer_values(asked: Asked, worst: float) -> tuple[float, float]:
    """What the peer's allocation achieves if it must meet the targets, and if it nearly must."""
    starts = 1 if strategies.get(asked["strategy"]).convex else _STARTS
    result = twr_reference.solve(**asked, solver=peer_for(asked["strategy"]), starts=starts)
    if result.powers is None:
        return (worst, worst) if result.status == "infeasible" else (math.nan, math.nan)
    strict, lenient = (
        twr.score(**asked, t=result.shares, powers=result.powers, slack=slack).value
        for slack in (0.0, AGREEMENT)
    )
    return strict, lenient
