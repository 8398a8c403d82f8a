"""The paper's Algorithm 4, and the standard dual method that it is compared with."""

import math
from functools import partial

import numpy as np
import pytest

import twr
from cases import each_case
from twr_bench.families import FAMILIES, draw

pytestmark = pytest.mark.filterwarnings("error")

both_strategies = pytest.mark.parametrize("strategy", ["df", "cutset"])


@pytest.fixture(params=["algorithm4", "standard-dual"])
def solve(request):
    return partial(checked_solve, request.param)


def checked_solve(method, channel, power, rho=1.0, strategy="df", tol=1e-9, **options):
    """Solve, and check the answer with the public checks."""
    s = twr.solve(channel, power, rho, strategy, tol, method=method, **options)
    scored = twr.score(channel, power, s.t, s.p1, s.p2, s.pr, rho, strategy)
    assert scored.violation == 0
    assert scored.rate == s.rate <= s.upper_bound
    assert twr.bound(channel, power, s.multipliers, rho, strategy) == s.upper_bound
    return s


@both_strategies
@pytest.mark.parametrize("tol", [1e-6, 1e-9])
@each_case()
def test_known_answers(solve, case, strategy, tol):
    s = solve(case["channel"], case["power"], case["rho"], strategy, tol)
    low, high = case[strategy]
    assert s.status == "optimal"
    assert low * (1 - tol) <= s.rate <= high * (1 + 1e-13)
    assert s.upper_bound >= low * (1 - 1e-15)


@both_strategies
@pytest.mark.parametrize("family", FAMILIES)
def test_fresh_draws_are_optimal(solve, family, strategy):
    for seed in range(20):
        assert solve(*draw(family, seed), strategy).status == "optimal", seed


def test_a_weight_closer_to_one_than_doubles_resolve(solve):
    # The two downlinks are 130 dB apart, so λ4 = 1 − λ5 must fall below 1e-16.
    channel = twr.Channel([1.0], [1.0], [1e-9], [1e4])
    s = solve(channel, 1.0)
    assert s.status == "optimal"
    assert s.multipliers.weights[3] < 1e-16


@pytest.mark.parametrize("noise", [0, 1e-13, 1e-10, 1e-7, 1e-4])
def test_ties_and_near_ties_are_recovered(solve, noise):
    gains = 10 * (1 + noise * np.random.default_rng(0).uniform(-1, 1, (2, 9)))
    s = solve(twr.Channel(*gains), (9.0, 14.0, 9.0))
    assert s.status == "optimal"
    assert (s.p1.sum(), s.p2.sum()) == pytest.approx((9, 14), rel=1e-12)


@both_strategies
def test_the_end_points_ignore_the_idle_direction(solve, strategy):
    # Both hops have SNR 3 in half the time: ½·log2(1 + 3).
    forward = solve(twr.Channel([1.5], [0], [0], [1.5]), (1, 0, 1), 0.0, strategy)
    backward = solve(twr.Channel([0], [1.5], [1.5], [0]), (0, 1, 1), math.inf, strategy)
    assert (forward.r12, forward.r21) == pytest.approx((1, 0), rel=1e-9)
    assert (backward.r12, backward.r21) == pytest.approx((0, 1), rel=1e-9)


@both_strategies
@pytest.mark.parametrize("dead", range(7))
def test_a_dead_link_or_a_zero_budget_gives_a_proven_zero(solve, dead, strategy):
    alive = np.arange(7) != dead
    s = solve(twr.Channel(*np.outer(alive[:4], [1.0, 2.0])), 3.0 * alive[4:], 0.5, strategy)
    assert (s.rate, s.upper_bound, s.status) == (0, 0, "optimal")


@pytest.mark.parametrize("tol", [1e-8, 1e-10, 1e-12])
def test_terminals_that_share_no_subcarrier_make_the_recovery_singular(solve, tol):
    channel = twr.channels.rayleigh(16, 0, seed=0, size=10)[7]
    assert solve(channel, 16.0, tol=tol).status == "optimal"


def test_a_negative_zero_is_a_zero_gain(solve):
    rates = [solve(twr.Channel([zero, 2, 1], [1, zero, 3]), 4.0).rate for zero in (0.0, -0.0)]
    assert rates[0] == rates[1] > 0


def test_passes_follow_the_tolerance_and_not_the_size(solve):
    channel = twr.channels.rayleigh(16, seed=0)
    loose, medium, tight = (solve(channel, 16.0, tol=tol).passes for tol in (1e-3, 1e-6, 1e-9))
    assert 100 < loose < medium < tight
    repeated = twr.Channel(np.tile(channel.up1, 64), np.tile(channel.up2, 64))
    assert solve(repeated, 1024.0, tol=1e-6).passes == pytest.approx(medium, rel=0.2)


def test_an_impossible_tolerance_is_reported(solve):
    with pytest.warns(twr.InaccurateWarning):
        s = solve(twr.channels.rayleigh(8, seed=1), 8.0, tol=1e-300, trace=True)
    assert s.status == "inaccurate"
    assert s.gap < 1e-12
    assert s.trace.stop == "rounding keeps the gap from closing further"


@both_strategies
@pytest.mark.parametrize("rho", [0.0, 0.7, 1e40, math.inf])
def test_the_trace_closes_in_on_the_optimum_from_both_sides(solve, rho, strategy):
    channel = twr.channels.rayleigh(16, seed=2)
    s = solve(channel, 16.0, rho, strategy, 1e-6, trace=True)
    value, bound, stop = s.trace
    assert (value[-1], bound[-1], stop) == (s.value, s.bound, "converged")
    assert 5 < len(value) == len(bound) < 30
    assert 0.5 * s.value < value[0] < bound[0] < 2 * s.value
    assert (np.diff(value) >= -1e-12 * s.value).all()
    assert (np.diff(bound) <= 1e-12 * s.value).all()
    assert solve(channel, 16.0, rho, strategy, 1e-6).trace is None


def test_the_trace_names_a_dead_link(solve):
    value, bound, stop = solve(twr.Channel([1.0], [0.0]), 1.0, trace=True).trace
    assert (value.tolist(), bound.tolist(), stop) == ([0], [0], "a link is dead")


@both_strategies
@pytest.mark.parametrize("gain", [1e-15, 1.0, 1e40])
@pytest.mark.parametrize("rho", [5e-324, 1e-100, 1e-29, 1e29, 1e100, 1e250])
def test_any_rho_is_solved(solve, gain, rho, strategy):
    channel = twr.Channel([gain, 2 * gain], [3 * gain, gain])
    assert solve(channel, 2.0, rho, strategy).status == "optimal"


@pytest.mark.parametrize(
    ("gain", "power"),
    [(5e-324, 2), (1e-200, 1e-200), (1e-101, 1), (1e51, 1), (1e307, 1e307), (1e300, 1e-300)],
)
def test_an_snr_beyond_the_range_is_refused(solve, gain, power):
    rule = r"neither exceeds 1e\+200" if gain * power == 1 else r"between 1e-100 and 1e\+50"
    with pytest.raises(ValueError, match=f"gain of up2 .* {rule}"):
        solve(twr.Channel([1.0], [gain], [1.0], [1.0]), (1, power, 1))


def test_the_range_does_not_apply_to_an_idle_link(solve):
    s = solve(twr.Channel([1.5], [1e-300], [1e-300], [1.5]), 1.0, 0.0)
    assert s.r12 == pytest.approx(1, rel=1e-9)
