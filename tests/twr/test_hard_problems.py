"""Problems that have defeated the default method, and the ends of the range of doubles."""

import itertools

import numpy as np
import pytest

import twr
from twr.channels import rayleigh
from twr_bench.families import Problem, draw
from twr_bench.stress import trial

FOUND = {
    "ordinary": [32, 133],
    "zeros": [3, 5, 9, 69],
    "ties": [143, 912, 981, 3766, 4153],
    "extreme-snr": [21, 43, 66, 114, 612, 1572, 398610, 431762],
    "wide-range": [3, 19, 51, 53, 665, 1064],
    "physical-units": [46, 1408, 1588, 1658, 850375],
    "mixed": [12, 241, 18390, 81996, 86742, 347938, 664144, 888690],
}

OVERFLOWING = [
    [0.0, 6.607e141, 0.0],
    [1.258e160, 0.0, 2.436e161],
    [0.0, 1.369e143, 0.0],
    [2.832e165, 0.0, 5.383e168],
]

both = pytest.mark.parametrize("strategy", ["df", "cutset"])


def assert_proven(problem, strategy):
    solution = twr.solve(*problem, strategy)
    assert trial.faults(problem, solution) + trial.exact_faults(problem, solution) == []
    assert solution.passes < 400


@both
@pytest.mark.parametrize(("family", "seed"), [(f, s) for f in FOUND for s in FOUND[f]])
def test_seeded_problems(family, seed, strategy):
    assert_proven(draw(family, seed), strategy)


@pytest.mark.parametrize(
    ("fade", "snr_db", "rho"), [(112, -40, 1), (12, -30, 17 / 15), (192, -10, 10 / 22)]
)
def test_two_weak_flows_that_need_nearly_the_same_time(fade, snr_db, rho):
    channel = rayleigh(16, snr_db, seed=0, size=200)[fade]
    assert_proven(Problem(channel, (16.0,) * 3, rho), "cutset")


PATTERNS = {
    "ties that neither order of the terminals settles": ([2] + [1] * 7, [2] + [1] * 7),
    "a symmetric valley": ([1, 0.01, 0.01, 1], [1, 1, 0.01, 0.01]),
    "a symmetric valley with nulls": ([1, 0, 0, 1], [1, 1, 0, 0]),
    "opposite ramps": (np.arange(1, 17), np.arange(16, 0, -1)),
    "two clusters of near ties": (np.ones(64), 1 + 1e-9 * (-1) ** (np.arange(64) % 8 == 0)),
    "t on its coarse grid": ([2.13e-15] * 2, [8.4e-15, 1.14e-13], [6e-12, 9e-11], [1.65e-14] * 2),
    "links 250 dB apart": ([2e31, 1e30], [1e6, 3e5]),
}


@both
@pytest.mark.parametrize("pattern", PATTERNS)
def test_patterns_over_a_fine_grid_of_power_and_rho(pattern, strategy):
    """These go wrong in narrow windows of SNR only."""
    channel = twr.Channel(*PATTERNS[pattern])
    power, rho = (x.ravel() for x in np.meshgrid(np.logspace(-8, 10, 361), [0.5, 1, 3.4]))
    batch = twr.solve_batch(channel, power, rho, strategy=strategy)
    assert set(batch.status) == {"optimal"}
    for i in np.argsort(batch.passes)[-20:]:
        assert trial.exact_faults(Problem(channel, (power[i],) * 3, rho[i]), batch[i]) == []


@both
@pytest.mark.parametrize("gain", [1e-99, 1e-60, 1e-40, 1e-34, 1e-20, 1e20, 1e45])
def test_the_whole_range_of_snr(gain, strategy):
    channel = twr.Channel([gain, 2 * gain], [3 * gain, gain])
    assert_proven(Problem(channel, (2.0,) * 3, 1.0), strategy)


@both
def test_a_step_that_overflows_proves_nothing(strategy):
    problem = Problem(twr.Channel(*OVERFLOWING), (4.476e-148,) * 3, 2.383e146)
    assert_proven(problem, strategy)


@both
def test_extreme_numbers_give_a_true_answer_or_a_clear_error(strategy):
    scales = [5e-324, 1e-200, 1e-150, 1e-40, 1, 1e40, 1e150, 1e200, 1e307]
    for gain, power, rho in itertools.product(scales, scales, [1e-300, 1e-20, 1, 1e20, 1e300]):
        problem = Problem(twr.Channel([gain, 2 * gain], [3 * gain, gain]), (power,) * 3, rho)
        try:
            solution = twr.solve(*problem, strategy)
        except ValueError as error:
            refusal = str(error)
        else:
            assert trial.faults(problem, solution) == []
            continue
        if 1e-100 < gain * power < 1e49 and max(gain, power) <= 1e150:
            assert rho in (1e-300, 1e300)
            assert refusal.startswith("rho = ")
        else:
            assert refusal.startswith(("the largest gain of up1 is", "rho = "))


def test_a_flow_whose_power_underflows_is_refused():
    with pytest.raises(ValueError, match="rho = 1e-250 with power"):
        twr.solve(twr.Channel([1e110, 0], [0, 1e110]), 1e-110, 1e-250)
