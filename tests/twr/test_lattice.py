"""Lattice relaying: its formula, its bound, and the quality of its search."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import twr
import twr_reference
from twr_bench import families
from twr_bench.stress import trial

LINES = (Path(__file__).parents[1] / "data" / "lattice.jsonl").read_text().splitlines()
CASES = [json.loads(line) for line in LINES]


def solved(channel, power, objective=None, **options):
    """Solve, and require a feasible answer whose value and bound the checks confirm."""
    asked = {"strategy": "lattice", "objective": objective or twr.Ray()}
    s = twr.solve(channel, power, **asked, **options)
    score = twr.score(channel, power, s.t, s.p1, s.p2, s.pr, **asked)
    assert score.feasible
    assert score.value == pytest.approx(s.value, rel=1e-12, abs=0)
    assert s.status in ("optimal", "local")
    assert (
        s.value * (1 - 1e-14) <= twr.bound(channel, power, s.multipliers) <= s.bound * (1 + 1e-11)
    )
    ceiling = twr.solve(channel, power, **asked | {"strategy": "cutset"}, method="newton").bound
    assert s.value <= s.bound * (1 + 1e-14) <= ceiling * (1 + 1e-9)
    return s


def test_the_formula_at_equal_powers_alone_and_drowned():
    channel = twr.Channel([3, 3, 1, 0], [3, 0, 50, 0])
    limits = twr.score(channel, 4, 0.25, [1, 1, 0.1, 0], [1, 1, 1, 0], [1] * 4, 1, "lattice").limits
    assert limits[0] == pytest.approx(0.25 * (math.log2(0.5 + 12) + math.log2(1 + 12)))
    assert limits[1] == pytest.approx(0.25 * (math.log2(0.5 + 12) + math.log2(50 / 50.1 + 200)))
    assert limits[2] == math.inf


def test_the_known_cases():
    short = []
    for case in CASES:
        channel = twr.Channel(*(case[link] for link in ("up1", "up2", "down1", "down2")))
        short.append(
            1 - solved(channel, case["power"], twr.Ray(case["rho"])).value / case["lattice"]
        )
    assert max(short) < 1e-8


@pytest.mark.parametrize("snr", [1e-30, 1e-9, 0.1, 1, 30, 1e12])
def test_one_subcarrier_has_the_rate_of_a_search_over_t(snr):
    def loss(log_t):
        t = math.exp(log_t)
        return -min(t * math.log(0.5 + snr / t), (1 - t) * math.log1p(snr / (1 - t))) / min(snr, 1)

    ends = math.log(min(snr, 1) / 20), math.log(min(2 * snr, 0.999))
    best = minimize_scalar(loss, bounds=ends, options={"xatol": 1e-12})
    expected = -best.fun * min(snr, 1) / math.log(2)
    assert solved(twr.Channel([snr], [snr]), 1).value == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("snr_db", [-10, 0, 3, 6, 10, 30])
@pytest.mark.parametrize("gains", [(1, 1), (4, 1), (1, 0.1)])
def test_tied_subcarriers_are_shared_out(snr_db, gains):
    up1, up2 = np.outer(gains, np.full(256, 10 ** (snr_db / 10)))
    assert solved(twr.Channel(up1, up2), 256).gap < 3e-3


def test_quantised_channels_come_close_to_the_bound():
    for seed, snr_db in itertools.product(range(4), (-5, 5, 15)):
        channel = twr.channels.draw("rayleigh", 256, 0, seed=seed)
        levels = np.round([channel.up1, channel.up2]) * 10 ** (snr_db / 10)
        assert solved(twr.Channel(*levels), 256).gap < 2e-3


def test_null_subcarriers_change_nothing():
    channel = twr.channels.draw("rayleigh", 6, 8, seed=1)
    padded = twr.Channel(*(np.insert(g, [0, 3, 3, 6], 0) for g in (channel.up1, channel.up2)))
    s = solved(padded, 6)
    assert s.value == pytest.approx(solved(channel, 6).value, rel=1e-8)
    assert not (s.p1 + s.p2 + s.pr)[padded.up1 == 0].any()


@pytest.mark.parametrize("rho", [0, math.inf])
def test_one_direction_has_the_cutset_rate(rho):
    channel = twr.channels.draw("rayleigh", 16, 5, seed=2)
    s = solved(channel, 16, twr.Ray(rho))
    assert s.status == "optimal"
    assert s.value == pytest.approx(twr.solve(channel, 16, rho, "cutset").value, rel=1e-9)


def test_a_small_rate_shares_a_subcarrier_instead_of_taking_one():
    channel = twr.Channel([500] * 4, [20] * 4)
    s = solved(channel, 4, twr.Ray(1e-4))
    assert s.gap < 1e-4
    assert (s.p1 > 0.5).all()


@pytest.mark.parametrize("power", [(0, 1, 1), (1, 1, 0)])
def test_a_node_without_power_carries_nothing(power):
    assert solved(twr.Channel([1, 2], [2, 1]), power).bound == 0


@pytest.mark.parametrize("family", families.FAMILIES)
def test_hard_problems_are_answered_and_certified(family):
    for seed in range(25):
        problem = families.draw(family, seed)
        solved(problem.channel, problem.power, twr.Ray(problem.rho))


def test_the_bound_is_the_best_priced_use_of_a_subcarrier():
    """Against a grid over both powers, with multipliers that give one maximum and two."""
    rng = np.random.default_rng(0)
    x, y = np.meshgrid(*[np.r_[1e-300, np.geomspace(1e-3, 1e6, 300)]] * 2)
    rates = np.log2(np.maximum([x / (x + y) + x, y / (x + y) + y], 1))
    for _ in range(60):
        w, a = np.array([1, 10 ** rng.uniform(-3, 0)]), 10 ** rng.uniform(-5, 0, 2)
        best = (w[0] * rates[0] + w[1] * rates[1] - a[0] * x - a[1] * y).max()
        bound = twr.bound(twr.Channel([1], [1]), 1, ([*w, 0, 0, 0], [*a, 0]), 1, "lattice")
        assert best <= bound * w.sum() - a.sum() + 1e-14 <= best + 2e-3


def test_the_bound_closes_gaps_that_the_cutset_leaves():
    channel = twr.channels.draw("rayleigh", 256, 20, seed=2)
    s = solved(channel, 256)
    assert s.status == "optimal"
    assert s.bound < twr.solve(channel, 256, 1, "cutset").value * (1 - 1e-4)


@pytest.mark.skipif(not twr_reference.available("ipopt"), reason="needs CasADi")
@pytest.mark.parametrize(("snr_db", "rho"), [(-5, 1), (5, 0.3), (10, 1), (20, 2), (5, 0)])
def test_ipopt_finds_nothing_better(snr_db, rho):
    channel = twr.channels.draw("rayleigh", 6, snr_db, reciprocal=False, seed=snr_db + 50)
    r = twr_reference.solve(channel, 6, rho, "lattice", starts=6)
    theirs = twr.score(channel, 6, r.t, r.p1, r.p2, r.pr, rho, "lattice").value
    ours = solved(channel, 6, twr.Ray(rho)).value
    assert theirs == pytest.approx(r.claimed, rel=1e-6)
    assert 0.97 * ours < theirs < ours * (1 + 1e-8)


@pytest.mark.parametrize("snr_db", [-10, 3, 10, 25])
@pytest.mark.parametrize("weights", [(1, 1), (1, 0.4), (0, 1)])
def test_the_sum_rate_beats_every_ray_that_meets_its_floors(snr_db, weights):
    channel = twr.channels.draw("rayleigh", 12, snr_db, seed=snr_db + 20)
    rays = [
        twr.solve(channel, 12, rho, "lattice") for rho in (0, *np.geomspace(0.1, 10, 15), np.inf)
    ]
    for floors in (0, 0), (0.999 * rays[5].r12, 0), (0.5 * rays[8].r12, 0.9 * rays[8].r21):
        fit = [ray for ray in rays if ray.r12 >= floors[0] and ray.r21 >= floors[1]]
        best = max(np.dot(weights, (ray.r12, ray.r21)) for ray in fit)
        assert solved(channel, 12, twr.SumRate(weights, floors)).value >= best * (1 - 1e-8)


def test_floors_on_the_boundary_are_met_and_beyond_it_refuted():
    channel = twr.channels.draw("rayleigh", 64, 10, seed=0)
    ray, cutset = solved(channel, 64), twr.solve(channel, 64, 1, "cutset")
    assert solved(channel, 64, twr.SumRate(at_least=(ray.r12, ray.r21))).value >= 2 * ray.r12
    between = twr.SumRate(at_least=((ray.bound + cutset.value) / 2,) * 2)
    s = twr.solve(channel, 64, strategy="lattice", objective=between)
    assert s.status == "infeasible"
    assert twr.bound(channel, 64, s.multipliers) == -math.inf


@pytest.mark.parametrize("objective", [twr.Ray(), twr.SumRate((1, 0.8), (1, 1))])
def test_the_trace_closes_in_on_the_answer(objective):
    channel = twr.channels.draw("rayleigh", 32, 10, seed=1)
    s = solved(channel, 32, objective, trace=True)
    value, bound, stop = s.trace
    assert len(value) == len(bound) > 10
    assert (value[1:] >= value[:-1]).all()
    assert (bound[1:] <= bound[:-1]).all()
    assert (value[-1], bound[-1]) == (s.value, s.bound)
    assert (stop == "the gap is closed") == (s.status == "optimal")
    assert s.value == solved(channel, 32, objective).value


def test_a_batch_and_a_direct_link_change_nothing():
    channels = twr.channels.draw("rayleigh", 9, 10, seed=3, size=3, direct_snr_db=0)
    alone = [twr.Channel(channels.up1[i], channels.up2[i]) for i in range(3)]
    batch = twr.solve_batch(channels, 9, strategy="lattice")
    assert batch.value.tolist() == [solved(channel, 9).value for channel in alone]


@pytest.mark.filterwarnings("ignore::twr.InaccurateWarning")
@pytest.mark.parametrize("seed", [96, 130, 152])
def test_a_floor_missed_by_rounding_buys_no_rate_above_the_bound(seed):
    problem = families.draw("extreme-snr", seed)
    channel, power = problem.channel, problem.power
    ray = twr.solve(channel, power, problem.rho, "lattice")
    for floors in (ray.r12, 0), (0, ray.r21), (ray.r12, ray.r21):
        for weights in (1, 1), (0.7, 1), (0, 1):
            objective = twr.SumRate(weights, floors)
            s = twr.solve(channel, power, strategy="lattice", objective=objective)
            assert s.status != "infeasible"
            assert s.value <= twr.bound(channel, power, s.multipliers) * (1 + 1e-12)


@pytest.mark.parametrize("seed", [172, 770, 911])
def test_a_climb_survives_a_curvature_that_rounding_makes_singular(seed):
    channel, power, rho = families.draw("patterns", seed)
    assert solved(channel, power, twr.Ray(rho)).status == "optimal"


@pytest.mark.parametrize("number", [273, 766, 5713, 6421, 6699])
def test_slow_climbs_and_near_ties_with_the_cutset_end_at_a_stationary_point(number):
    assert twr.solve(**trial.arguments("lattice", number)).status in ("local", "optimal")
