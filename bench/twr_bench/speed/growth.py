"""How time and memory grow with N."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

import twr
from twr.channels import rayleigh
from twr_bench.running.timing import first_call
from twr_bench.speed.measuring import Figure, Task, seconds, tasks
from twr_bench.speed.peers import sum_rate_tasks

_LONGER = "times as long"
_SIZES = 2**8, 2**12, 2**16


def sizes() -> Iterator[Figure]:
    """One thread, on channels like those of the races and not counting twr.Channel. The default
    method has 12 at each size, the other strategies 6, and the general method 2, at 10 and 20 dB.
    Memory is the rise in resident memory during twr.solve, the result included, over the size of a
    reciprocal channel's gains. The interior-point methods keep dozens of numbers for each
    subcarrier, so their passes slow down once those no longer fit the processor's cache.
    """
    small, large = (_per_subcarrier(tasks(n, 2)) for n in (2**12, 2**20))
    yield Figure("Time per subcarrier, N = 2^20 over 2^12", large / small, _LONGER, at_most=1.5)
    yield Figure("Time per subcarrier, N = 2^20", large * 1e9, "ns")
    for strategy in ("df", "tdbc", "hbc"):
        small, large = (
            _per_subcarrier([t for t in sum_rate_tasks(n, 1, strategy) if t.snr_db in (10, 20)])
            for n in (2**10, 2**18)
        )
        what = f"Sum rate of {strategy}: time per subcarrier, N = 2^18 over 2^10"
        yield Figure(what, large / small, _LONGER, at_most=2)
    for strategy, name in (("df-subcarrier", "Per-subcarrier DF"), ("af", "AF")):
        times = [_per_subcarrier(tasks(n, 1, strategy=strategy)) for n in _SIZES]
        what = f"{name}: longest time per subcarrier over shortest, N = 256 to 65,536"
        yield Figure(what, max(times) / min(times), _LONGER, at_most=3)
        for n, time in zip(_SIZES, times, strict=True):
            yield Figure(f"{name}: time per subcarrier, N = {n:,}", time * 1e9, "ns")
    channel = rayleigh(2**24, 10, seed=0)
    _, cost = first_call(partial(twr.solve, channel, channel.n))
    extra = cost.peak_bytes / (2 * channel.up1.nbytes)
    yield Figure("Extra memory, N = 2^24", extra, "times the input", at_most=2)


def _per_subcarrier(problems: list[Task]) -> float:
    calls = (partial(twr.solve, twr.Channel(*t.links), threads=1, **t.settings) for t in problems)
    return geometric_mean(map(seconds, calls)) / len(problems[0].links[0])
