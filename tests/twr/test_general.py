"""Every objective, limit and protocol, by the interior-point method."""

import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import twr
from twr.model.channel import ALL_LINKS
from twr_bench import families, general, judging
from twr_bench.stress import trial

LINES = (Path(__file__).parents[1] / "data" / "general.jsonl").read_text().splitlines()
OBJECTIVES = [
    twr.Ray(0.4),
    twr.SumRate((1, 2), at_least=(3, 0)),
    twr.LeastPower(4, 2),
    twr.Efficiency(3, (1, 2)),
]


def fade(seed, n=12, snr=10.0):
    gains = snr * np.random.default_rng(seed).standard_exponential((6, n))
    return twr.Channel(*gains[:4], *gains[4:] / 4)


def asked_by(case):
    objective = {
        "ray": lambda: twr.Ray(case["rho"]),
        "sum-rate": lambda: twr.SumRate(case["weights"]),
        "least-power": lambda: twr.LeastPower(*case["rates"]),
        "efficiency": lambda: twr.Efficiency(case["circuit"], case["weights"]),
    }[case["objective"]]()
    limits = {name: case.get(name) for name in ("strategy", "power", "total", "mask", "shares")}
    return {"channel": twr.Channel(*map(case.get, ALL_LINKS)), "objective": objective, **limits}


@pytest.mark.parametrize("case", [*map(json.loads, LINES)], ids=lambda case: case["name"])
def test_known_optima(case):
    asked = asked_by(case)
    s = twr.solve(**asked, method="interior")
    low, high = case["optimum"]
    assert s.status == "optimal"
    assert low * (1 - 1e-9) <= s.value <= (s.bound if high is None else high) * (1 + 1e-9)
    assert judging.faults(asked, s, 1e-9) == []


@pytest.mark.parametrize("family", families.FAMILIES)
def test_hard_problems(family):
    for seed in range(40):
        asked = general.draw(family, seed)
        s = twr.solve(**asked)
        asked.pop("method", None)
        assert s.status in ("optimal", "infeasible"), seed
        assert judging.faults(asked, s, 1e-9) == [], seed


@pytest.mark.parametrize(
    ("family", "seed", "n"),
    [
        ("extreme-snr", 459, None),  # One sender and two listeners, at −90 dB.
        ("extreme-snr", 135, None),  # An efficiency whose circuit power is negligible.
        ("extreme-snr", 88, None),  # A mask at low SNR.
        ("wide-range", 387, None),  # A phase that dies out slowly.
        ("extreme-ratio", 33, 1024),
        ("patterns", 30, 1024),
    ],
)
def test_problems_that_jam_a_plain_interior_point_method(family, seed, n):
    assert twr.solve(**general.draw(family, seed, n)).status == "optimal"


@pytest.mark.filterwarnings("ignore::twr.InaccurateWarning")
@pytest.mark.parametrize("number", [875, 4300, 8148, 10388, 17939])
def test_a_sensitive_floor_is_met_in_full(number):
    """Missing it by a rounding error would lift the value above the true optimum."""
    asked = trial.arguments("general", number)
    s = twr.solve(**asked)
    # The last is so sensitive that rounding keeps its gap open, which its status says.
    assert set(judging.faults(asked, s, 1e-9)) <= ({"inaccurate"} if number == 17939 else set())
    assert twr.score(**asked, t=s.shares, powers=s.powers).violation < 1e-15


def test_the_passes_hardly_grow_with_n():
    small, large = (twr.solve(fade(0, n), n, method="interior") for n in (256, 32768))
    assert large.status == "optimal"
    assert large.passes < 2 * small.passes


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("objective", OBJECTIVES, ids=lambda objective: objective.name)
def test_inclusions_between_protocols(objective, seed):
    channel, sign = fade(seed), -1 if objective.form.minimises else 1

    def merit(strategy, channel=channel):
        s = twr.solve(channel, 12, strategy=strategy, objective=objective)
        assert s.status == "optimal"
        return sign * s.value

    for outer, inner in [("hbc", "df"), ("hbc", "tdbc"), ("tdbc", "four-phase"), ("cutset", "df")]:
        assert merit(outer) >= merit(inner) - 2e-9 * abs(merit(inner))
    unlinked = twr.Channel(channel.up1, channel.up2, channel.down1, channel.down2)
    assert merit("hbc", unlinked) == pytest.approx(merit("df"), rel=2e-9)


def test_a_direct_link_takes_hbc_past_the_cut_set_bound():
    channel = twr.Channel([10, 20], [10, 20], [1, 1], [1, 1], direct12=[10, 20])
    assert (
        twr.solve(channel, 2, strategy="hbc").r12 > 1.1 * twr.solve(channel, 2, 1, "cutset").bound
    )


@pytest.mark.parametrize("strategy", general.PROTOCOLS)
@pytest.mark.parametrize("seed", range(3))
def test_the_objectives_agree(strategy, seed):
    channel = fade(seed)

    def solve(objective, **limits):
        s = twr.solve(channel, strategy=strategy, objective=objective, **limits)
        assert s.status == "optimal"
        return s

    ray = solve(twr.Ray(0.6), total=30)
    assert solve(twr.LeastPower(ray.r12, ray.r21)).value == pytest.approx(30, rel=2e-8)
    # The sum rate is the support of the region: no ray beats it, and the one through it meets it.
    best = solve(twr.SumRate((1, 1.2)), total=30)
    for rho in (0, 0.3, 1, 3, math.inf):
        point = solve(twr.Ray(rho), total=30)
        assert point.r12 + 1.2 * point.r21 <= best.bound
    point = solve(twr.Ray(best.rho), total=30)
    assert point.r12 + 1.2 * point.r21 == pytest.approx(best.value, rel=3e-9)
    frugal = solve(twr.Efficiency(5))
    for factor in (0.5, 1, 2):
        total = factor * frugal.spent.sum()
        ratio = solve(twr.SumRate(), total=total).value / (total + 5) / frugal.value
        assert ratio == pytest.approx(1, abs=3e-9) if factor == 1 else ratio < 1


