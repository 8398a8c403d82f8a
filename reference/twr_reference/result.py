"""What a general solver returns."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from twr.model.answer import Multipliers
from twr.model.validation import Array

Outcome = Literal["optimal", "inaccurate", "failed"]


class Iteration(NamedTuple):
    """The processor time of one iteration of a dense solver."""

    seconds: float
    factor_seconds: float | None = None
    """The part of it that solves the linear system, where that can be told."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """A solver's own word, unchecked: `twr.score` tells what the allocation really achieves."""

    status: Outcome
    """"optimal" if the solver said so, "inaccurate" for any other point, "failed" for none."""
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
    claimed: float | None = None
    """The solver's objective in bits per channel use: R12, or R21 when rho is infinite."""
    multipliers: Multipliers | None = None
    """The solver's dual variables as `twr.bound` takes them, for "df" and "cutset"."""
