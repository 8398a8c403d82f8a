"""AF where subcarriers tie, and AF with the signal model's amplification."""

import math

import numpy as np
import pytest
from scipy.special import k1

import twr
from cases import shortfalls
from twr_bench.families import FAMILIES, draw


def confirmed(channel, power, rho=1.0, strategy="af"):
    """Solve, and have the NumPy scorer and bound confirm the answer."""
    s = twr.solve(channel, power, rho, strategy)
    score = twr.score(channel, power, s.t, s.p1, s.p2, s.pr, rho, strategy)
    assert score.feasible
    assert score.rate == pytest.approx(s.rate, rel=1e-12, abs=0)
    assert s.rate <= twr.bound(channel, power, s.multipliers) <= s.upper_bound
    return s


@pytest.mark.parametrize(("channel", "power", "rho", "known"), shortfalls("af"))
def test_tied_subcarriers_are_shared_out(channel, power, rho, known):
    s = confirmed(channel, power, rho)
    assert s.rate >= known * (1 - 1e-4)
    assert known <= s.upper_bound
    assert s.gap < 1e-3


def test_one_subcarrier_of_a_flat_channel_evens_out_the_two_rates():
    channel = twr.Channel([0.3381283979177134] * 256, [0.3226536950261441] * 256)
    s = confirmed(channel, 256)
    one, two = s.p1 > 0.1, s.p2 > 0.1
    assert (np.sum(one & ~two), np.sum(two & ~one), np.sum(one & two)) == (1, 0, 78)


def test_the_dual_is_minimised_on_a_flat_channel():
    assert confirmed(twr.Channel([4] * 256, [1] * 256), 12.8).upper_bound <= 6.664


@pytest.mark.parametrize("levels", [0, 1, 2])
def test_the_gap_is_small_on_flat_and_quantised_channels(levels):
    rng = np.random.default_rng(levels)
    for n in (64, 256) * 8:
        shape = np.round(levels * rng.exponential(size=(2, n))) + 1
        channel = twr.Channel(*shape * 10 ** rng.uniform(-0.7, 0.7, (2, 1)))
        assert confirmed(channel, n, rng.choice([0.5, 1, 2])).gap < (1e-2 if n == 64 else 1e-3)


def test_a_direction_that_needs_little_rides_on_the_other():
    channel, power, rho = draw("extreme-ratio", 16)
    assert confirmed(channel, power, rho).rate > 0.998 * twr.solve(channel, power, 0, "af").rate


def test_a_terminal_that_needs_little_takes_no_subcarrier_for_itself():
    channel, power, rho = draw("extreme-ratio", 7)
    alone = twr.solve(channel, power, 0, "af-exact").rate
    assert confirmed(channel, power, rho, "af-exact").rate > (1 - 1e-5) * alone


@pytest.mark.parametrize(("power", "x"), [(10, 3), (10, 0.5), (100, 10)])
def test_the_exact_snr_has_the_known_distribution(power, x):
    """With two Rayleigh hops and every node radiating `power` for half of the time."""
    root = 2 * math.sqrt(x + 2 * x**2) / power
    expected = 1 - math.exp(-3 * x / power) * root * k1(root)
    if (power, x) == (10, 3):
        assert expected == pytest.approx(0.7407, abs=5e-5)
    fades = 200_000
    channel = twr.Channel(*np.random.default_rng(0).exponential(size=(2, fades, 1)))
    powers = np.full((fades, 1), power / 2)
    below = {}
    for name in ("af-exact-equal", "af-equal"):
        rate = twr.score(channel, power / 2, 0.5, powers, powers, powers, 0, name).rate
        below[name] = np.mean(rate < math.log2(1 + x) / 2)
    assert below["af-exact-equal"] == pytest.approx(expected, abs=4 * 0.5 / math.sqrt(fades))
    assert below["af-equal"] > below["af-exact-equal"]


def test_on_one_subcarrier_exact_af_is_the_formula():
    channel = twr.Channel(3, 0.5, 2, 7)
    alone, equal = (confirmed(channel, 1, 0, name) for name in ("af-exact", "af-exact-equal"))
    assert alone.rate == pytest.approx(math.log2(1 + 2 * 21 / (0.5 + 3 + 7)) / 2, rel=1e-9)
    assert equal.rate == pytest.approx(math.log2(1 + 2 * 21 / (0.5 + 3.5 + 7)) / 2, rel=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_exact_af_beats_the_printed_one_and_equal_powers(family):
    for seed in range(10):
        problem = draw(family, seed)
        exact = confirmed(*problem, "af-exact").rate
        for lesser in ("af", "af-exact-equal"):
            assert exact >= twr.solve(*problem, lesser).rate * (1 - 1e-6)


@pytest.mark.parametrize("snr_db", [-10, 0, 20])
def test_exact_af_matches_ipopt(snr_db):
    pytest.importorskip("casadi")
    import twr_reference

    channel = twr.channels.rayleigh(8, snr_db, seed=4)
    peer = twr_reference.solve(channel, 8, 1, "af-exact", starts=8)
    achieved = twr.score(channel, 8, 0.5, peer.p1, peer.p2, peer.pr, 1, "af-exact").rate
    assert peer.claimed == pytest.approx(achieved, rel=1e-5)
    assert confirmed(channel, 8, 1, "af-exact").rate >= achieved * (1 - 1e-6)