@pytest.mark.parametrize("strategy", ["df", "cutset"])
def test_it_agrees_with_the_tuned_method(strategy):
    for seed, rho in enumerate([0, 0.2, 1, 5, math.inf]):
        tuned, found = (
            twr.solve(fade(seed), (5, 9, 14), rho, strategy, method=m) for m in (None, "interior")
        )
        assert (tuned.method, found.method) == ("newton", "interior")
        assert found.value == pytest.approx(tuned.value, rel=1e-9)


@pytest.mark.parametrize("strategy", ["df", "hbc"])
def test_targets_on_either_side_of_the_boundary(strategy):
    edge = twr.solve(fade(1), 12, 0.5, strategy)
    for factor, status in [(1 - 1e-7, "optimal"), (1 + 1e-7, "infeasible"), (9, "infeasible")]:
        rates = edge.r12 * factor, edge.r21 * factor
        for objective in (twr.LeastPower(*rates), twr.SumRate(at_least=rates)):
            s = twr.solve(fade(1), 12, strategy=strategy, objective=objective)
            assert s.status == status
            assert math.isinf(twr.bound(fade(1), 12, s.multipliers)) == (status == "infeasible")


@pytest.mark.filterwarnings("ignore::twr.InaccurateWarning")
@pytest.mark.parametrize("seed", range(8))
def test_the_rates_of_a_solution_are_never_called_infeasible(seed):
    edge = twr.solve(fade(seed), 12, 0.5)
    s = twr.solve(fade(seed), 12, objective=twr.LeastPower(edge.r12, edge.r21))
    assert s.status != "infeasible"
    assert s.bound <= s.value <= 36


def test_a_target_that_needs_a_dead_link_is_infeasible():
    channel = twr.Channel([1, 2], [3, 4])
    s = twr.solve(channel, strategy="direct", objective=twr.LeastPower(1, 0))
    assert s.status == "infeasible"
    assert twr.bound(channel, multipliers=s.multipliers) == math.inf
    assert twr.solve(channel, 1, strategy="direct").value == 0


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({}, "unbounded"),
        ({"objective": twr.SumRate(), "shares": (0.5, 0.5)}, "unbounded"),
        ({"mask": [[1], [math.inf], [1]]}, "terminal 2 is unbounded"),
        ({"power": 1, "mask": [1, 2, 3]}, r"shape \(3, 1\)"),
        ({"power": 1, "shares": (0.6, 0.6)}, "at most 1"),
        ({"power": 1, "shares": (1,)}, "2 numbers"),
        ({"power": 1, "rho": 1, "objective": twr.SumRate()}, "not both"),
        ({"power": 1, "objective": "sum-rate"}, "twr.SumRate"),
        ({"total": 1, "method": "newton"}, "total is not offered"),
        ({"objective": twr.LeastPower(1e4, 1e4)}, "double precision"),
    ],
)
def test_refusals(asked, cause):
    with pytest.raises(ValueError, match=cause):
        twr.solve(twr.Channel([1, 2], [3, 4]), **asked)


@pytest.mark.parametrize("objective", OBJECTIVES, ids=lambda objective: objective.name)
def test_a_batch_and_a_trace_change_no_digit(objective):
    gains = np.stack([fade(seed)._gains for seed in range(5)], axis=1)
    asked = {"strategy": "hbc", "objective": objective, "mask": 4, "thrifty": True}
    batch = twr.solve_batch(twr.Channel(*gains), 12, total=np.arange(20, 25), **asked)
    for i, found in enumerate(batch):
        alone = twr.solve(fade(i), 12, total=20 + i, trace=True, **asked)
        assert (alone.value, alone.bound) == (found.value, found.bound)
        assert np.array_equal(alone.powers, found.powers)
        assert alone.powers.shape == (4, 3, 12)
        assert (alone.trace.value[-1], alone.trace.stop) == (alone.value, "converged")


def test_a_tolerance_beyond_rounding_is_reported():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        s = twr.solve(fade(0), total=30, tol=1e-16)
    assert s.status == "inaccurate"
    assert s.gap < 1e-11
    assert [w.category for w in caught] == [twr.InaccurateWarning]


def test_a_batch_on_one_channel_is_scored_as_it_was_solved():
    channel, budgets = fade(0), [1, 2, 4, 8]
    batch = twr.solve_batch(channel, budgets)
    scored = twr.score(batch.channel, budgets, batch.t, batch.p1, batch.p2, batch.pr)
    assert scored.feasible.all()
    assert scored.value == pytest.approx(batch.value, rel=1e-12)
    batch = twr.solve_batch(channel, budgets, strategy="hbc")
    scored = twr.score(channel, 2, batch.shares, batch.powers.tolist(), strategy="hbc")
    assert scored.feasible.tolist() == [True, True, False, False]


def test_an_unbounded_problem_suggests_only_limits_that_are_offered():
    with pytest.raises(ValueError, match=r"give power$"):
        twr.solve(fade(0), strategy="af")


@pytest.mark.parametrize("name", ["", " ", "two\nlines"])
def test_a_limit_needs_a_name_that_can_be_printed(name):
    with pytest.raises(ValueError, match="name must be a line of text"):
        twr.Protocol("mine", ["1 and 2"], {name: "R12 + R21 <= C(1, up1 + up2)"})
