"""What `twr.solve_batch` returns."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from typing import Any, SupportsIndex, overload

import numpy as np
from numpy.typing import NDArray

from twr.model.answer import relative_gap, status_of
from twr.model.results import Results
from twr.model.solution import Solution
from twr.model.validation import Array


class BatchSolution(Results):
    """B solutions as arrays, named as in `Solution` and with a first axis of length B.

    `batch[i]` is one whole `Solution`. A slice, a list of indices or a mask gives a smaller batch.
    """

    @property
    def value(self) -> Array:
        """The objective that each allocation achieves."""
        return np.asarray(self._answer.value)

    @property
    def bound(self) -> Array:
        """The proven bound on each value."""
        return np.asarray(self._answer.bound)

    @property
    def gap(self) -> Array:
        """How far each value is from its bound, relative to the larger."""
        with np.errstate(invalid="ignore"):
            return np.asarray(relative_gap(self.value, self.bound, self._minimises))

    @property
    def status(self) -> NDArray[np.str_]:
        """The value of each problem's `Status`."""
        local, objective = self._answer.local, self._problem.objective
        with np.errstate(invalid="ignore"):
            return np.asarray(status_of(self.value, self.bound, local, objective, self._tol))

    @property
    def rate(self) -> Array:
        """The rate that the objective counts."""
        return np.asarray(self._rates().weighted)

    @property
    def upper_bound(self) -> Array:
        """Each optimum is at most this."""
        return self.value if self._minimises else self.bound

    @property
    def r12(self) -> Array:
        """The rates from terminal 1 to terminal 2."""
        return np.asarray(self._rates().r12)

    @property
    def r21(self) -> Array:
        """The rates from terminal 2 to terminal 1."""
        return np.asarray(self._rates().r21)

    @property
    def rho(self) -> Array:
        """The ratios R21 / R12."""
        return np.asarray(self._ratio())

    @property
    def t(self) -> Array:
        """The shares of time in which the terminals transmit."""
        return np.asarray(self._listening())

    @property
    def passes(self) -> NDArray[np.int64]:
        """How many times the method went over each problem's subcarriers."""
        return np.asarray(self._answer.passes)

    @property
    def _minimises(self) -> bool:
        return self._problem.objective.form.minimises

    def __len__(self) -> int:
        return len(self.value)

    def __iter__(self) -> Iterator[Solution]:
        return (self[i] for i in range(len(self)))

    @overload
    def __getitem__(self, index: slice | list[int] | NDArray[Any]) -> BatchSolution: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, index: SupportsIndex) -> Solution: ...
    def __getitem__(self, index: Any) -> Solution | BatchSolution:
        several = isinstance(index, slice | list) or np.ndim(index) == 1
        if isinstance(index, tuple):
            raise TypeError("a batch takes one index, which picks problems and not subcarriers")
        index = index if several else operator.index(index)
        answer = self._answer.pick(index)
        kind = BatchSolution if several else Solution
        return kind(self._problem.pick(index), answer, self._method, self._tol)

    def __repr__(self) -> str:
        return (
            f"BatchSolution({len(self)} problems, {np.sum(self.gap <= self._tol)} optimal, "
            f"strategy={self.strategy!r}, largest gap={np.fmax.reduce(self.gap, initial=0):.1e})"
        )
