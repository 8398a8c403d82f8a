"""What each value of `--suite` stands for. Options on the command line override it."""

from typing import NamedTuple


class Budget(NamedTuple):
    """The seconds that a solver may spend on a whole suite."""

    usual: float
    named: tuple[tuple[str, float], ...] = ()
    """The solvers that get another amount."""
    run: float = 1200.0
    """The suite ends once all solvers together have spent this much in the whole run."""

    def of(self, solver: str) -> float:
        return dict(self.named).get(solver, self.usual)

    def __str__(self) -> str:
        named = "".join(f", {seconds:g} s for {solver}" for solver, seconds in self.named)
        return f"{self.usual:g} s a solver{named}, within {self.run:g} s for the whole run"


class Effort(NamedTuple):
    sizes: tuple[int, ...]
    instances: int
    time_limit: float
    """Seconds for one call."""
    patience: float = 0.03
    """Processor seconds for which a short call is repeated. One of four times as long is not."""
    budget: Budget | None = None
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
_POWERS = (2, 3, 4, 5, 6, 7, 9, 10, 11, 13, 14, *range(16, 23))
# An interval is narrow only if both ends of a fit have several sizes. The general solvers' fits
# begin near 30, and end between 1000 and 16000.
_BETWEEN = (28, 40, 80, 180, 360, 720, 5793)
_LADDER = tuple(sorted((*(2**k for k in _POWERS), *_BETWEEN, *_REAL_SYSTEMS)))

_QUICK = Effort((16, 64, 256, 1024, 2048), 5, 20.0, solo_sizes=tuple(2**k for k in range(12, 19)))
# The iterations of SCS vary severalfold between instances, so its exponent needs the widest range.
# Those of the dense solvers rest on single iterations, and need few whole solves.
_LESS = (("algorithm4", 60.0), ("standard-dual", 60.0), ("cvxopt", 55.0))
_SHARED_OUT = Budget(100.0, (("scs", 170.0), ("ipopt", 120.0), *_LESS))
_SCALING = Effort(_LADDER, 3, 8.0, patience=0.06, budget=_SHARED_OUT, independent=True)
_DENSE = Effort((724, 861, 1024, 1218, 1448, 2048, 2896, 4096), 1, 90.0, budget=Budget(300.0))
_ACCURACY = Effort((16,), 20, 2.0, patience=0.001, budget=Budget(40.0, (("short-step", 15.0),)))

PRESETS = {
    "quick": Preset(_QUICK, peers=("clarabel", "ecos")),
    "scaling": Preset(_SCALING, _DENSE),
    "accuracy": Preset(accuracy=_ACCURACY),
    "full": Preset(_SCALING, _DENSE, _ACCURACY),
}
