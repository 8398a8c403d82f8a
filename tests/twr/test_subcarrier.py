"""Per-subcarrier DF: fixed shares, the channels on which rounding hurts, batches and traces."""

import math

import numpy as np
import pytest

import twr
from cases import shortfalls
from twr_bench.families import FAMILIES, draw

NAME = "df-subcarrier"
CHANNEL = twr.channels.rayleigh(12, 5, seed=3, reciprocal=False)


def certified(channel, power, rho=1.0, **limits):
    """Solve, and have the NumPy scorer and bound confirm that the answer is optimal."""
    s = twr.solve(channel, power, rho, NAME, **limits)
    score = twr.score(channel, power, s.t, s.p1, s.p2, s.pr, rho, NAME, **limits)
    assert s.status == "optimal"
    assert score.violation == 0
    assert score.rate == pytest.approx(s.rate, rel=1e-12, abs=0)
    assert s.rate <= twr.bound(channel, power, s.multipliers) <= s.upper_bound
    return s


@pytest.mark.parametrize(("channel", "power", "rho", "known"), shortfalls(NAME))
def test_subnormal_gains_and_nearly_flat_channels(channel, power, rho, known):
    s = certified(channel, power, rho)
    assert known * (1 - 1e-9) <= s.rate
    assert known <= s.upper_bound


@pytest.mark.parametrize("snr_db", [-50, -60, -80, -100, -120, -300])
def test_tied_links_at_low_snr(snr_db):
    for seed in range(150):
        channel, power, rho = draw("ties", seed)
        gains = np.array([channel.up1, channel.up2, channel.down1, channel.down2])
        gains *= 10 ** (snr_db / 10) / (gains.max() or 1)
        assert twr.solve(twr.Channel(*gains), power, rho, NAME).status == "optimal", seed


def test_a_problem_on_which_bold_steps_cycle():
    certified(*draw("extreme-snr", 1760), shares=(0.5, 0.5))


@pytest.mark.parametrize("shares", [(0.5, 0.5), (0.2, 0.3), (1 - 1e-9, 1e-9), (1e-100, 1)])
@pytest.mark.parametrize("family", FAMILIES)
def test_fixed_shares_are_kept_and_certified(family, shares):
    for seed in range(4):
        assert tuple(certified(*draw(family, seed), shares=shares).shares) == shares


@pytest.mark.parametrize("rho", [0, 0.5, math.inf])
def test_the_best_fixed_share_is_the_free_optimum(rho):
    free = certified(CHANNEL, 12, rho)
    same, other = (certified(CHANNEL, 12, rho, shares=(t, 1 - t)) for t in (free.t, free.t / 2))
    assert same.rate == pytest.approx(free.rate, rel=2e-9)
    assert other.upper_bound < free.rate


def test_fixed_shares_on_one_subcarrier_give_the_weaker_hop():
    s = certified(twr.Channel(3, 1, 1, 7), 1, 0, shares=(0.25, 0.5))
    assert s.rate == pytest.approx(0.25 * math.log2(1 + 3 / 0.25), rel=1e-9)


@pytest.mark.parametrize("shares", [(0, 1), (1, 0), (0, 0.5)])
@pytest.mark.parametrize("rho", [0, 1, math.inf])
def test_a_phase_without_time_carries_nothing(shares, rho):
    s = certified(CHANNEL, 12, rho, shares=shares)
    assert s.rate == s.upper_bound == 0


def test_a_share_beyond_double_precision_is_refused():
    with pytest.raises(ValueError, match="share must be 0 or at least 1e-100"):
        twr.solve(CHANNEL, 12, 1, NAME, shares=(1e-300, 1))


def test_a_sum_rate_at_fixed_shares_is_certified():
    s = twr.solve(CHANNEL, 12, strategy=NAME, objective=twr.SumRate(), shares=(0.5, 0.5))
    assert s.status == "optimal"
    assert s.value >= 2 * certified(CHANNEL, 12, shares=(0.5, 0.5)).rate * (1 - 1e-9)


@pytest.mark.parametrize(
    ("strategy", "shares"), [(NAME, None), (NAME, (0.4, 0.6)), (NAME, (0, 1)), ("af", None)]
)
def test_a_batch_equals_its_single_solves(strategy, shares):
    channels = twr.channels.rayleigh(11, -3, seed=0, size=6)
    power, rho = np.full((6, 3), 11.0), [1, 0, 2, math.inf, 1, 0.3]
    power[4, 1] = 0
    batch = twr.solve_batch(channels, power, rho, strategy=strategy, shares=shares)
    for i, ratio in enumerate(rho):
        s = twr.solve(channels[i], power[i], ratio, strategy, shares=shares)
        assert (batch.rate[i], batch.upper_bound[i], batch.t[i]) == (s.rate, s.upper_bound, s.t)
        assert np.array_equal(batch.pr[i], s.pr)


@pytest.mark.parametrize("strategy", [NAME, "af"])
def test_a_batch_names_the_problem_that_is_out_of_range(strategy):
    with pytest.raises(ValueError, match=r"problem 1 of the batch.*SNR"):
        twr.solve_batch(CHANNEL, [1, 1e60], strategy=strategy)


@pytest.mark.parametrize("strategy", [NAME, "af"])
@pytest.mark.parametrize("rho", [0.5, 3])
def test_every_entry_of_a_trace_holds_and_tracing_changes_nothing(strategy, rho):
    plain, s = (twr.solve(CHANNEL, 12, rho, strategy, trace=on) for on in (False, True))
    value, bound, stop = s.trace
    assert (s.rate, s.upper_bound, s.passes) == (plain.rate, plain.upper_bound, plain.passes)
    assert (value[-1], bound[-1]) == (s.rate, s.upper_bound)
    assert len(value) > 4
    assert value.max() <= bound.min()
    assert bound[-2] < bound[0] < math.inf
    assert bound[-2] == pytest.approx(s.upper_bound, rel=1e-2)
    assert stop == ("converged" if s.status == "optimal" else "no start is left to try")


def test_a_trace_says_when_rounding_is_the_limit():
    with pytest.warns(twr.InaccurateWarning):
        assert "rounding" in twr.solve(CHANNEL, 12, 1, NAME, 1e-17, trace=True).trace.stop
