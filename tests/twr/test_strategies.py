"""The strategies besides DF and the cut-set: known answers, fresh problems and edge cases."""

import math

import numpy as np
import pytest

import twr
from cases import each_case, load_cases
from twr_bench.families import FAMILIES, draw

STRATEGIES = ("df-subcarrier", "df-equal", "af", "af-equal")
each_strategy = pytest.mark.parametrize("strategy", STRATEGIES)
pytestmark = pytest.mark.filterwarnings("error:.*encountered:RuntimeWarning")
may_be_inaccurate = pytest.mark.filterwarnings("ignore::twr.InaccurateWarning")

GAINS = np.random.default_rng(0).exponential(size=(4, 11))


def checked(channel, power, rho, strategy, tol=1e-9):
    """Solve, and confirm every claim with the scorer and the bound, which the kernels don't use."""
    solution = twr.solve(channel, power, rho, strategy, tol)
    allocation = solution.t, solution.p1, solution.p2, solution.pr
    score = twr.score(channel, power, *allocation, rho, strategy)
    bound = twr.bound(channel, power, solution.multipliers, rho, strategy)
    assert score.feasible
    assert (solution.r12, solution.r21) == pytest.approx((score.r12, score.r21), rel=1e-12, abs=0)
    assert solution.rate <= solution.upper_bound < math.inf
    assert score.rate <= bound <= solution.upper_bound * (1 + 1e-8)
    if solution.status == "optimal":
        assert score.rate >= bound * (1 - tol)
    return solution


def solve_case(case, strategy):
    return checked(case["channel"], case["power"], case["rho"], strategy)


def rayleigh(n, snr_db, seed):
    taps = np.random.default_rng(seed).normal(size=(2, 4, 2)) @ [1, 1j]
    return twr.Channel(*(np.abs(np.fft.fft(taps, n)) ** 2 / 8 * 10 ** (snr_db / 10)))


@each_case("ordinary", "measured")
def test_df_subcarrier_reaches_the_known_rate(case):
    solution = solve_case(case, "df-subcarrier")
    assert solution.status == "optimal"
    if "df-subcarrier" in case:
        assert solution.rate >= case["df-subcarrier"] * (1 - 1e-9)
        assert solution.upper_bound >= case["df-subcarrier"]


@each_case()
def test_df_equal_is_the_known_rate(case):
    solution = solve_case(case, "df-equal")
    assert solution.status == "optimal"
    for powers, budget in zip((solution.p1, solution.p2, solution.pr), case["power"], strict=True):
        assert (powers == budget / case["channel"].n).all()
    if "df-equal" in case:
        assert solution.rate == pytest.approx(case["df-equal"], rel=1e-9, abs=0)


def test_af_reaches_the_known_rates():
    shortfalls = []
    for case in load_cases():
        if case.get("af"):
            solution = solve_case(case, "af")
            assert solution.upper_bound >= case["af"], case["name"]
            shortfalls.append(1 - solution.rate / case["af"])
    assert max(shortfalls) <= 1e-3
    assert np.mean(np.array(shortfalls) <= 1e-6) >= 0.9


@each_case("ordinary", "measured")
def test_af_equal_is_the_formula(case):
    channel = case["channel"]
    p1, p2, pr = np.array(case["power"]) / channel.n
    gain = pr / (p1 * channel.up1 + p2 * channel.up2 + 1)
    r12, r21 = (
        np.log2(1 + 2 * p * up * down * gain / (1 + down * gain)).sum() / 2
        for p, up, down in ((p1, channel.up1, channel.down2), (p2, channel.up2, channel.down1))
    )
    solution = solve_case(case, "af-equal")
    assert solution.status == "optimal"
    assert solution.rate == pytest.approx(min(r12, r21 / case["rho"]), rel=1e-12)


