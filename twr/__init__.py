"""Certified resource allocation for two-way OFDM relay channels.

The public interface is `__all__`. Each name loads on first use, so that the commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from twr import channels
    from twr.batch import BatchSolution, solve_batch
    from twr.checks.bounding import bound
    from twr.checks.scoring import Score, score
    from twr.dispatch import solve
    from twr.files import load
    from twr.model.channel import Channel
    from twr.model.solution import InaccurateWarning, Multipliers, Solution, Status
    from twr.regions import region
    from twr.sweeps import sweep

__version__ = "0.1.0"

__all__ = [
    "BatchSolution",
    "Channel",
    "InaccurateWarning",
    "Multipliers",
    "Score",
    "Solution",
    "Status",
    "bound",
    "channels",
    "load",
    "region",
    "score",
    "solve",
    "solve_batch",
    "sweep",
]

_HOMES = {
    "BatchSolution": "batch",
    "Channel": "model.channel",
    "InaccurateWarning": "model.solution",
    "Multipliers": "model.solution",
    "Score": "checks.scoring",
    "Solution": "model.solution",
    "Status": "model.solution",
    "bound": "checks.bounding",
    "load": "files",
    "region": "regions",
    "score": "checks.scoring",
    "solve": "dispatch",
    "solve_batch": "batch",
    "sweep": "sweeps",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'twr' has no attribute {name!r}")
        if name not in _HOMES:
            return import_module(f"twr.{name}")
        value = globals()[name] = getattr(import_module(f"twr.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
