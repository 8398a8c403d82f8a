"""The objection to a reading of a file."""

import numpy as np
from numpy.typing import ArrayLike


class Doubt(ValueError):
    """The file does not say by itself how to read it, or contradicts a reading.

    Args:
        cause: what stands against the reading.
        remedy: what to do, if no selectors help.
        keep: the indices of the rows of which there is no doubt.
    """

    waivable = False
    """Whether the user can overrule it by putting [:] behind the selectors."""

    def __init__(self, cause: str, remedy: str = "", keep: ArrayLike = ()) -> None:
        super().__init__(f"{cause}. {remedy}" if remedy else cause)
        self.cause, self.remedy = cause, remedy
        self.rows = _as_slice(keep)
        """A slice such as [0:4] that takes the rows to keep, if there is one."""


def _as_slice(indices: ArrayLike) -> str | None:
    rows = np.sort(indices)
    steps = np.unique(np.diff(rows))
    if not rows.size or steps.size > 1:
        return None
    step = f":{steps[0]}" if (steps > 1).any() else ""
    return f"[{rows[0]}:{rows[-1] + 1}{step}]"
