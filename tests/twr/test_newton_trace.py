"""Watching the default method."""

import numpy as np
import pytest

import twr
from twr.channels import rayleigh
from twr_bench.families import FAMILIES, draw


@pytest.mark.parametrize("strategy", ["df", "cutset"])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_iteration_encloses_the_optimum(family, strategy):
    for seed in range(100):
        problem = draw(family, seed, 700 if seed % 10 == 0 else None)
        plain, traced = (twr.solve(*problem, strategy, trace=trace) for trace in (False, True))
        value, bound, _ = traced.trace
        assert (traced.value, traced.bound, traced.passes) == (
            plain.value,
            plain.bound,
            plain.passes,
        )
        assert (value[-1], bound[-1]) == (plain.value, plain.bound)
        assert np.all((value >= 0) & (value <= plain.bound))
        assert np.all(bound >= plain.value)


def test_the_gap_closes_in_a_few_iterations():
    value, bound, stop = twr.solve(rayleigh(64, seed=0), 64, trace=True).trace
    gaps = 1 - value / bound
    assert stop == "converged"
    assert 3 <= len(gaps) <= 12
    assert gaps[0] > 1e-3
    assert gaps[-2] < 1e-3


def test_a_dead_link_is_the_reason():
    value, bound, stop = twr.solve(twr.Channel([1, 2], [0, 0]), 1, trace=True).trace
    assert (value.tolist(), bound.tolist()) == ([0], [0])
    assert "no gain" in stop


def test_a_tolerance_beyond_rounding_is_not_called_converged():
    with pytest.warns(twr.InaccurateWarning):
        solution = twr.solve(rayleigh(8, seed=0), 8, tol=1e-17, trace=True)
    assert solution.trace.stop != "converged"
    assert np.all(solution.trace.bound >= solution.value)
