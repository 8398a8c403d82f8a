"""What each value of `--suite` stands for. Options on the command line override it."""

from typing import NamedTuple


class Effort(NamedTuple):
    sizes: tuple[int, ...]
    instances: int
    time_limit: float
    """Seconds for one call."""
    solo_sizes: tuple[int, ...] = ()
    """Further sizes for the default method alone, where fixed costs no longer hide its slope."""


class Preset(NamedTuple):
    scaling: Effort | None
    accuracy: Effort | None
    solvers: tuple[str, ...] | None = None
    """None for every built-in solver of the strategy."""


_REAL_SYSTEMS = (52, 234, 996, 1200, 3276, 27265)
# Close together up to 1024, near which the dense solver ends, and further apart above.
_LADDER = (180, 360, 720, *(2**k for k in (2, 3, 4, 5, 7, 9, 10, 11, 13, 14, 16, 17, 18, 19, 20)))

_QUICK = Effort((16, 64, 256, 1024, 2048), 5, 20.0, solo_sizes=tuple(2**k for k in range(12, 17)))
_SCALING = Effort(tuple(sorted(_LADDER + _REAL_SYSTEMS)), 5, 8.0)
_ACCURACY = Effort((16,), 20, 2.0)

PRESETS = {
    "quick": Preset(_QUICK, None, ("newton", "clarabel", "ecos")),
    "scaling": Preset(_SCALING, None),
    "accuracy": Preset(None, _ACCURACY),
    "full": Preset(_SCALING, _ACCURACY),
}
