"""From the options of `twr-bench run` to its suites."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from twr.cli.source import DEFAULT_SNR_DB, FileChoice, Model, refuse_unused
from twr.files.loading import read_channel
from twr_bench.results.schema import DEFAULT_METHOD
from twr_bench.running import suites
from twr_bench.running.presets import PRESETS, Effort
from twr_bench.running.suites import Suite


class Selection(NamedTuple):
    """The options that choose the problems."""

    suite: str
    sizes: tuple[int, ...] | None
    instances: int | None
    time_limit: float | None
    channels: Path | None
    choice: FileChoice
    model: Model
    snr_db: tuple[float, ...] | None
    rho: float | None
    seed: int | None

    def suites(self, solvers: Collection[str]) -> list[Suite]:
        self._check()
        preset, seed = PRESETS[self.suite], self.seed or 0
        conditions = self.snr_db or DEFAULT_SNR_DB, 1.0 if self.rho is None else self.rho
        chosen = []
        if preset.scaling:
            effort = self._override(preset.scaling, self.sizes)
            if self.sizes or DEFAULT_METHOD not in solvers:
                effort = effort._replace(solo_sizes=())
            if self.channels:
                effort = effort._replace(instances=self.instances or sys.maxsize)
                chosen.append(suites.measured(effort, self.channels, self.choice, *conditions))
            else:
                chosen.append(suites.scaling(effort, self.model, *conditions, seed))
        if preset.accuracy:
            effort = self._override(preset.accuracy, None if chosen else self.sizes)
            chosen.append(suites.accuracy(effort, seed))
        return chosen

    def account(self) -> list[str]:
        """Lines that say which parts of the channel file became which link."""
        if self.channels is None:
            return []
        snr_db = self.snr_db or DEFAULT_SNR_DB
        first = read_channel(self.channels, self.choice._asdict(), 0, noise=None, snr_db=snr_db)
        origins = [f"{link}: {origin}" for link, origin in first.origins.items()]
        return [
            f"{first.title}. Its first snapshot:",
            *(f"  {x}" for x in (*origins, *first.notes)),
        ]

    def _override(self, effort: Effort, sizes: tuple[int, ...] | None) -> Effort:
        return effort._replace(
            sizes=sizes or effort.sizes,
            instances=self.instances or effort.instances,
            time_limit=self.time_limit or effort.time_limit,
        )

    def _check(self) -> None:
        """Refuse options that would have no effect."""
        model = self.model
        given: dict[str, Any] = {"model": model.name, "spacing": model.spacing} | model.flags()
        if PRESETS[self.suite].scaling is None:
            scaled = {"channels": self.channels, "snr-db": self.snr_db, "rho": self.rho}
            refuse_unused(given | scaled, "--suite quick, scaling or full")
        if self.channels:
            given |= {"sizes": self.sizes, "seed": self.seed}
            refuse_unused(given, "drawn channels, not with --channels")
        else:
            refuse_unused(self.choice._asdict(), "--channels")
