"""Batches, threads and starts change the time of a solve, and nothing else."""

import math
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import twr
from twr.channels import rayleigh
from twr.model.answer import Status, status_of
from twr_bench.families import draw
from twr_bench.stress import trial


def identical(a, b):
    names = "r12", "r21", "t", "p1", "p2", "pr", "upper_bound", "gap", "status", "passes"
    return all(np.array_equal(getattr(a, name), getattr(b, name)) for name in names)


@pytest.mark.parametrize("strategy", ["df", "cutset"])
def test_a_batch_equals_its_single_solves(strategy):
    channels = rayleigh(19, 5, reciprocal=False, seed=1, size=5)
    power, rho = np.arange(15.0).reshape(5, 3), [1, 0, 0.5, 2, math.inf]
    batch = twr.solve_batch(channels, power, rho, strategy=strategy)
    singles = [twr.solve(channels[i], power[i], rho[i], strategy) for i in range(5)]
    assert all(map(identical, batch, singles))
    assert batch.r21.tolist() == [single.r21 for single in singles]
    assert batch.status.tolist() == ["optimal"] * 5
    assert batch.pr.shape == (5, 19)


@pytest.mark.parametrize("power", [2, (2, 2, 2), [2] * 4, [[2]] * 4, [[2, 2, 2]]])
def test_power_rho_and_channel_broadcast(power):
    channel = rayleigh(8, seed=0)
    batch = twr.solve_batch(channel, power, [1, 2, 3, 4])
    assert batch.r12.tolist() == [twr.solve(channel, 2, rho).r12 for rho in (1, 2, 3, 4)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rho": [1, 2]}, "they give 4, 1 and 2"),
        ({"rho": [1, -1, 1, 1]}, r"rho\[1\] is -1"),
        ({"power": np.ones((4, 2))}, "power must be one number or have shape"),
        ({"power": [1, 1, 1e300, 1]}, "problem 2 of the batch: the largest gain of up1"),
        ({"strategy": "best"}, "strategy must be one of"),
    ],
)
def test_bad_batches(arguments, message):
    with pytest.raises(ValueError, match=message):
        twr.solve_batch(**{"channel": rayleigh(8, seed=0, size=4), "power": 1} | arguments)


def test_a_batch_does_not_depend_on_the_threads():
    channels = rayleigh(300, seed=0, size=301)
    one, three = (twr.solve_batch(channels, 300, threads=threads) for threads in (1, 3))
    assert identical(one, three)


@pytest.mark.parametrize("family", ["ordinary", "ties", "zeros", "wide-range"])
def test_a_large_problem_does_not_depend_on_the_threads(family):
    problem = draw(family, 1, 100_003)
    one, two, three = (twr.solve(*problem, threads=threads) for threads in (1, 2, 3))
    assert identical(one, two)
    assert identical(one, three)
    assert trial.faults(problem, three) == []


def rates(seed):
    large = twr.solve(rayleigh(2**16, seed=seed), 2**16, threads=2)
    return [large.rate, *twr.solve_batch(rayleigh(16, seed=seed, size=200), 16, threads=2).rate]


def test_calls_from_several_threads():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(rates, range(8))) == list(map(rates, range(8)))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
def test_calls_after_a_fork():
    before = rates(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(rates, [0]).get(timeout=120) == before


def test_a_good_start_saves_passes():
    cold = warm = 0
    for seed in range(20):
        channel = rayleigh(64, 20, seed=seed)
        nudged = twr.Channel(channel.up1 * 1.001, channel.up2)
        cold += twr.solve(nudged, 64).passes
        warm += twr.solve(nudged, 64, start=twr.solve(channel, 64)).passes
    assert warm < 0.7 * cold


@pytest.mark.parametrize(("n", "taps"), [(16, 4), (64, 64), (1024, 4), (1024, 1024)])
def test_an_unrelated_start_costs_about_a_pass_at_most(n, taps):
    channels = [rayleigh(n, 10, taps=taps, seed=seed) for seed in range(60)]
    cold = [twr.solve(channel, n) for channel in channels]
    pairs = zip(channels[1:], cold, strict=False)
    warm = [twr.solve(channel, n, start=before).passes for channel, before in pairs]
    assert np.mean(warm) <= np.mean([each.passes for each in cold[1:]]) + 1.1


def test_a_sample_saves_passes():
    small, large = (
        sum(twr.solve(rayleigh(n, seed=seed), n).passes for seed in range(20)) for n in (128, 1024)
    )
    assert large < 0.8 * small


def test_a_sample_that_misleads_costs_no_accuracy():
    problem = draw("ordinary", 0, 1500)
    for factor in (0, 1e-3, 5):
        gains = np.array([problem.channel.up1, problem.channel.up2])
        gains[0, 7::15] *= factor
        combed = problem._replace(channel=twr.Channel(*gains))
        assert trial.faults(combed, twr.solve(*combed)) == []


def test_a_start_from_any_other_problem_costs_no_accuracy():
    start = None
    for number in range(1, 1000):
        _, strategy, problem = trial.case(number)
        start = twr.solve(*problem, strategy, start=start)
        assert trial.faults(problem, start) == []


@pytest.mark.parametrize("strategy", ["df-subcarrier", "df-equal", "af", "af-equal"])
def test_a_start_from_another_strategy(strategy):
    problem = draw("ordinary", 2, 5)
    assert trial.faults(problem, twr.solve(*problem, start=twr.solve(*problem, strategy))) == []


def test_one_rule_gives_the_status_of_one_answer_and_of_many():
    cases = [
        (1.0, 1.0, True, "optimal"),
        (1.0, 2.0, True, "local"),
        (1.0, 2.0, False, "inaccurate"),
        (-np.inf, 2.0, True, "inaccurate"),
        (-np.inf, -np.inf, False, "infeasible"),
    ]
    *numbers, expected = zip(*cases, strict=True)
    with np.errstate(invalid="ignore"):
        many = status_of(*map(np.array, numbers), twr.SumRate(), 1e-9)
    assert many.tolist() == list(expected)
    for *one, status in cases:
        assert status_of(*one, twr.SumRate(), 1e-9) is Status(status)
