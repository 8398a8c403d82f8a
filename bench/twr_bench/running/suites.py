"""The problems of a run."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from twr import channels
from twr.cli.source import FileChoice, Model
from twr.files import load_snapshots
from twr.model.channel import LINKS, Channel
from twr_bench import families
from twr_bench.families import Problem
from twr_bench.results.schema import ACCURACY, DEFAULT_METHOD, SCALING, SNR_SWEEP, Key
from twr_bench.running.presets import Effort

_SNR_LEVELS = range(-60, 81, 20)
_SEEDS_APART = 10**6


class Instance(NamedTuple):
    """A problem that is built only when it is needed."""

    key: Key
    build: Callable[[], Problem]
    solo: bool = False

    def takes(self, solver: str) -> bool:
        """A solo instance is for the default method alone."""
        return not self.solo or solver == DEFAULT_METHOD


class Suite(NamedTuple):
    """Instances in the order of running: within a family, by rising N."""

    name: str
    instances: list[Instance]
    source: str
    """What decides the problem behind a key. Two runs are comparable if it is the same."""
    extent: str
    """Which keys there are."""
    time_limit: float


def scaling(effort: Effort, model: Model, snr_db: Sequence[float], rho: float, seed: int) -> Suite:
    """Drawn channels. An instance has the same taps at every size, so that only N changes."""
    name, levels = model.name or "rayleigh", _levels(snr_db)

    def build(n: int, index: int) -> Problem:
        stream = np.random.SeedSequence([seed, index])
        return _problem(channels.draw(name, n, snr_db, seed=stream, **model.settings()), rho)

    build(1, 0)  # Bad settings fail here, before anything is written.
    instances = [
        Instance(Key(SCALING, name, levels, n, i), partial(build, n, i), n in effort.solo_sizes)
        for n in effort.sizes + effort.solo_sizes
        for i in range(effort.instances)
    ]
    given = {"taps": model.taps, "spacing": model.spacing, "delay spread": model.delay_spread}
    details = [f"{label} {value:.12g}" for label, value in given.items() if value is not None]
    details += ["reciprocal" if model.reciprocal else "not reciprocal", f"seed {seed}"]
    source = f"{name} channels ({', '.join(details)}) {_conditions(snr_db, rho)}"
    extent = f"{effort.instances} at each of N = {_listed(effort.sizes)}"
    if effort.solo_sizes:
        extent += f", and for {DEFAULT_METHOD} alone {_listed(effort.solo_sizes)}"
    return Suite(SCALING, instances, source, extent, effort.time_limit)


def measured(
    effort: Effort, path: Path, choice: FileChoice, snr_db: Sequence[float], rho: float
) -> Suite:
    """The snapshots of a file, up to the number of instances, each scaled to the SNR."""
    snapshots = load_snapshots(path, snr_db=snr_db, **choice._asdict())
    digest = hashlib.sha256()
    for channel in snapshots:
        for link in LINKS:
            digest.update(getattr(channel, link).tobytes())
    instances = [
        Instance(Key(SCALING, path.name, _levels(snr_db), c.n, index), partial(_problem, c, rho))
        for index, c in enumerate(snapshots[: effort.instances])
    ]
    instances.sort(key=lambda instance: instance.key.n)
    source = f"{path.name} (gains {digest.hexdigest()[:12]}) {_conditions(snr_db, rho)}"
    sizes = sorted({instance.key.n for instance in instances})
    extent = f"{len(instances)} of {len(snapshots)} snapshots, N = {_listed(sizes)}"
    return Suite(SCALING, instances, source, extent, effort.time_limit)


def accuracy(effort: Effort, seed: int) -> Suite:
    """Every seeded family, and Rayleigh channels from −60 to 80 dB."""

    def faded(level: int, n: int, index: int) -> Problem:
        stream = np.random.SeedSequence([seed, index])
        return _problem(channels.rayleigh(n, level, seed=stream), 1.0)

    def instances(n: int, index: int) -> Iterator[Instance]:
        for family in families.FAMILIES:
            build = partial(families.draw, family, seed * _SEEDS_APART + index, n)
            yield Instance(Key(ACCURACY, family, "", n, index), build)
        for level in _SNR_LEVELS:
            key = Key(ACCURACY, SNR_SWEEP, _levels([level]), n, index)
            yield Instance(key, partial(faded, level, n, index))

    sizes, count = effort.sizes, effort.instances
    return Suite(
        ACCURACY,
        [instance for n in sizes for index in range(count) for instance in instances(n, index)],
        f"seeded families, and rayleigh channels from −60 to 80 dB (seed {seed})",
        f"{count} of each family and SNR at N = {_listed(sizes)}",
        effort.time_limit,
    )


def _problem(channel: Channel, rho: float) -> Problem:
    """The gains are scaled so that a budget of N gives the SNR."""
    budget = float(channel.n)
    return Problem(channel, (budget, budget, budget), rho)


def _levels(snr_db: Sequence[float]) -> str:
    return " and ".join(f"{level:.12g}" for level in snr_db)


def _conditions(snr_db: Sequence[float], rho: float) -> str:
    return f"at {_levels(snr_db)} dB, rho = {rho:.12g}"


def _listed(sizes: Sequence[int]) -> str:
    return ", ".join(map(str, sizes))
