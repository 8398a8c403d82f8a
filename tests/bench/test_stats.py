import numpy as np
import pytest

from twr_bench.results import growth, stats
from twr_bench.running import timing

SIZES = 2.0 ** np.arange(2, 16)


@pytest.mark.parametrize("slope", [1.0, 1.4, 3.5])
def test_an_exact_power_law_gives_its_slope(slope):
    fit = stats.fit_exponent(SIZES, 1e-6 * SIZES[:, None] ** slope * [1, 2, 5])
    assert (fit.exponent, fit.low, fit.high, fit.last_step) == pytest.approx([slope] * 4)
    assert (fit.smallest, fit.largest) == (128, 2**15)


def test_the_interval_covers_a_known_slope_under_noise():
    rng = np.random.default_rng(1)
    noisy = SIZES[:, None] ** 1.4 * rng.lognormal(0, 0.2, (40, len(SIZES), 5))
    fits = [stats.fit_exponent(SIZES, values) for values in noisy]
    assert sum(fit.low <= 1.4 <= fit.high for fit in fits) >= 36
    assert np.median([fit.high - fit.low for fit in fits]) < 0.3


def test_instances_that_end_early_do_not_bend_the_fit():
    values = SIZES[:, None] ** 1.2 * [1, 30, 2, 20]
    values[-2:, 1], values[-4:, 3] = np.inf, np.nan
    assert stats.power_law(SIZES, values)[:3] == pytest.approx([1.2] * 3)


def test_a_resample_keeps_the_number_of_instances_of_each_kind():
    values, kinds = SIZES[:, None] ** [1, 1.6, 1, 1.6], np.array([0, 1, 0, 1])
    assert stats.power_law(SIZES, values, kinds)[:3] == pytest.approx([1.3] * 3)
    assert stats.power_law(SIZES, values)[:3] == pytest.approx([1.3, 1, 1.6])


def test_a_fixed_cost_does_not_flatten_the_fit():
    fit = stats.fit_exponent(SIZES, 1e9 + SIZES[:, None] ** 3)
    assert fit.exponent == pytest.approx(3, abs=0.02)


def test_sizes_beyond_a_limit_are_left_out_of_the_fit():
    values = np.where(SIZES <= 256, SIZES**2, np.inf)[:, None]
    assert stats.fit_exponent(SIZES, values)[:5] == pytest.approx((2, 2, 2, 16, 256))
    assert stats.fit_exponent(SIZES[:2], values[:2]) is None


def test_failures_raise_a_median_and_gaps_do_not():
    nan, inf = np.nan, np.inf
    values = np.array([[1, 3, inf], [1, inf, inf], [1, 3, nan], [nan, nan, nan]])
    np.testing.assert_array_equal(stats.median(values), [3, inf, 2, nan])


@pytest.mark.parametrize(
    ("ratios", "expected"),
    [
        ([0.1, 0.5, 2], (100 * 10**0.5, False)),
        ([2, 0.5, 2], (100 * 10**0.5, False)),
        ([2, 3, 4], (10, True)),
        ([2, 3, 0.5], (None, False)),
        ([0.1, 0.5, np.inf], (1000, False)),
    ],
)
def test_crossing(ratios, expected):
    found = stats.crossing(np.array([10.0, 100, 1000]), np.array(ratios))
    assert found == pytest.approx(expected)


def test_profile_ratios():
    ratios = stats.profile(np.array([[2, 1], [1, np.inf], [np.inf, np.inf]]))
    np.testing.assert_array_equal(ratios, [[2, 1], [1, np.inf], [np.inf, np.inf]])


def test_a_call_far_below_the_tick_of_the_clock_is_still_timed(monkeypatch):
    calls = []
    monkeypatch.setattr(timing, "perf_counter", lambda: len(calls) * 3e-6 // 1e-5 * 1e-5)
    cost = timing.repeated(lambda: calls.append(None), timing.Cost(0.0))
    assert cost.seconds == pytest.approx(3e-6, rel=0.01)


def test_time_that_other_programs_take_is_not_counted(monkeypatch):
    """Each call needs 2 ms of the processor, and waits 8 ms for it."""
    calls = []
    monkeypatch.setattr(timing, "_FINE_PROCESSOR_CLOCK", True)
    monkeypatch.setattr(timing, "process_time", lambda: len(calls) * 2e-3)
    monkeypatch.setattr(timing, "perf_counter", lambda: len(calls) * 1e-2)
    first = timing.first_call(lambda: calls.append(None), processor=True)[1]
    cost = timing.best(lambda: calls.append(None), first, 0.01, processor=True)
    assert (cost.seconds, cost.cpu_share) == pytest.approx((2e-3, 0.2))


def test_the_exponents_of_factors_add_up():
    rng = np.random.default_rng(2)
    count, cost = (SIZES[:, None] ** p * rng.lognormal(0, 0.3, (len(SIZES), 4)) for p in (0.5, 3))
    parts = [stats.power_law(SIZES, values) for values in (count, cost)]
    whole, product = stats.power_law(SIZES, count * cost), stats.product(*parts)
    assert product.exponent == pytest.approx(whole.exponent)
    assert product.low < 3.5 < product.high


@pytest.mark.parametrize(
    ("fit", "finding"),
    [
        ((1.0, 0.9, 1.1, 64, 256), growth.LINEAR),
        ((1.15, 1.05, 1.25, 64, 256), growth.NEARLY_LINEAR),
        ((2.8, 2.7, 2.9, 64, 256), growth.BETWEEN),
        ((3.35, 3.2, 3.5, 64, 256), growth.AS_THE_PAPER),
        ((3.8, 3.7, 3.9, 64, 256), growth.STEEPER),
        ((0.99, 0.88, 1.21, 64, 256), growth.UNSETTLED),
        ((1.0, 0.9, 1.1, 64, 255), growth.UNSETTLED),
        ((0.5, 0.4, 0.6, 64, 256), growth.UNSETTLED),
    ],
)
def test_the_rule_for_a_settled_exponent(fit, finding):
    assert growth.finding(stats.Fit(*fit, last_step=1.0)) == finding
