"""`twr.score` and `twr.bound` on allocations and multipliers that no solver chose."""

import math

import numpy as np
import pytest

import twr
from twr.strategies.formulas import least_double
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


UNEVEN = twr.Channel([1, 15], [7, 3])


@pytest.mark.parametrize("strategy", ["df-equal", "af-equal", "af-exact-equal"])
def test_unequal_powers_do_not_beat_an_equal_power_strategy(strategy):
    s = twr.solve(UNEVEN, 1)
    t = s.t if strategy == "df-equal" else 0.5
    score = twr.score(UNEVEN, 1, t, s.p1, s.p2, s.pr, strategy=strategy)
    assert not score.feasible
    assert "p1 is not spread equally" in score.violations
    assert score.rate <= twr.solve(UNEVEN, 1, strategy=strategy).bound < s.rate


def test_af_has_no_time_share_to_choose():
    s = twr.solve(UNEVEN, 1, strategy="af")
    score = twr.score(UNEVEN, 1, 0.9, s.p1, s.p2, s.pr, strategy="af")
    assert (score.feasible, score.rate) == (False, pytest.approx(s.rate, rel=1e-14))
    assert score.violations == {"t differs from its fixed value": pytest.approx(0.4)}


def test_slack_admits_an_optimum_in_single_precision():
    s = twr.solve(UNEVEN, 1)
    stored = [np.nextafter(np.float32(x), np.float32(2)) for x in (s.t, s.p1, s.p2, s.pr)]
    strict, lenient = (twr.score(UNEVEN, 1, *stored, slack=slack) for slack in (1e-12, 1e-6))
    assert (strict.feasible, lenient.feasible) == (False, True)
    assert s.rate * (1 - 1e-6) < lenient.rate == strict.rate <= s.bound


@pytest.mark.parametrize(
    "asked",
    [
        {"rho": 5},
        {"rho": 3, "strategy": "cutset"},
        {"strategy": "df-equal", "shares": (0.3, 0.6)},
        {"strategy": "df-equal", "objective": twr.SumRate((1, 2))},
        {"total": 2, "mask": 1.5, "objective": twr.Efficiency(1)},
        {"objective": twr.LeastPower(1, 0.5)},
    ],
)
def test_a_certificate_knows_its_problem(asked):
    s = twr.solve(UNEVEN, 1, **asked)
    assert twr.bound(UNEVEN, 1, s.multipliers) == pytest.approx(s.bound, rel=1e-9)
    assert twr.bound(UNEVEN, multipliers=s.multipliers) == pytest.approx(s.bound, rel=1e-9)
    assert twr.bound(UNEVEN, 1, (*s.multipliers,)) != pytest.approx(s.bound, rel=1e-3)


@pytest.mark.parametrize(
    ("objective", "worst"),
    [(twr.LeastPower(3, 3), math.inf), (twr.SumRate(at_least=(3, 3)), -math.inf)],
)
def test_the_proof_of_infeasibility_holds_only_where_it_is_true(objective, worst):
    s = twr.solve(UNEVEN, 1, objective=objective)
    assert (s.status, twr.bound(UNEVEN, multipliers=s.multipliers)) == ("infeasible", worst)
    assert twr.solve(UNEVEN, 10, objective=objective).status == "optimal"
    assert twr.bound(UNEVEN, 10, s.multipliers) != worst


@pytest.mark.parametrize(
    ("strategy", "asked"),
    [
        ("df", {"power": 9, "rho": 0.5}),
        ("df-equal", {"power": 9}),
        ("df-subcarrier", {"power": 9, "objective": twr.SumRate((1, 2), (0, 4))}),
        ("af", {"power": (9, 0, 3)}),
        ("hbc", {"total": 30, "mask": 2, "objective": twr.Efficiency(1)}),
        ("tdbc", {"objective": twr.LeastPower(3, 2)}),
    ],
)
def test_a_batch_scores_as_its_problems_do_alone(strategy, asked):
    rng, size, n = np.random.default_rng(1), 100, 24
    gains = rng.exponential(size=(6, size, n)) * np.geomspace(1e-12, 1e200, size)[:, None]
    channel, phases = twr.Channel(*gains), len(twr.strategies.get(strategy).phases)
    shares = rng.uniform(-0.05, 1.5 / phases, (size, phases))
    powers = rng.uniform(-0.01, 1, (size, phases, 3, n)) * (rng.random((size, phases, 3, 1)) < 0.8)
    batch = twr.score(channel, t=shares, powers=powers, strategy=strategy, **asked)
    for i in range(0, size, 3):
        alone = twr.score(channel[i], t=shares[i], powers=powers[i], strategy=strategy, **asked)
        for name in ("value", "r12", "r21", "limits", "violation"):
            assert getattr(batch, name)[i] == pytest.approx(getattr(alone, name), rel=1e-12, abs=0)
        broken = {rule: x[i] for rule, x in batch.violations.items() if x[i] > 0}
        assert broken == pytest.approx(alone.violations, rel=1e-12)


@pytest.mark.parametrize("n", [1, 7, 3000])
def test_the_search_over_doubles_is_exact(n):
    wanted = np.resize([0.3, 0, 5e-324, 1, 1e-300, 1.7e308, math.inf], n)
    assert np.array_equal(least_double(lambda x: x >= wanted, n), wanted)
    assert np.all(least_double(lambda x: x < 0, n) == math.inf)
