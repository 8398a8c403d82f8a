"""The list of strategies. Each is defined in the file of its name, which loads on first use."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from twr.strategies.definition import Strategy

PAPER = ("df", "cutset", "df-subcarrier", "df-equal", "af", "af-equal")
"""The six that the paper compares."""

NAMES = (
    *PAPER,
    "af-exact",
    "af-exact-equal",
    "direct",
    "four-phase",
    "tdbc",
    "hbc",
    "lattice",
)


def get(strategy: object) -> Strategy:
    """The definition of a named strategy, or a user's protocol itself."""
    if isinstance(strategy, str) and strategy in NAMES:
        return _named(str(strategy))
    from twr.strategies.definition import Strategy

    if isinstance(strategy, Strategy):
        return strategy
    raise ValueError(
        f"strategy must be one of {', '.join(NAMES)} or a twr.Protocol, got {strategy!r}"
    )


@cache
def _named(name: str) -> Strategy:
    return cast("Strategy", import_module(f"{__name__}.{name.replace('-', '_')}").STRATEGY)
