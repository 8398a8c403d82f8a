"""The sum rate by a search over rays, for the strategies that have no method of their own."""

import math

import numpy as np
import pytest

import twr
import twr_reference
from twr.channels import rayleigh
from twr_bench import baselines, judging
from twr_bench.families import FAMILIES, draw

pytestmark = pytest.mark.filterwarnings("error")

CONVEX = ("df-equal", "df-subcarrier", "af-equal", "af-exact-equal")
SEARCHED = (*CONVEX, "af", "af-exact")
CHANNEL, POWER = rayleigh(6, 8, reciprocal=False, seed=3), (4, 9, 6)


def solve(strategy, weights=(1, 1), at_least=(0, 0), channel=CHANNEL, **options):
    asked = {"channel": channel, "power": POWER, "strategy": strategy}
    asked["objective"] = twr.SumRate(weights, at_least)
    solution = twr.solve(**asked, **options)
    assert judging.faults(asked, solution, 1e-9) == []
    return solution


@pytest.mark.parametrize("strategy", SEARCHED)
@pytest.mark.parametrize("weights", [(1, 1), (1, 3), (2, 0.1)])
def test_the_sum_rate_is_the_support_of_the_region(strategy, weights):
    rays = twr.solve_batch(CHANNEL, POWER, np.geomspace(1e-3, 1e3, 200), strategy=strategy)
    support = (weights[0] * rays.r12 + weights[1] * rays.r21).max()
    s = solve(strategy, weights)
    assert support * (1 - 1e-9) <= s.value <= support * 1.03
    assert s.value == pytest.approx(weights[0] * s.r12 + weights[1] * s.r21, rel=1e-14)


@pytest.mark.parametrize("strategy", ["df-equal", "df-subcarrier"])
@pytest.mark.parametrize("shares", [None, (0.3, 0.6)])
@pytest.mark.parametrize("objective", [twr.SumRate((1, 2)), twr.SumRate((1, 4), (3, 0.5))])
def test_it_agrees_with_a_conic_solver(strategy, shares, objective):
    asked = {"strategy": strategy, "objective": objective, "shares": shares}
    s = twr.solve(CHANNEL, POWER, **asked)
    assert s.status == "optimal"
    assert s.value == pytest.approx(twr_reference.solve(CHANNEL, POWER, **asked).claimed, rel=1e-6)


@pytest.mark.parametrize("strategy", ["df", "cutset"])
@pytest.mark.parametrize("at_least", [(0, 0), (4, 0), (1, 2)])
def test_it_agrees_with_the_general_method(strategy, at_least):
    searched, direct = (solve(strategy, (1, 3), at_least, method=m) for m in ("newton", "interior"))
    assert searched.value == pytest.approx(direct.value, rel=1e-9)


@pytest.mark.parametrize("strategy", SEARCHED)
def test_a_zero_weight_leaves_one_direction(strategy):
    for weights, rho in [((2, 0), 0), ((0, 2), math.inf)]:
        ray = twr.solve(CHANNEL, POWER, rho, strategy)
        assert solve(strategy, weights).value == pytest.approx(2 * ray.value, rel=1e-9)


@pytest.mark.parametrize("strategy", SEARCHED)
def test_floors_are_met_up_to_the_boundary_and_refuted_beyond(strategy):
    edge = twr.solve(CHANNEL, POWER, 0.7, strategy)
    for floors in [(edge.r12, edge.r21), (edge.r12, 0), (0, edge.r21)]:
        s = solve(strategy, (1, 2), np.multiply(floors, 1 - 1e-8))
        assert s.status == "optimal" or strategy not in CONVEX
        assert s.value >= (edge.r12 + 2 * edge.r21) * (1 - 1e-6)
    beyond = edge.bound * (1 + 1e-8)
    for floors in [(beyond, 0.7 * beyond), (99, 0), (1e-300, 1e300)]:
        s = solve(strategy, at_least=floors)
        assert (s.status, twr.bound(CHANNEL, multipliers=s.multipliers)) == ("infeasible", -np.inf)


@pytest.mark.parametrize("strategy", SEARCHED)
def test_dead_links(strategy):
    one_way = twr.Channel(CHANNEL.up1, CHANNEL.up2, np.zeros(6), CHANNEL.down2)
    ray = twr.solve(one_way, POWER, 0, strategy)
    assert solve(strategy, (1, 5), channel=one_way).value == pytest.approx(ray.value, rel=1e-9)
    assert solve(strategy, at_least=(0, 1e-9), channel=one_way).status == "infeasible"
    nothing = solve(strategy, channel=twr.Channel([0, 0], [0, 0]))
    assert (nothing.status, nothing.value) == ("optimal", 0)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_scale_of_the_weights_does_not_matter(scale):
    scaled, plain = solve("df-equal", (scale, 2 * scale)), solve("df-equal", (1, 2))
    assert scaled.value / scale == pytest.approx(plain.value, rel=1e-9)


@pytest.mark.parametrize("strategy", ["df-equal", "df-subcarrier", "af-equal", "af"])
def test_hard_problems(strategy):
    for seed, family in enumerate(FAMILIES * 2):
        asked = baselines.draw(family, seed, 5, strategy, sum_rate=True)
        assert judging.faults(asked, twr.solve(**asked), 1e-9) == [], (family, seed)


@pytest.mark.parametrize("strategy", SEARCHED)
@pytest.mark.parametrize("at_least", [(0, 0), (2, 1)])
def test_a_batch_equals_single_solves_to_the_last_digit(strategy, at_least):
    channels, power, _ = zip(*(draw(family, 1, 5) for family in FAMILIES), strict=True)
    links = [[c.link(name) for c in channels] for name in ("up1", "up2", "down1", "down2")]
    asked = {"strategy": strategy, "objective": twr.SumRate((1, 2), at_least)}
    for i, part in enumerate(twr.solve_batch(twr.Channel(*links), power, **asked)):
        alone = twr.solve(channels[i], power[i], **asked)
        for name in ("status", "value", "bound", "shares", "powers", "passes"):
            assert np.array_equal(getattr(part, name), getattr(alone, name))
        assert all(map(np.array_equal, part.multipliers, alone.multipliers))


def test_a_batch_names_the_problem_that_a_later_ray_refuses():
    # The first problem is settled by the first ray, which does not use up2.
    channel = twr.Channel([[0], [1]], [[1], [1e-150]], [[1], [1]], [[1], [1]])
    with pytest.raises(ValueError, match=r"problem 1 of the batch: .* up2"):
        twr.solve_batch(channel, 1, strategy="df-equal", objective=twr.SumRate(at_least=(0.1, 0)))


def test_the_trace_closes_in_on_the_answer():
    s = solve("df-subcarrier", (1, 2), trace=True)
    values, bounds, stop = s.trace
    assert (values[-1], bounds[-1], stop) == (s.value, s.bound, "converged")
    assert (sorted(values), sorted(bounds, reverse=True)) == (list(values), list(bounds))
