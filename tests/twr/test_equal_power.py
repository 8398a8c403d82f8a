"""The equal-power strategies with fixed shares, in batches, and on many subcarriers."""

import math

import numpy as np
import pytest

import twr
from twr.channels import rayleigh
from twr_bench.families import FAMILIES, draw

EQUAL = ("df-equal", "af-equal", "af-exact-equal")


@pytest.mark.parametrize(
    "shares", [(0.5, 0.5), (0.2, 0.3), (0.9, 0.1), (1, 0), (0, 0.4), (1e-200, 1)]
)
@pytest.mark.parametrize("rho", [0, 0.4, 3, math.inf])
def test_fixed_shares_give_the_formula(shares, rho):
    channel, power = rayleigh(13, 5, reciprocal=False, seed=1), np.array([9, 20, 14])
    p1, p2, pr = power / 13
    x, y = channel.up1 * p1, channel.up2 * p2

    def carried(tau, snr):
        return tau and tau * np.log2(1 + snr / tau).sum()

    t, rest = shares
    r12 = min(carried(t, x), carried(rest, channel.down2 * pr))
    r21 = min(carried(t, y), carried(rest, channel.down1 * pr))
    both = carried(t, x + y) / (1 + rho)
    expected = r21 if rho == math.inf else min(r12, r21 / rho if rho else math.inf, both)
    s = twr.solve(channel, power, rho, "df-equal", shares=shares)
    assert (s.status, tuple(s.shares)) == ("optimal", shares)
    assert s.value == pytest.approx(expected, rel=1e-13, abs=0)
    assert twr.bound(channel, multipliers=s.multipliers) == pytest.approx(s.bound, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("strategy", "shares"), [*((name, None) for name in EQUAL), ("df-equal", (0.3, 0.6))]
)
def test_a_batch_equals_single_solves_to_the_last_digit(strategy, shares):
    problems = [draw(family, seed, 11) for family in FAMILIES for seed in range(4)]
    channels, power, rho = zip(*problems, strict=True)
    links = [[c.link(name) for c in channels] for name in ("up1", "up2", "down1", "down2")]
    batch = twr.solve_batch(twr.Channel(*links), power, rho, strategy=strategy, shares=shares)
    for problem, part in zip(problems, batch, strict=True):
        alone = twr.solve(*problem, strategy, shares=shares)
        for name in ("value", "bound", "shares", "powers", "passes", "binding"):
            assert np.array_equal(getattr(part, name), getattr(alone, name))
        assert np.array_equal(part.multipliers.weights, alone.multipliers.weights)


@pytest.mark.parametrize("strategy", EQUAL)
def test_a_batch_names_the_problem_that_is_out_of_range(strategy):
    with pytest.raises(ValueError, match=r"problem 1 of the batch: .* SNR"):
        twr.solve_batch(twr.Channel([1, 2], [3, 4]), [1, 1e60], strategy=strategy)


def test_a_share_that_makes_the_rate_underflow_is_refused():
    with pytest.raises(ValueError, match="too small for double precision"):
        twr.solve(twr.Channel(1, 1), 1, strategy="df-equal", shares=(1e-320, 0.5))


@pytest.mark.parametrize("strategy", EQUAL)
def test_a_long_flat_channel_keeps_its_digits(strategy):
    n = 2**18
    one = twr.solve(twr.Channel(0.7, 3), 1, strategy=strategy)
    many = twr.solve(twr.Channel(np.full(n, 0.7), np.full(n, 3.0)), n, strategy=strategy)
    assert many.value == pytest.approx(n * one.value, rel=2e-14)
