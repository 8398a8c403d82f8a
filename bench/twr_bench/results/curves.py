"""A solver's progress on one instance, kept in one cell of results.csv."""

from collections.abc import Iterable
from typing import NamedTuple

_EVERY_STEP_UNTIL = 16
_SPACING = 1.2


class Mark(NamedTuple):
    step: int
    """From 1."""
    seconds: float
    """The solver's time up to this step."""
    value: float
    """The objective's value, or NaN if the step's allocation has none."""


def worth_keeping(step: int, last_kept: int) -> bool:
    """Every early step, and then so few that they are evenly spaced on a log axis."""
    return step <= _EVERY_STEP_UNTIL or step >= _SPACING * last_kept


def write(marks: Iterable[Mark]) -> str:
    """STEP:SECONDS:VALUE for each mark, with spaces between."""
    return " ".join(f"{step}:{seconds:.4g}:{value:.15g}" for step, seconds, value in marks)


def read(text: str) -> list[Mark]:
    try:
        fields = [item.split(":") for item in text.split()]
        return [Mark(int(step), float(seconds), float(value)) for step, seconds, value in fields]
    except ValueError:
        raise ValueError(f"curve is {text!r:.40}, not a list of STEP:SECONDS:VALUE") from None
