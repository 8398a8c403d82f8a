"""Single iterations of the dense solvers, at sizes where a whole solve would take hours."""

from importlib import import_module

from numpy.typing import ArrayLike

from twr.model.channel import Channel
from twr.posing import pose
from twr_reference import short_step
from twr_reference.result import Iteration
from twr_reference.scaling import Scaled

DENSE = {"cvxopt": "dense", "short-step": "short_step"}
"""Solver → the module here whose `iteration` times it."""


def time_one(
    channel: Channel, power: ArrayLike, rho: float, strategy: str, solver: str
) -> Iteration:
    """Run the first iteration of a dense solver, and stop."""
    if solver not in DENSE:
        raise ValueError(f"solver must be one of {', '.join(DENSE)}, got {solver!r}")
    module = import_module(f"twr_reference.{DENSE[solver]}")
    timed: Iteration = module.iteration(_scaled(channel, power, rho, strategy))
    return timed


def count_short_steps(
    channel: Channel, power: ArrayLike, rho: float, strategy: str, tol: float | None = None
) -> int | None:
    """The Newton steps that `short-step` takes, or None if it would not converge."""
    return short_step.count(_scaled(channel, power, rho, strategy), tol)


def _scaled(channel: Channel, power: ArrayLike, rho: float, strategy: str) -> Scaled:
    if strategy not in ("df", "cutset"):
        raise ValueError(f"strategy must be df or cutset for a dense solver, got {strategy!r}")
    return Scaled(pose(channel, power, rho, strategy))
