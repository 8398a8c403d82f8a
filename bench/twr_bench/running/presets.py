"""What each value of `--suite` stands for. Options on the command line override it."""

from typing import NamedTuple


class Effort(NamedTuple):
    sizes: tuple[int, ...]
    instances: int
    time_limit: float
    """Seconds for one call."""
    solo_sizes: tuple[int, ...] = ()
    """Further sizes for the default method alone, where its fixed costs no longer hide its slope."""


class Preset(NamedTuple):
    scaling: Effort | None
    accuracy: Effort | None
    solvers: tuple[str, ...] | None = None
    """None for every built-in solver of the strategy."""


_REAL_SYSTEMS = (52, 234, 996, 1200, 3276, 27265)
# Close together up to 512, where the dense solver ends, and further apart above.
_LADDER = (4, 8, 16, 32, 96, 128, 180, 320, 420, 512, 2048, 8192, 2**14, 2**16, 2**18, 2**19, 2**20)

_QUICK = Effort((16, 64, 256, 1024, 2048), 5, 20.0, solo_sizes=(8192, 32768, 131072))
_SCALING = Effort(tuple(sorted(_LADDER + _REAL_SYSTEMS)), 3, 8.0)
_ACCURACY = Effort((16,), 10, 2.0)

PRESETS = {
    "quick": Preset(_QUICK, None, ("newton", "clarabel", "ecos")),
    "scaling": Preset(_SCALING, None),
    "accuracy": Preset(None, _ACCURACY),
    "full": Preset(_SCALING, _ACCURACY),
}
