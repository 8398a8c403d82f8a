"""twr against general solvers, and against evaluating an answer."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

import numpy as np

import twr
import twr_reference
from twr.model.validation import Array
from twr_bench.families import Problem
from twr_bench.speed.measuring import SNRS_DB, Figure, peer_seconds, problems, seconds

CONIC = ("ecos", "clarabel")

_EACH = 4
_BATCH = 1000


def default_method() -> Iterator[Figure]:
    """Each channel's ratio is the solver-only time of the faster of ECOS and Clarabel over the time
    of a whole twr call, certificate included. The ratios are averaged geometrically over 24
    channels of four Rayleigh taps from −10 to 40 dB, half of them reciprocal. A batch holds 1,000
    different channels at one SNR. One NumPy evaluation computes the five rates of a given
    allocation, with no validation.
    """
    if not twr_reference.available("ecos"):
        yield Figure("ECOS is not installed; peers compared", 1, "")
    tasks = problems(1024, _EACH)
    ours, peer = _race(tasks, "df", CONIC)
    yield Figure("twr.solve, N = 1024", _mean(peer / ours), "× the peer", at_least=4000)
    at_10_db = (peer / ours).reshape(-1, _EACH)[SNRS_DB.index(10)]
    yield Figure("twr.solve, N = 1024, at 10 dB", _mean(at_10_db), "× the peer", at_least=1000)
    yield Figure("Time of twr.solve, N = 1024", _mean(ours) * 1e6, "µs")
    yield Figure("Time of the peer, N = 1024", _mean(peer) * 1e3, "ms")
    evaluations = [seconds(partial(_five_rates, task, twr.solve(*task))) for task in tasks]
    yield Figure("Time of twr.solve, N = 1024", _mean(ours / evaluations), "NumPy evaluations")

    ours, peer = _race(problems(1024, 2), "cutset", CONIC)
    yield Figure("Cut-set bound, N = 1024", _mean(peer / ours), "× the peer", at_least=4000)

    ours, peer = _race(problems(16, _EACH), "df", CONIC)
    yield Figure("twr.solve, N = 16", _mean(peer / ours), "× the peer", at_least=150)
    yield Figure("Time of twr.solve, N = 16", _mean(ours) * 1e6, "µs")
    levels = enumerate(np.repeat(SNRS_DB, _EACH).tolist())
    each, peer = np.array([_batch_race(snr_db, seed) for seed, snr_db in levels]).T
    what = "twr.solve_batch, N = 16, per problem on one thread"
    yield Figure(what, _mean(peer / each), "× the peer", at_least=500)
    yield Figure(f"Time of {what}", _mean(each) * 1e6, "µs")


def other_strategies() -> Iterator[Figure]:
    """As for the default method, on 12 channels. AF's peer is one IPOPT solve from one start."""
    tasks = problems(256, 2)
    ours, peer = _race(tasks, "df-subcarrier", CONIC)
    yield Figure("Per-subcarrier DF, N = 256", _mean(peer / ours), "× the peer", at_least=50)
    if twr_reference.available("ipopt"):
        ours, peer = _race(tasks, "af", ("ipopt",))
        yield Figure("AF, N = 256", _mean(peer / ours), "× IPOPT", at_least=20)
    else:
        yield Figure("IPOPT is not installed; peers compared for AF", 0, "")


def _race(tasks: list[Problem], strategy: str, solvers: tuple[str, ...]) -> Array:
    """Our seconds and the peer's, measured in turn so that noise falls on both."""
    times = [
        (seconds(partial(twr.solve, *task, strategy)), peer_seconds(task, strategy, solvers))
        for task in tasks
    ]
    return np.array(times).T


def _batch_race(snr_db: float, seed: int) -> tuple[float, float]:
    """Our seconds for each problem of a batch, and the peer's for its first."""
    batch = twr.channels.rayleigh(16, snr_db, reciprocal=seed % 2 == 0, seed=seed, size=_BATCH)
    ours = seconds(partial(twr.solve_batch, batch, 16.0, threads=1)) / _BATCH
    return ours, peer_seconds(Problem(batch[0], (16.0,) * 3, 1.0), "df", CONIC)


def _mean(values: Array) -> float:
    return geometric_mean(values.tolist())


def _five_rates(task: Problem, solution: twr.Solution) -> list[float]:
    channel, t = task.channel, solution.t
    x, y, q = channel.up1 * solution.p1 / t, channel.up2 * solution.p2 / t, solution.pr / (1 - t)
    snrs = (t, x), (t, y), (t, x + y), (1 - t, channel.down2 * q), (1 - t, channel.down1 * q)
    return [tau * np.log2(1 + snr).sum() for tau, snr in snrs]
