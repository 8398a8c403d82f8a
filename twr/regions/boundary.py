"""What `twr.region` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from twr.model.validation import Array
from twr.regions.points import Points

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from twr.strategies.definition import Strategy


class Region:
    """The boundary of a rate region, as a polygon from the R12 axis to the R21 axis.

    Each array has one entry for each vertex. Rates are in bits per channel use.
    """

    __slots__ = ("_certified", "_error", "_points", "_rho", "_strategy")

    def __init__(
        self, strategy: Strategy, rho: Array, points: Points, error: float, certified: bool
    ) -> None:
        self._strategy = strategy
        self._rho = rho
        self._points = points
        self._error = error
        self._certified = certified

    @property
    def strategy(self) -> str:
        """The relay strategy."""
        return self._strategy.name

    @property
    def rho(self) -> Array:
        """R21 / R12, rising from 0 to infinity."""
        return self._rho.copy()

    @property
    def r12(self) -> Array:
        """The achieved rates from terminal 1 to terminal 2."""
        return self._points.rates(self._rho)[0]

    @property
    def r21(self) -> Array:
        """The achieved rates from terminal 2 to terminal 1."""
        return self._points.rates(self._rho)[1]

    @property
    def t(self) -> Array:
        """The share of time in which the terminals transmit."""
        return self._points.t.copy()

    @property
    def status(self) -> NDArray[np.str_]:
        """The status of each solve."""
        return self._points.status.copy()

    @property
    def error(self) -> float:
        """The region lies inside the polygon scaled by 1 + error, if `certified`."""
        return self._error

    @property
    def certified(self) -> bool:
        """Whether `error` is proven, as it is for every convex strategy.

        For the others it is an estimate, and no bound, of the distance to the curve of the local
        optima that the solver finds. It is then never below the `tol` that was asked for.
        """
        return self._certified

    def to_frame(self) -> pd.DataFrame:
        """A row for each vertex: rho, r12, r21, t, upper_bound, gap and status."""
        import pandas as pd

        points = self._points
        columns = {"rho": self.rho, "r12": self.r12, "r21": self.r21, "t": self.t}
        proof = {"upper_bound": points.upper_bound, "gap": points.gap, "status": points.status}
        return pd.DataFrame(columns | proof)

    def plot(self, ax: Axes | None = None, **line: Any) -> Axes:
        """Draw R21 against R12 on `ax`, or on pyplot's current axis, and return the axis.

        Other arguments go to `Axes.plot`. A cross marks each inaccurate solve.
        """
        from twr.regions.drawing import draw_boundary

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        draw_boundary(ax, self._strategy, self.r12, self.r21, self.status == "inaccurate", **line)
        return ax

    def __len__(self) -> int:
        return self._rho.size

    def __repr__(self) -> str:
        return (
            f"Region(strategy={self.strategy!r}, points={len(self)}, error={self.error:.1e}, "
            f"certified={self.certified})"
        )
