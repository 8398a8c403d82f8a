"""`twr.bound` for the strategies besides DF and the cut-set, at arbitrary multipliers."""

import math

import numpy as np
import pytest

import twr
from twr_bench.families import draw

STRATEGIES = ("df-subcarrier", "df-equal", "af", "af-equal")
each_strategy = pytest.mark.parametrize("strategy", STRATEGIES)
pytestmark = pytest.mark.filterwarnings("error:.*encountered:RuntimeWarning")

CHANNEL = twr.Channel([3, 0.2, 9], [1, 4, 6])


@each_strategy
@pytest.mark.parametrize("spread", [1e-4, 0.1, 10])
def test_any_multipliers_give_a_true_bound(strategy, spread):
    rng = np.random.default_rng(0)
    for seed in range(20):
        channel, power, rho = draw("zeros" if seed % 2 else "ordinary", seed)
        solution = twr.solve(channel, power, rho, strategy)
        multipliers = [
            part * np.exp(spread * rng.normal(size=part.shape)) * (rng.random(part.shape) > 0.05)
            for part in solution.multipliers
        ]
        assert twr.bound(channel, power, multipliers, rho, strategy) >= solution.rate


@each_strategy
def test_the_common_scale_does_not_matter(strategy):
    solution = twr.solve(CHANNEL, 3, 2, strategy)
    scaled = [1e30 * part for part in solution.multipliers]
    bound = twr.bound(CHANNEL, 3, scaled, 2, strategy)
    assert bound == pytest.approx(solution.upper_bound, rel=1e-10)


@each_strategy
def test_no_weight_proves_nothing(strategy):
    assert twr.bound(CHANNEL, 3, (np.zeros(5), np.ones(3)), 1, strategy) == math.inf


@pytest.mark.parametrize("strategy", ["df-subcarrier", "af"])
def test_free_power_proves_nothing(strategy):
    assert twr.bound(CHANNEL, 3, ([1, 1, 0, 1, 1], np.zeros(3)), 1, strategy) == math.inf


def test_the_same_weights_on_every_subcarrier_give_the_bound_of_df():
    multipliers = [0.3, 0, 0.1, 0.2, 0.4], [0.2, 0.1, 0.3]
    bound = twr.bound(CHANNEL, 3, multipliers, 2, "df-subcarrier")
    assert bound == pytest.approx(twr.bound(CHANNEL, 3, multipliers, 2, "df"), rel=1e-12)


def test_the_af_bound_is_the_maximum_of_its_lagrangian():
    p1, p2, pr = np.meshgrid(*[np.geomspace(0.05, 20, 80)] * 3, sparse=True)
    gain = pr / (1 + 30 * p1 + 10 * p2)
    r12 = np.log2(1 + 2 * 30 * p1 * 20 * gain / (1 + 20 * gain)) / 2
    r21 = np.log2(1 + 2 * 10 * p2 * 40 * gain / (1 + 40 * gain)) / 2
    on_grid = (0.4 * r12 + 0.6 * r21 + 0.1 * (1 - p1) + 0.2 * (1 - p2) + 0.3 * (1 - pr)).max()
    multipliers = [0.4, 0.6, 0, 0, 0], [0.1, 0.2, 0.3]
    bound = twr.bound(twr.Channel(30, 10, 40, 20), 1, multipliers, 1, "af")
    assert on_grid <= bound <= on_grid * (1 + 1e-3)


@each_strategy
@pytest.mark.parametrize(
    ("multipliers", "cause"),
    [
        (None, "pair"),
        ((np.ones(4), np.ones(3)), "weights must have shape"),
        ((np.ones(5), np.ones(2)), "prices must have shape"),
        (([1, -1, 0, 0, 0], np.ones(3)), r"weights\[1\]"),
        ((np.ones(5), [1, math.nan, 1]), r"prices\[1\]"),
    ],
)
def test_bad_multipliers_are_named(strategy, multipliers, cause):
    with pytest.raises(ValueError, match=cause):
        twr.bound(CHANNEL, 3, multipliers, 1, strategy)


@pytest.mark.parametrize("strategy", ["af", "af-equal"])
def test_af_has_no_sum_limit_to_weigh(strategy):
    with pytest.raises(ValueError, match="no sum limit"):
        twr.bound(CHANNEL, 3, (np.ones(5), np.ones(3)), 1, strategy)
