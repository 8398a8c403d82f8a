"""What each value of `--suite` stands for. Options on the command line override it."""

from typing import NamedTuple


class Effort(NamedTuple):
    sizes: tuple[int, ...]
    instances: int
    time_limit: float
    """Seconds for one call."""
    patience: float = 0.03
    """Processor seconds for which a short call is repeated."""
    budget: float | None = None
    """Seconds that each solver may spend on the whole suite."""
    solo_sizes: tuple[int, ...] = ()
    """Further sizes for the default method alone, where fixed costs no longer hide its slope."""
    independent: bool = False
    """Whether there are as many instances again, whose subcarriers fade independently."""


class Preset(NamedTuple):
    scaling: Effort | None = None
    dense: Effort | None = None
    accuracy: Effort | None = None
    peers: tuple[str, ...] | None = None
    """Those that run beside the default method; None for every built-in solver that can."""


SNR_SIZES = (64,)
"""The sizes of a run over a range of SNRs."""

_REAL_SYSTEMS = (52, 234, 996, 1200, 3276, 27265)
# Close together up to 1024, below which the dense solvers end, and further apart above.
_POWERS = (2, 3, 4, 5, 7, 9, 10, 11, 13, 14, *range(16, 23))
_LADDER = tuple(sorted((80, 180, 360, 720, *(2**k for k in _POWERS), *_REAL_SYSTEMS)))

_QUICK = Effort((16, 64, 256, 1024, 2048), 5, 20.0, solo_sizes=tuple(2**k for k in range(12, 19)))
_SCALING = Effort(_LADDER, 3, 8.0, patience=0.06, budget=55.0, independent=True)
_DENSE = Effort(tuple(round(2 ** (k / 2)) for k in range(18, 25)), 1, 90.0, budget=75.0)
_ACCURACY = Effort((16,), 20, 5.0, patience=0.005, budget=25.0)

PRESETS = {
    "quick": Preset(_QUICK, peers=("clarabel", "ecos")),
    "scaling": Preset(_SCALING, _DENSE),
    "accuracy": Preset(accuracy=_ACCURACY),
    "full": Preset(_SCALING, _DENSE, _ACCURACY),
}
