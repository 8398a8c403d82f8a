"""What a sweep keeps of each solve."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twr.model.answer import relative_gap
from twr.model.validation import Array


class Solves(NamedTuple):
    """Solutions without their powers. All arrays have one shape, with the fades first."""

    value: Array
    """The objective. It is infinitely bad on a fade that is not served."""
    bound: Array
    r12: Array
    """0 on a fade that is not served, and so is `r21`."""
    r21: Array
    t: Array
    status: NDArray[np.str_]

    @property
    def served(self) -> NDArray[np.bool_]:
        """Where there is an allocation, and it carries the rates that were asked for."""
        return np.isfinite(self.value)

    def gap(self, minimises: bool) -> Array:
        """As `Solution.gap`, and NaN on a fade that is not served."""
        with np.errstate(invalid="ignore"):
            return np.where(self.served, relative_gap(self.value, self.bound, minimises), np.nan)


def join(parts: Iterable[Solves]) -> Solves:
    """The fades of all parts, in order."""
    return Solves(*map(np.concatenate, zip(*parts, strict=True)))
