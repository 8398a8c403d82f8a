"""What a run saves: a `Manifest` in run.json, and a `Row` a line in results.csv."""

import math
from typing import NamedTuple

FORMAT = 1

SCALING, ACCURACY = "scaling", "accuracy"
SNR_SWEEP = "snr"
"""The family of the accuracy suite's Rayleigh channels."""

OURS, PEER, USER = "ours", "peer", "user"
DEFAULT_METHOD = "newton"

# A solver that gave an allocation keeps its own status. The rest are the harness's.
OPTIMAL = "optimal"
ANSWERED = "answered"
FAILED, INVALID, CRASHED = "failed", "invalid", "crashed"
TIMEOUT, MEMORY, SKIPPED = "timeout", "memory", "skipped"
OVER_LIMIT = (TIMEOUT, MEMORY)
NO_ANSWER = (FAILED, INVALID, CRASHED, *OVER_LIMIT, SKIPPED)


class Key(NamedTuple):
    """Names an instance."""

    suite: str
    family: str
    snr_db: str
    """Text, because it may be absent or differ between the terminals."""
    n: int
    instance: int


class Row(NamedTuple):
    """One solver on one instance. NaN is saved as an empty cell."""

    suite: str
    family: str
    snr_db: str
    n: int
    instance: int
    solver: str
    status: str
    seconds: float = math.nan
    solver_seconds: float = math.nan
    repeats: int = 0
    cpu_share: float = math.nan
    peak_bytes: float = math.nan
    passes: float = math.nan
    claimed: float = math.nan
    rate: float = math.nan
    """The objective, recomputed from the allocation: `r12`, or `r21` when rho is infinite."""
    r12: float = math.nan
    r21: float = math.nan
    violation: float = math.nan
    attained: float = math.nan
    bound: float = math.nan
    error: float = 1.0
    """1 − rate / bound. No answer counts as rate 0, so that no mean can drop it."""
    message: str = ""

    @property
    def key(self) -> Key:
        return Key(self.suite, self.family, self.snr_db, self.n, self.instance)


class Entrant(NamedTuple):
    """A solver in a run."""

    name: str
    kind: str
    tol: float
    """The shortfall beyond which its `optimal` is false."""
    about: str
    code: str = ""
    """A digest of its source."""


class Manifest(NamedTuple):
    """Everything that decides a run's rows. The first three mappings are by suite."""

    strategy: str
    sources: dict[str, str]
    extents: dict[str, str]
    time_limits: dict[str, float]
    memory_limit: float
    solvers: list[Entrant]
    missing: list[str]
    machine: dict[str, str]
    rows: int
    """How many rows the finished run has."""

    def settings(self) -> dict[str, str]:
        """The settings in words."""
        facts = {"Strategy": self.strategy}
        for suite, source in self.sources.items():
            facts[f"Problems, {suite}"] = source
            facts[f"Instances, {suite}"] = self.extents[suite]
            facts[f"Time limit, {suite}"] = f"{self.time_limits[suite]:.12g} s a call"
        return facts | {"Memory limit": f"{self.memory_limit / 2**20:.0f} MiB"}

    def differences(self, new: "Manifest") -> list[str]:
        """What keeps the rows of `new` from joining this run's."""
        before, after = self._identity(), new._identity()
        return [
            f"{name} was {before.get(name, 'absent')}, now {after.get(name, 'absent')}"
            for name in before | after
            if before.get(name) != after.get(name)
        ]

    def _identity(self) -> dict[str, str]:
        names = {"Solvers": ", ".join(sorted(solver.name for solver in self.solvers))}
        code = {f"The code of {solver.name}": solver.code for solver in self.solvers}
        return self.settings() | names | self.machine | code
