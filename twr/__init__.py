"""Certified resource allocation for two-way OFDM relay channels.

The public interface is `__all__`. Each name loads on first use, so that the commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from twr import channels, files, regions
    from twr.batch import solve_batch
    from twr.checks.bounding import bound
    from twr.checks.scoring import Score, score
    from twr.dispatch import solve
    from twr.files import load
    from twr.files.solutions import load_solution
    from twr.model.answer import InaccurateWarning, Multipliers, Status, Trace
    from twr.model.batch import BatchSolution
    from twr.model.channel import Channel
    from twr.model.objectives import Efficiency, LeastPower, Ray, SumRate
    from twr.model.solution import Solution
    from twr.regions import region
    from twr.strategies.protocol import Protocol
    from twr.sweeps import sweep

__version__ = "0.2.0"

__all__ = [
    "BatchSolution",
    "Channel",
    "Efficiency",
    "InaccurateWarning",
    "LeastPower",
    "Multipliers",
    "Protocol",
    "Ray",
    "Score",
    "Solution",
    "Status",
    "SumRate",
    "Trace",
    "bound",
    "channels",
    "files",
    "load",
    "load_solution",
    "region",
    "regions",
    "score",
    "solve",
    "solve_batch",
    "sweep",
]

_HOMES = {
    "BatchSolution": "model.batch",
    "Channel": "model.channel",
    "Efficiency": "model.objectives",
    "InaccurateWarning": "model.answer",
    "LeastPower": "model.objectives",
    "Multipliers": "model.answer",
    "Protocol": "strategies.protocol",
    "Ray": "model.objectives",
    "Score": "checks.scoring",
    "Solution": "model.solution",
    "Status": "model.answer",
    "SumRate": "model.objectives",
    "Trace": "model.answer",
    "bound": "checks.bounding",
    "load": "files",
    "load_solution": "files.solutions",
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