@may_be_inaccurate
@each_case()
def test_no_strategy_beats_one_that_contains_it(case):
    found = {strategy: solve_case(case, strategy) for strategy in STRATEGIES}
    assert found["df-subcarrier"].rate <= case["df"][1] * (1 + 1e-12)
    assert found["df-equal"].rate <= case["df"][1] * (1 + 1e-12)
    assert found["af-equal"].rate <= found["af"].rate * (1 + 1e-8)


@may_be_inaccurate
@each_strategy
@pytest.mark.parametrize("family", FAMILIES)
def test_every_claim_holds_on_fresh_problems(family, strategy):
    statuses = {checked(*draw(family, seed), strategy).status for seed in range(5000, 5025)}
    if strategy == "af":
        assert statuses <= {"optimal", "local"}
    else:
        assert statuses == {"optimal"}


@pytest.mark.parametrize(("snr_db", "rho"), [(-20, 1), (-10, 3), (-5, 0.3), (0, 1), (0, 10)])
def test_af_matches_many_ipopt_starts_at_low_snr(snr_db, rho):
    pytest.importorskip("casadi")
    import twr_reference

    channel = rayleigh(8, snr_db, seed=100 + snr_db)
    peer = twr_reference.solve(channel, 8, rho, "af", starts=16)
    achieved = twr.score(channel, 8, 0.5, peer.p1, peer.p2, peer.pr, rho, "af").rate
    assert checked(channel, 8, rho, "af").rate >= achieved * (1 - 1e-6)


def test_af_is_local_where_the_bound_is_loose_and_optimal_where_it_is_tight():
    assert twr.solve(rayleigh(16, -20, 0), 16, strategy="af").status == "local"
    assert twr.solve(rayleigh(16, 30, 0), 16, strategy="af").status == "optimal"


def test_af_breaks_the_symmetry_of_a_flat_channel():
    channel = twr.Channel(np.full(16, 0.01), np.full(16, 0.01))
    alone = np.eye(16)[0] * 16
    concentrated = twr.score(channel, 16, 0.5, alone, alone, alone, strategy="af").rate
    assert checked(channel, 16, 1, "af").rate >= concentrated * (1 - 1e-8)


@pytest.mark.parametrize("strategy", ["df-subcarrier", "df-equal"])
@pytest.mark.parametrize("rho", [0, 0.3, 1, math.inf])
def test_on_one_subcarrier_all_df_strategies_agree(strategy, rho):
    channel, power = twr.Channel(3, 0.5, 2, 7), (1, 2, 0.5)
    expected = twr.solve(channel, power, rho).rate
    assert checked(channel, power, rho, strategy).rate == pytest.approx(expected, rel=2e-9)


def test_on_one_subcarrier_one_way_af_spends_everything():
    solution = checked(twr.Channel(3, 0.5, 2, 7), 1, 0, "af")
    assert solution.rate == pytest.approx(math.log2(1 + 2 * 3 * 7 / (1 + 3 + 7)) / 2, rel=1e-9)
    assert solution.p2 == 0


@each_strategy
@pytest.mark.parametrize(("rho", "inverse"), [(0, math.inf), (0.25, 4)])
def test_swapping_the_terminals_swaps_the_rates(strategy, rho, inverse):
    one = checked(twr.Channel(*GAINS), (9, 20, 14), rho, strategy)
    other = checked(twr.Channel(*GAINS[[1, 0, 3, 2]]), (20, 9, 14), inverse, strategy)
    assert (other.r21, other.r12) == pytest.approx((one.r12, one.r21), rel=1e-8)


@each_strategy
@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_the_unit_of_power_does_not_matter(strategy, unit):
    expected = twr.solve(twr.Channel(*GAINS), 11, 1, strategy).rate
    solution = checked(twr.Channel(*GAINS / unit), 11 * unit, 1, strategy)
    assert solution.rate == pytest.approx(expected, rel=1e-8)


