"""The methods that solve each strategy. Each loads, and compiles, only when it is first used."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import NamedTuple, cast

from twr.checks.scoring import check_strategy
from twr.model.channel import Channel
from twr.model.solution import Answer
from twr.model.validation import Budgets


class Request(NamedTuple):
    """A validated problem."""

    channel: Channel
    power: Budgets
    rho: float
    strategy: str
    tol: float
    start: Answer | None = None
    """An earlier answer to a similar problem. A method may ignore it."""
    threads: int | None = None
    """The most threads to use; None for all cores. A method may use fewer."""


# Strategy → method → the module here whose `solve(request)` returns an `Answer`.
METHODS: dict[str, dict[str, str]] = {
    "df": {"newton": "newton", "algorithm4": "algorithm4"},
    "cutset": {"newton": "newton", "algorithm4": "algorithm4"},
    "df-subcarrier": {"newton": "df_subcarrier"},
    "df-equal": {"newton": "df_equal"},
    "af": {"newton": "af"},
    "af-equal": {"newton": "af_equal"},
}


@cache
def find(strategy: str, method: str) -> Callable[[Request], Answer]:
    """The function that solves `strategy` by `method`."""
    methods = METHODS[check_strategy(strategy)]
    if method not in methods:
        raise ValueError(
            f"method must be {' or '.join(methods)} for strategy {strategy!r}, got {method!r}"
        )
    module = import_module(f"twr.solvers.{methods[method]}")
    return cast(Callable[[Request], Answer], module.solve)
