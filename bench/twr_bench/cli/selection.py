"""From the options of `twr-bench run` to its suites."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from twr.channels import rayleigh
from twr.cli.goals import Goal, Limits
from twr.cli.quantities import WithUnit
from twr.cli.source import DEFAULT_SNR_DB, FileChoice, Model, refuse_unused
from twr.files.loading import read_channel
from twr.model.objectives import Ray
from twr.model.problem import Problem
from twr.strategies import get
from twr.strategies.definition import Strategy
from twr_bench.running import suites
from twr_bench.running.presets import PRESETS, SNR_SIZES, Effort
from twr_bench.running.question import Question
from twr_bench.running.solvers import default_method
from twr_bench.running.suites import Drawn, Levels, Suite
from twr_reference.iterations import DENSE


def ask(
    strategy: str | Strategy, rho: float | None, power: float | None, goal: Goal, limits: Limits
) -> Question:
    """The question that the options state."""
    given = (each if isinstance(each, tuple) else (each,) for each in (power, *goal, *limits))
    if any(isinstance(number, WithUnit) for numbers in given for number in numbers):
        raise ValueError(
            "a run's powers and rates are plain numbers for one subcarrier, so that they suit "
            "every N: a power of 1 gives the SNR of --snr-db, and a rate is in bits per channel use"
        )
    objective = goal.read(None, rho) or Ray(1.0 if rho is None else rho)
    return Question(strategy, objective, power, **limits.read())


class Selection(NamedTuple):
    """The options that choose the problems."""

    suite: str
    sizes: tuple[int, ...] | None
    instances: int | None
    time_limit: float | None
    channels: Path | None
    choice: FileChoice
    model: Model
    snr_db: Levels | None
    seed: int | None
    question: Question

    @property
    def levels(self) -> Levels:
        return self.snr_db or [DEFAULT_SNR_DB]

    def samples(self) -> list[Problem]:
        """Two small problems of the run's kind."""
        direct = 0.0 if self.model.direct_snr_db is not None else None
        drawn = (rayleigh(8, reciprocal=r, direct_snr_db=direct, seed=0) for r in (True, False))
        return [self.question.on(channel) for channel in drawn]

    def suites(self, solvers: Collection[str]) -> list[Suite]:
        self._check()
        preset, drawn = PRESETS[self.suite], Drawn(self.model, self.levels, self.seed or 0)
        sizes = self.sizes or (SNR_SIZES if len(self.levels) > 1 else None)
        chosen = []
        if preset.scaling and self.channels:
            effort = self._override(preset.scaling, sizes)
            effort = effort._replace(instances=self.instances or sys.maxsize, budget=None)
            chosen = [
                suites.measured(effort, self.channels, self.choice, self.levels, self.question)
            ]
        elif preset.scaling:
            effort, soloist = (
                self._override(preset.scaling, sizes),
                default_method(self.samples()[0]),
            )
            if sizes or soloist not in solvers:
                effort = effort._replace(solo_sizes=())
            if self.model != Model():
                effort = effort._replace(independent=False)
            chosen = [suites.scaling(effort, drawn, self.question, soloist)]
            if preset.dense and not sizes and (dense := [s for s in DENSE if s in solvers]):
                chosen.append(suites.dense(preset.dense, drawn, self.question, dense))
        if preset.accuracy:
            effort = self._override(preset.accuracy, None if chosen else self.sizes)
            chosen.append(suites.accuracy(effort, drawn.seed, self.question))
        return chosen

    def account(self) -> list[str]:
        """Lines about the channels, such as which parts of a file became which link."""
        if self.channels is None:
            if get(self.question.strategy).uses_direct_link and self.model.direct_snr_db is None:
                return ["These channels have no direct link; --direct-snr-db draws one."]
            return []
        snr_db = self.levels[0]
        first = read_channel(self.channels, self.choice._asdict(), 0, noise=None, snr_db=snr_db)
        origins = [f"{link}: {origin}" for link, origin in first.origins.items()]
        return [
            f"{first.title}. Its first snapshot:",
            *(f"  {x}" for x in (*origins, *first.notes)),
        ]

    def _override(self, effort: Effort, sizes: tuple[int, ...] | None) -> Effort:
        """A time budget would cut short what was asked for by name, so that lifts it."""
        asked = sizes or self.instances or self.time_limit
        return effort._replace(
            budget=None if asked else effort.budget,
            sizes=sizes or effort.sizes,
            instances=self.instances or effort.instances,
            time_limit=self.time_limit or effort.time_limit,
        )

    def _check(self) -> None:
        """Refuse options that would have no effect."""
        model = self.model
        given: dict[str, Any] = {"model": model.name, "spacing": model.spacing} | model.flags()
        if PRESETS[self.suite].scaling is None:
            scaled = {"channels": self.channels, "snr-db": self.snr_db}
            given["rho"] = (self.question.plain and self.question.objective != Ray()) or None
            refuse_unused(given | scaled, "--suite quick, scaling or full")
        if PRESETS[self.suite].accuracy and not self.question.plain:
            raise ValueError(
                "the accuracy suite has rays and budgets of its own: other objectives and limits "
                "apply only with --suite quick or scaling"
            )
        if self.channels:
            given |= {"sizes": self.sizes, "seed": self.seed}
            refuse_unused(given, "drawn channels, not with --channels")
        else:
            refuse_unused(self.choice._asdict(), "--channels")
