"""What a run saves: a `Manifest` in run.json, and a `Row` a line in results.csv."""

import math
from typing import NamedTuple

FORMAT = 2

SCALING, ACCURACY = "scaling", "accuracy"
DENSE = "dense"
"""The suite whose rows are single iterations of the dense solvers."""
INDEPENDENT = "independent"
"""The family of the scaling suite whose subcarriers fade independently."""
SNR_SWEEP = "snr"
"""The family of the accuracy suite's Rayleigh channels."""

OURS, PEER, USER = "ours", "peer", "user"
DEFAULT_METHOD = "newton"
DEFAULT_TOL = 1e-6

# A solver that gave an allocation keeps its own status. The rest are the harness's.
OPTIMAL, INACCURATE = "optimal", "inaccurate"
ANSWERED = "answered"
FAILED, INVALID, CRASHED = "failed", "invalid", "crashed"
TIMEOUT, MEMORY, SKIPPED = "timeout", "memory", "skipped"
UNTRIED = "untried"
"""Beyond the solver's time budget, or without a solution. It counts neither for nor against."""
TIMED = "timed"
"""A single iteration, which gives no allocation."""
OVER_LIMIT = (TIMEOUT, MEMORY)
NO_ANSWER = (FAILED, INVALID, CRASHED, *OVER_LIMIT, SKIPPED, UNTRIED, TIMED)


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
    """The objective, recomputed from the allocation. On a ray it is `r12`, or `r21` at rho = ∞."""
    r12: float = math.nan
    r21: float = math.nan
    violation: float = math.nan
    attained: float = math.nan
    bound: float = math.nan
    error: float = 1.0
    """1 − the share of the bound. No answer counts as share 0, so that no mean can drop it."""
    message: str = ""
    tol: float = math.nan
    """The stopping tolerance that the solver was given."""
    iterations: float = math.nan
    factor_seconds: float = math.nan
    curve: str = ""
    """The solver's progress, as `curves.write` spells it."""
    spent_seconds: float = math.nan
    """What this row took from the solver's time budget."""

    @property
    def key(self) -> Key:
        return Key(self.suite, self.family, self.snr_db, self.n, self.instance)


ADDED_COLUMNS = Row._fields[Row._fields.index("tol") :]
"""Those that format 1 lacks."""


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
    tol: float = 0.0
    """The accuracy asked of every solver. It is 0 for a run of format 1, in which each solver kept
    its own tolerance and times are medians of wall time."""
    budgets: dict[str, str] = {}  # noqa: RUF012
    """By suite, the time that each solver may spend in all, in words."""
    quantity: str = "Rate (bits per channel use)"
    """What the objective's value is, as an axis would be labelled."""
    minimised: bool = False
    convex: bool = True
    """Otherwise the bound is not tight, and answers are held against the best one found."""

    def settings(self) -> dict[str, str]:
        """The settings in words."""
        facts = {"Strategy": self.strategy}
        for suite, source in self.sources.items():
            facts[f"Problems, {suite}"] = source
            facts[f"Instances, {suite}"] = self.extents[suite]
            facts[f"Time limit, {suite}"] = f"{self.time_limits[suite]:.12g} s a call"
            if suite in self.budgets:
                facts[f"Time budget, {suite}"] = self.budgets[suite]
        facts["Accuracy"] = f"{self.tol:g}" if self.tol else "each solver's own"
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
