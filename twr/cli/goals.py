"""From a command's options to an objective, and to the limits beyond each node's budget."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from twr.cli.quantities import per_channel_use, per_subcarrier

if TYPE_CHECKING:
    from twr.model.objectives import Objective
    from twr.model.validation import Array

OBJECTIVE_FLAGS = {
    "ray": ("rho",),
    "sum-rate": ("weights", "at-least"),
    "least-power": ("rates",),
    "efficiency": ("circuit", "weights"),
}
"""The options that each objective takes."""


class Goal(NamedTuple):
    """The options that say what to optimise."""

    objective: str | None = None
    weights: tuple[float, ...] | None = None
    at_least: tuple[float, ...] | None = None
    rates: tuple[float, ...] | None = None
    circuit: float | None = None

    def read(self, spacing: float | None, rho: Any = None) -> Objective | None:
        """The `objective` of `twr.solve`. It is None for a ray, which `rho` states by itself.

        `rho` is the value of --rho, or None if the user did not give it.
        """
        from twr.model.objectives import Efficiency, LeastPower, SumRate

        name = self.objective or "ray"
        for field, value in (self._asdict() | {"objective": None, "rho": rho}).items():
            flag = field.replace("_", "-")
            if value is not None and flag not in OBJECTIVE_FLAGS[name]:
                takers = " or ".join(kind for kind, own in OBJECTIVE_FLAGS.items() if flag in own)
                raise ValueError(f"--{flag} applies only with --objective {takers}")
        weights: Any = self.weights or (1.0, 1.0)
        if name == "sum-rate":
            return SumRate(weights, _rates("--at-least", self.at_least or (0.0,), spacing))
        if name == "least-power":
            if self.rates is None:
                raise ValueError("--objective least-power needs the rates, as in --rates 20,10")
            return LeastPower(*_rates("--rates", self.rates, spacing))
        if name == "efficiency":
            if self.circuit is None:
                raise ValueError(
                    "--objective efficiency needs a circuit power, as in --circuit 100mW"
                )
            return Efficiency(float(self.circuit), weights)
        return None


def _rates(flag: str, given: tuple[float, ...], spacing: float | None) -> tuple[float, float]:
    return per_channel_use(flag, given[0], spacing), per_channel_use(flag, given[-1], spacing)


class Limits(NamedTuple):
    """The options that limit time and power, besides each node's budget."""

    total: float | None = None
    shares: tuple[float, ...] | None = None
    mask: tuple[float, ...] | Path | None = None

    def read(
        self, n: int | None = None, spacing: float | None = None, numbers: Array | None = None
    ) -> dict[str, Any]:
        """Those of `total`, `shares` and `mask` that were given, as arguments of `twr.solve`.

        The values are plain numbers and lists, except for a mask from a file, which is an array.
        That one must fit `n` subcarriers, with the channel's subcarrier `numbers` if it has any.
        """
        mask: Any = self.mask
        if isinstance(mask, Path):
            from twr.files.masks import read_mask

            mask = read_mask(mask, n, numbers)
        elif mask is not None:
            caps = [per_subcarrier("--mask", cap, spacing) for cap in mask]
            mask = caps[0] if len(caps) == 1 else [[cap] for cap in caps]
        given = {
            "total": None if self.total is None else float(self.total),
            "shares": self.shares and list(self.shares),
            "mask": mask,
        }
        return {name: value for name, value in given.items() if value is not None}

    @property
    def file(self) -> Path | None:
        """The mask's file, which no output may replace."""
        return self.mask if isinstance(self.mask, Path) else None