@each_strategy
@pytest.mark.parametrize("rho", [0, 1, math.inf])
@pytest.mark.parametrize("zero", ["up1", "up2", "down1", "down2", "p1", "p2", "pr"])
def test_a_dead_link_or_an_empty_budget_stops_only_its_own_direction(strategy, rho, zero):
    gains = [
        link * (name != zero)
        for name, link in zip(("up1", "up2", "down1", "down2"), GAINS, strict=True)
    ]
    power = [11.0 * (name != zero) for name in ("p1", "p2", "pr")]
    spared = {0: ("up2", "down1", "p2"), 1: (), math.inf: ("up1", "down2", "p1")}[rho]
    solution = checked(twr.Channel(*gains), power, rho, strategy)
    assert (solution.rate > 0) == (solution.upper_bound > 0) == (zero in spared)


@each_strategy
def test_only_coding_across_subcarriers_joins_hops_that_do_not_overlap(strategy):
    solution = checked(twr.Channel([1, 0], [1, 0], [0, 1], [0, 1]), 1, 1, strategy)
    assert solution.status == "optimal"
    assert (solution.rate > 0) == (strategy == "df-equal")


@may_be_inaccurate
@each_strategy
@pytest.mark.parametrize("scale", [1e-99, 1e-40, 1e20, 1e48])
@pytest.mark.parametrize("links", [slice(0, 1), slice(2, 4), slice(0, 4)])
def test_claims_hold_up_to_the_ends_of_the_range(strategy, scale, links):
    gains = GAINS.copy()
    gains[links] *= scale
    assert checked(twr.Channel(*gains), 11, 1, strategy).rate > 0


@each_strategy
@pytest.mark.parametrize(
    ("gain", "power", "rho", "cause"),
    [
        (1e300, 1e300, 1, "up1 is 1e.300 .* SNR"),
        (1e-200, 1e-200, 1, "up1 is 1e-200 .* SNR"),
        (1, (1, 1, 1e60), 1, "down1 .* SNR"),
        (1e250, 1e-250, 1, "unit of power"),
        (1e180, 1e-250, 1, "unit of power"),
        (1e-30, 1, 1e300, "rho = 1e.300"),
    ],
)
def test_numbers_beyond_double_precision_are_refused(strategy, gain, power, rho, cause):
    with pytest.raises(ValueError, match=cause):
        twr.solve(twr.Channel([gain] * 3, [gain] * 3), power, rho, strategy)


@pytest.mark.parametrize("strategy", ["df-subcarrier", "af"])
def test_hops_that_overlap_only_by_underflow_are_refused(strategy):
    with pytest.raises(ValueError, match="both up1 and down2"):
        twr.solve(twr.Channel([1, 1e-200], [1, 1], [1, 1], [1e-200, 1]), 1, 1, strategy)


@pytest.mark.parametrize("tol", [0.5, 1e-3, 1e-12])
def test_df_subcarrier_meets_other_tolerances(tol):
    assert checked(twr.Channel(*GAINS), 11, 1, "df-subcarrier", tol).status == "optimal"


def test_a_tolerance_out_of_reach_warns_and_keeps_the_best_answer():
    with pytest.warns(twr.InaccurateWarning):
        solution = checked(twr.Channel(*GAINS), 11, 1, "df-subcarrier", 1e-17)
    assert solution.status == "inaccurate"
    assert solution.gap < 1e-11


@each_strategy
def test_answers_repeat_exactly(strategy):
    first, second = (twr.solve(rayleigh(37, -8, 1), 37, 2, strategy) for _ in range(2))
    assert (first.rate, first.upper_bound) == (second.rate, second.upper_bound)
    assert np.array_equal(first.pr, second.pr)


@each_strategy
def test_passes_do_not_grow_with_the_number_of_subcarriers(strategy):
    small, large = (twr.solve(rayleigh(n, 10, 2), n, 1, strategy) for n in (256, 16384))
    assert large.passes <= 2 * small.passes
    assert large.gap < 1e-6
