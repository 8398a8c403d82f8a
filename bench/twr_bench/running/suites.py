"""The problems of a run."""

import hashlib
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from twr import channels
from twr.channels.fading import mean_gains
from twr.cli.source import FileChoice, Model
from twr.files import load_snapshots
from twr.files.loading import distinct_links
from twr.model.channel import LINKS, Channel
from twr.model.problem import Problem
from twr.posing import pose
from twr_bench import families
from twr_bench.results.schema import ACCURACY, DENSE, INDEPENDENT, SCALING, SNR_SWEEP, Key
from twr_bench.running.presets import Effort
from twr_bench.running.question import Question

Levels: TypeAlias = Sequence[tuple[float, ...]]
"""The SNRs of a run. Each is one number, or one for each terminal."""

_SNR_LEVELS = range(-60, 81, 20)
_SEEDS_APART = 10**6


class Instance(NamedTuple):
    """A problem that is built only when it is needed."""

    key: Key
    build: Callable[[], Problem]
    only: Collection[str] | None = None
    """The solvers that it is for, if not for all."""

    def takes(self, solver: str) -> bool:
        return self.only is None or solver in self.only


class Suite(NamedTuple):
    """Instances in the order of running. A round takes one instance through the rising sizes, so
    that a slow drift in the machine's speed is not mistaken for growth in N."""

    name: str
    instances: list[Instance]
    source: str
    """What decides the problem behind a key. Two runs are comparable if it is the same."""
    extent: str
    """Which keys there are."""
    effort: Effort
    rounds: int = 1


class Drawn(NamedTuple):
    """How channels are drawn."""

    model: Model
    levels: Levels
    seed: int

    @property
    def name(self) -> str:
        return self.model.name or "rayleigh"

    def channel(self, family: str, snr_db: tuple[float, ...], n: int, index: int) -> Channel:
        """A model's instance has the same taps at every size and SNR, so that only those change."""
        if family == INDEPENDENT:
            rng = np.random.default_rng([self.seed, index, n])
            means = np.broadcast_to(mean_gains(snr_db), 2)
            return Channel(*(mean * rng.standard_exponential(n) for mean in means))
        settings = self.model.settings()
        if len(self.levels) > 1 and "direct_snr_db" in settings:  # As in a sweep, it moves along.
            settings["direct_snr_db"] += snr_db[0]
        stream = np.random.SeedSequence([self.seed, index])
        return channels.draw(self.name, n, snr_db, seed=stream, **settings)

    def source(self, question: Question) -> str:
        model = self.model
        given = {"taps": model.taps, "spacing": model.spacing, "delay spread": model.delay_spread}
        given["direct link in dB"] = model.direct_snr_db
        details = [f"{label} {value:.12g}" for label, value in given.items() if value is not None]
        details += ["reciprocal" if model.reciprocal else "not reciprocal", f"seed {self.seed}"]
        return f"{self.name} channels ({', '.join(details)}) {_conditions(self.levels, question)}"


def scaling(effort: Effort, drawn: Drawn, question: Question, soloist: str) -> Suite:
    """Drawn channels of many sizes. The solo sizes are for the solver `soloist` alone."""
    fadings = [drawn.name, INDEPENDENT][: 1 + effort.independent]
    rounds = [(f, s, i) for i in range(effort.instances) for f in fadings for s in drawn.levels]

    def build(family: str, snr_db: tuple[float, ...], n: int, index: int) -> Problem:
        return question.on(drawn.channel(family, snr_db, n, index))

    for snr_db in (min(drawn.levels), max(drawn.levels)):
        build(drawn.name, snr_db, 1, 0)  # Bad settings fail here, before anything is written.
    instances = [
        Instance(
            Key(SCALING, family, _level(snr_db), n, index),
            partial(build, family, snr_db, n, index),
            [soloist] if n in effort.solo_sizes else None,
        )
        for family, snr_db, index in rounds
        for n in effort.sizes + effort.solo_sizes
    ]
    more = ", and as many with independent fading," * effort.independent
    extent = f"{effort.instances}{more} at each of N = {_listed(effort.sizes)}"
    if effort.solo_sizes:
        extent += f", and for {soloist} alone {_listed(effort.solo_sizes)}"
    return Suite(SCALING, instances, drawn.source(question), extent, effort, len(rounds))


