"""twr against general solvers, and against evaluating an answer."""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

import twr
from twr.model.channel import LINKS
from twr.model.validation import Array
from twr_bench.speed.measuring import (
    CONIC,
    SNRS_DB,
    Figure,
    Task,
    fading,
    installed,
    peer_seconds,
    seconds,
    tasks,
)

_ALL = (*CONIC, "ipopt")
_BATCH = 1000
_FASTER = "times as fast as the peer"


class _Race(NamedTuple):
    """Seconds for each task."""

    ours: Array
    peer: Array

    @property
    def lead(self) -> float:
        return _mean(self.peer / self.ours)


def default_method() -> Iterator[Figure]:
    """Our time is that of twr.solve(twr.Channel(*links), power) from plain arrays, with validation
    and the certificate. The peer's is the solver-only time of whichever of ECOS, Clarabel and IPOPT
    is fastest on that channel. The ratios are averaged geometrically over 24 channels from −10 to
    40 dB. Half have four Rayleigh taps and half fade independently on each subcarrier, and half of
    each kind are reciprocal. The cut-set bound has 6 channels. A batch holds 1,000 channels of one
    kind and SNR, and its peer is the faster of ECOS and Clarabel. One NumPy evaluation computes the
    five rates of a given allocation.
    """
    yield from _absent(_ALL)
    large = tasks(1024, 4)
    race, smooth = _race(large, _ALL), np.array([task.smooth for task in large])
    yield Figure("From arrays, N = 1024", race.lead, _FASTER, at_least=4000)
    for kind, chosen in (("four taps", smooth), ("independent fading", ~smooth)):
        part = _Race(race.ours[chosen], race.peer[chosen])
        yield Figure(f"From arrays, N = 1024, {kind}", part.lead, _FASTER)
    yield from _times("N = 1024", race)
    evaluations = [seconds(_evaluation(task.solve())) for task in large]
    yield Figure("Our time, N = 1024", _mean(race.ours / evaluations), "NumPy evaluations")
    race = _race(tasks(1024, 1, strategy="cutset"), _ALL)
    yield Figure("Cut-set bound from arrays, N = 1024", race.lead, _FASTER, at_least=4000)

    small = tasks(16, 4)
    race = _race(small, _ALL)
    yield Figure("From arrays, N = 16", race.lead, _FASTER, at_least=130)
    yield from _times("N = 16", race)
    race = _Race(*np.transpose([_batch_race(task, seed) for seed, task in enumerate(small)]))
    what = "twr.solve_batch, N = 16, per problem on one thread"
    yield Figure(what, race.lead, _FASTER, at_least=500)
    yield Figure(f"Time of {what}", _mean(race.ours) * 1e6, "µs")


def general_method() -> Iterator[Figure]:
    """The sum rate under a total budget of 3N, from plain arrays, against the solver-only time of
    the faster of ECOS and Clarabel. The channels are as for the default method, with a direct link
    10 dB below the others. There are 6 of them at N = 1024, and 12 at N = 16.
    """
    yield from _absent(CONIC)
    for n, each, target in ((1024, 1, 300), (16, 2, 40)):
        for strategy in ("df", "tdbc", "hbc"):
            race = _race(sum_rate_tasks(n, each, strategy), CONIC)
            yield Figure(f"{strategy}, N = {n}", race.lead, _FASTER, at_least=target)


def sum_rate_tasks(n: int, each: int, strategy: str) -> list[Task]:
    return tasks(n, each, direct=True, strategy=strategy, objective=twr.SumRate(), total=3.0 * n)


def other_strategies() -> Iterator[Figure]:
    """From plain arrays, on 12 channels like the default method's. The peer of per-subcarrier DF is
    the faster of ECOS and Clarabel. That of AF and of lattice relaying is one IPOPT solve from one
    start, which proves no bound, and for lattice relaying never changes who sends on a subcarrier.
    The worst SNR rests on two channels. The equal-power strategies are timed against twr's own
    optimum for DF.
    """
    yield from _absent(_ALL)
    for name, strategy, solvers, target in (
        ("Per-subcarrier DF", "df-subcarrier", CONIC, 300),
        ("AF", "af", ("ipopt",), 150),
        ("Lattice relaying", "lattice", ("ipopt",), 100),
    ):
        race = _race(tasks(256, 2, strategy=strategy), solvers)
        yield Figure(f"{name}, N = 256", race.lead, _FASTER, at_least=target)
        leads = map(_mean, np.reshape(race.peer / race.ours, (len(SNRS_DB), -1)))
        least, snr_db = min(zip(leads, SNRS_DB, strict=True))
        yield Figure(f"{name}, N = 256, at its worst SNR, {snr_db} dB", least, _FASTER)
    for strategy in ("df-equal", "af-equal"):
        pairs = zip(tasks(16, 2, strategy=strategy), tasks(16, 2, strategy="df"), strict=True)
        ratio = geometric_mean(seconds(equal.solve) / seconds(df.solve) for equal, df in pairs)
        yield Figure(f"{strategy}, N = 16", ratio, "times as long as DF's optimum", at_most=1)


def _absent(solvers: tuple[str, ...]) -> Iterator[Figure]:
    present = installed(solvers)
    if missing := [name for name in solvers if name not in present]:
        yield Figure(f"Not installed, so not compared: {', '.join(missing)}", len(missing), "")


def _race(problems: list[Task], solvers: tuple[str, ...]) -> _Race:
    """Measured in turn, so that noise falls on both. With no peer installed, nothing is."""
    peers = installed(solvers)
    if not peers:
        return _Race(*np.full((2, len(problems)), np.nan))
    return _Race(*np.transpose([(_our_seconds(t), peer_seconds(t, peers)) for t in problems]))


def _our_seconds(task: Task) -> float:
    links, settings = task.links, task.settings
    if settings.keys() == {"power"}:  # The headline's call, just as a user writes it.
        power = settings["power"]
        return seconds(lambda: twr.solve(twr.Channel(*links), power))
    return seconds(task.solve)


def _batch_race(like: Task, seed: int) -> tuple[float, float]:
    """Our seconds for each problem of a batch, and the peer's for its first."""
    batch = fading(16, like.snr_db, like.smooth, len(like.links) == 2, seed, size=_BATCH)
    ours = seconds(partial(twr.solve_batch, batch, 16.0, threads=1)) / _BATCH
    first = like._replace(links=[batch.up1[0], batch.up2[0], batch.down1[0], batch.down2[0]])
    return ours, peer_seconds(first, installed(CONIC))


def _times(size: str, race: _Race) -> Iterator[Figure]:
    yield Figure(f"Our time, {size}", _mean(race.ours) * 1e6, "µs")
    yield Figure(f"The peer's time, {size}", _mean(race.peer) * 1e3, "ms")


def _mean(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))


def _evaluation(solution: twr.Solution) -> Callable[[], object]:
    """A call that computes the five rates of this allocation, with no validation."""
    up1, up2, down1, down2 = map(solution.channel.link, LINKS)
    t, p1, p2, pr = solution.t, solution.p1, solution.p2, solution.pr

    def rates() -> list[float]:
        x, y, q = up1 * p1 / t, up2 * p2 / t, pr / (1 - t)
        snrs = (t, x), (t, y), (t, x + y), (1 - t, down2 * q), (1 - t, down1 * q)
        return [tau * np.log2(1 + snr).sum() for tau, snr in snrs]

    return rates
