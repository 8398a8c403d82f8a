"""`twr.score` and `twr.bound` on allocations and multipliers that no solver chose."""

import math

import numpy as np
import pytest

import twr
from twr_bench.families import draw

CHANNEL = twr.Channel([3.0], [3.0])


def test_a_feasible_allocation():
    score = twr.score(CHANNEL, 1, 0.5, [0.5], [0.5], [0.5])
    assert score.feasible
    assert score.limits == pytest.approx([1, 1, math.log2(7) / 2, 1, 1])
    assert (score.r12, score.r21) == pytest.approx([math.log2(7) / 4] * 2)


@pytest.mark.parametrize(
    ("given", "clipped", "violation"),
    [
        ((0.5, [2], [1], [1]), (0.5, [1], [1], [1]), 1),
        ((0.5, [1], [-0.5], [1]), (0.5, [1], [0], [1]), 0.5),
        ((1.25, [1], [1], [1]), (1, [1], [1], [1]), 0.25),
    ],
)
def test_an_infeasible_allocation_is_clipped(given, clipped, violation):
    score = twr.score(CHANNEL, 1, *given)
    assert (score.feasible, score.violation) == (False, violation)
    assert score.limits == twr.score(CHANNEL, 1, *clipped).limits


@pytest.mark.parametrize("strategy", ["df", "cutset"])
def test_any_multipliers_give_a_true_bound_whatever_their_scale(strategy):
    rng = np.random.default_rng(0)
    for seed in range(200):
        channel, power, rho = problem = draw("mixed", seed)
        solution = twr.solve(*problem, strategy)
        weights, prices = solution.multipliers
        weights = weights + rng.random(5) * weights.max() * [1, 1, strategy == "df", 1, 1] / 100
        prices = (prices + prices.max() / 100) * rng.uniform(0.5, 2, 3)
        bound = twr.bound(channel, power, (weights, prices), rho, strategy)
        assert bound >= solution.rate
        scaled = twr.bound(channel, power, (8 * weights, 8 * prices), rho, strategy)
        assert scaled == pytest.approx(bound, rel=1e-12)


def test_free_power_proves_nothing():
    assert twr.bound(CHANNEL, 1, (np.ones(5), np.zeros(3))) == math.inf
    assert twr.bound(CHANNEL, 1, (np.zeros(5), np.ones(3))) == math.inf


@pytest.mark.parametrize(
    ("multipliers", "message"),
    [
        (([1, 0, 0, -1, 0], [1, 1, 1]), r"weights\[3\] is -1"),
        (([1, 0, 0], [1, 1, 1]), "weights must have shape"),
        (([1, 0, 0, 0, 0], [1, 1]), "prices must have shape"),
        (None, "must be a pair"),
    ],
)
def test_bad_multipliers(multipliers, message):
    with pytest.raises(ValueError, match=message):
        twr.bound(CHANNEL, 1, multipliers)


@pytest.mark.parametrize("scale", [1e-300, 1e300, 4e307])
@pytest.mark.parametrize("rho", [1e9, 1e308])
def test_multipliers_near_overflow_give_no_false_bound(scale, rho):
    def bound(size):
        return twr.bound(CHANNEL, 1, ([size] * 5, [size] * 3), rho)

    assert bound(scale) * rho >= twr.solve(CHANNEL, 1, 1e9).r21
    assert rho > 1e9 or bound(scale) == pytest.approx(bound(1), rel=1e-12, abs=0)


def test_an_allocation_whose_snr_overflows_is_refused():
    with pytest.raises(ValueError, match="gains of up1 times their powers exceed"):
        twr.score(twr.Channel(1e200, 1e200), 1e200, 0.5, 1e200, 1e200, 1e200)
