"""What a general solver returns."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from twr.model.answer import Multipliers
from twr.model.validation import Array

Outcome = Literal["optimal", "inaccurate", "infeasible", "failed"]


class Iteration(NamedTuple):
    """The processor time of one iteration of a dense solver."""

    seconds: float
    factor_seconds: float | None = None
    """The part of it that solves the linear system, where that can be told."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """A solver's own word, unchecked: `twr.score` tells what the allocation really achieves."""

    status: Outcome
    """"optimal" if the solver said so, "inaccurate" for any other point, "infeasible" if it said
    that the target rates cannot be met, and "failed" if it gave no point for any other reason."""
    message: str
    """The solver's own status or error."""
    modelling_seconds: float
    """The time spent outside the solver: scaling, building and compiling the model."""
    solver_seconds: float
    processor_seconds: float | None = None
    """The processor time within `solver_seconds`, which other programs hardly lengthen."""
    iterations: int | None = None
    """The solver's own count, if it keeps one."""
    t: float | None = None
    p1: Array | None = None
    p2: Array | None = None
    pr: Array | None = None
    shares: Array | None = None
    """Each phase's share of the time."""
    powers: Array | None = None
    """Each node's power in each phase, with shape (phases, 3, N)."""
    claimed: float | None = None
    """The solver's objective, as `Solution.value` counts it."""
    multipliers: Multipliers | None = None
    """The solver's dual variables as `twr.bound` takes them. They know their problem."""