def dense(effort: Effort, drawn: Drawn, question: Question, solvers: Sequence[str]) -> Suite:
    """The first instance of `scaling`, for single iterations of the dense `solvers`."""
    snr_db = drawn.levels[0]

    def build(n: int) -> Problem:
        return question.on(drawn.channel(drawn.name, snr_db, n, 0))

    keys = (Key(DENSE, drawn.name, _level(snr_db), n, 0) for n in effort.sizes)
    instances = [Instance(key, partial(build, key.n), solvers) for key in keys]
    extent = f"one iteration of {' and '.join(solvers)} at each of N = {_listed(effort.sizes)}"
    return Suite(DENSE, instances, drawn.source(question), extent, effort)


def measured(
    effort: Effort, path: Path, choice: FileChoice, levels: Levels, question: Question
) -> Suite:
    """The snapshots of a file, up to the number of instances, each scaled to the SNR."""
    instances, digest = [], hashlib.sha256()
    for snr_db in levels:
        snapshots = load_snapshots(path, snr_db=snr_db, **choice._asdict())
        for index, channel in enumerate(snapshots):
            direct = [name for name in distinct_links(channel) if name not in LINKS]
            for link in (*LINKS, *direct):
                digest.update(channel.link(link).tobytes())
            if index < effort.instances:
                key = Key(SCALING, path.name, _level(snr_db), channel.n, index)
                instances.append(Instance(key, partial(question.on, channel)))
    instances.sort(key=lambda instance: instance.key.n)
    source = f"{path.name} (gains {digest.hexdigest()[:12]}) {_conditions(levels, question)}"
    sizes = sorted({instance.key.n for instance in instances})
    extent = f"{len(instances) // len(levels)} of {len(snapshots)} snapshots, N = {_listed(sizes)}"
    return Suite(SCALING, instances, source, extent, effort)


def accuracy(effort: Effort, seed: int, question: Question) -> Suite:
    """Every seeded family, and Rayleigh channels from −60 to 80 dB."""

    def hard(family: str, n: int, index: int) -> Problem:
        drawn = families.draw(family, seed * _SEEDS_APART + index, n)
        return pose(drawn.channel, drawn.power, drawn.rho, question.strategy)

    def faded(level: int, n: int, index: int) -> Problem:
        stream = np.random.SeedSequence([seed, index])
        return Question(question.strategy).on(channels.rayleigh(n, level, seed=stream))

    def instances(n: int, index: int) -> Iterator[Instance]:
        for family in families.FAMILIES:
            yield Instance(Key(ACCURACY, family, "", n, index), partial(hard, family, n, index))
        for level in _SNR_LEVELS:
            key = Key(ACCURACY, SNR_SWEEP, _level([level]), n, index)
            yield Instance(key, partial(faded, level, n, index))

    sizes, count = effort.sizes, effort.instances
    return Suite(
        ACCURACY,
        [instance for n in sizes for index in range(count) for instance in instances(n, index)],
        f"seeded families, and rayleigh channels from −60 to 80 dB (seed {seed})"
        + question.protocol,
        f"{count} of each family and SNR at N = {_listed(sizes)}",
        effort,
    )


def _level(snr_db: Sequence[float]) -> str:
    return " and ".join(f"{level:.12g}" for level in snr_db)


def _conditions(levels: Levels, question: Question) -> str:
    return f"at {', '.join(map(_level, levels))} dB, {question}"


def _listed(sizes: Sequence[int]) -> str:
    return ", ".join(map(str, sizes))
