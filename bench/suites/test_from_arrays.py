"""The headline measure: a whole call from plain arrays, as a simulator makes it."""

import pytest

import twr
from twr_bench.speed.measuring import tasks


@pytest.mark.parametrize("reciprocal", [True, False], ids=["reciprocal", "four-links"])
@pytest.mark.parametrize("smooth", [True, False], ids=["four-taps", "independent"])
@pytest.mark.parametrize("n", [16, 1024])
def test_from_arrays(benchmark, n, smooth, reciprocal):
    kind = 10, smooth, 2 if reciprocal else 4
    (links,) = (t.links for t in tasks(n, 4) if (t.snr_db, t.smooth, len(t.links)) == kind)

    benchmark.group = f"df from arrays, N = {n}"
    solution = benchmark(lambda: twr.solve(twr.Channel(*links), n))

    benchmark.extra_info.update(n=n, passes=solution.passes, error=solution.gap)
    assert solution.status == "optimal"
