"""From whatever a solver returned to plain numbers."""

import math
from enum import Enum
from typing import NamedTuple

from twr.model.validation import Array, check_number, real_array
from twr_bench.results.schema import ANSWERED, FAILED, INVALID, NO_ANSWER

_FIELDS = ("t", "p1", "p2", "pr")


class Outcome(NamedTuple):
    """What a solver said. None of it is trusted yet."""

    status: str
    message: str = ""
    allocation: tuple[float, Array, Array, Array] | None = None
    claimed: float = math.nan
    passes: float = math.nan


def read(answer: object) -> Outcome:
    """Take (t, p1, p2, pr), with the claimed rate as a fifth item or not, or an object.

    An object has these four attributes, and may have `claimed` or `rate`, `status`, `message` and
    `passes`. A `t` of None says that the solver gave up.
    """
    if all(hasattr(answer, field) for field in _FIELDS):
        t, *powers = (getattr(answer, field) for field in _FIELDS)
        claimed = getattr(answer, "claimed", getattr(answer, "rate", None))
    elif isinstance(answer, tuple | list) and len(answer) in (4, 5):
        t, *powers, claimed = (*answer, None)[:5]
    else:
        size = f" of {len(answer)}" if isinstance(answer, tuple | list) else ""
        return Outcome(INVALID, f"expected (t, p1, p2, pr), got a {type(answer).__name__}{size}")
    # However it is spelled, a claim of optimality must be checked. An enum prints as Class.NAME.
    said = getattr(answer, "status", "")
    status = str(said.name if isinstance(said, Enum) else said or "").strip().lower() or ANSWERED
    message = str(getattr(answer, "message", ""))
    if t is None:
        return Outcome(FAILED, message or "the solver gave no allocation")
    try:
        p1, p2, pr = (real_array(name, p) for name, p in zip(_FIELDS[1:], powers, strict=True))
        return Outcome(
            ANSWERED if status in NO_ANSWER else status,
            message,
            (float(check_number("t", t)), p1, p2, pr),
            _optional("the claimed rate", claimed),
            _optional("passes", getattr(answer, "passes", None)),
        )
    except ValueError as error:
        return Outcome(INVALID, str(error))


def _optional(name: str, value: object) -> float:
    return math.nan if value is None else check_number(name, value)
