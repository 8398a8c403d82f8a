"""Derivatives against finite differences, budgets that do not bind, and thrifty optima."""

import numpy as np
import pytest

import twr
from twr.model.channel import ALL_LINKS

GAINS = 8 * np.random.default_rng(3).standard_exponential((6, 6)) / np.c_[[1, 1, 1, 1, 3, 3]]
POWER = np.array([5.0, 7.0, 6.0])
STEP = 1e-4

PROBLEMS = {
    "paper": {"power": POWER, "rho": 0.7},
    "cutset": {"power": POWER, "rho": 2, "strategy": "cutset"},
    "per subcarrier": {"power": POWER, "rho": 0.7, "strategy": "df-subcarrier"},
    "equal power": {"power": POWER, "rho": 0.7, "strategy": "df-equal"},
    "by rays": {"power": POWER, "objective": twr.SumRate((1, 1.2)), "strategy": "df-subcarrier"},
    "total": {"total": 18.0, "objective": twr.SumRate((1, 2), (4, 0)), "strategy": "hbc"},
    "both": {"power": POWER, "total": 16.5, "strategy": "tdbc", "mask": 4},
    "shares": {"power": POWER, "shares": (0.5, 0.5), "objective": twr.SumRate((1, 1.5))},
    "least power": {"objective": twr.LeastPower(5, 3), "strategy": "four-phase"},
    "least power, held": {"objective": twr.LeastPower(6, 6), "power": np.array([9, 9, 2.7])},
    "efficiency": {"objective": twr.Efficiency(4, (1, 1.5)), "strategy": "hbc"},
    "efficiency, held": {"objective": twr.Efficiency(40), "power": POWER / 3, "total": 5.0},
}


def solve(gains, asked):
    s = twr.solve(twr.Channel(*gains), **asked, tol=1e-11)
    assert s.status == "optimal"
    return s


def difference(change):
    """The central difference of the optimum, given (gains, asked) for each relative step."""
    return (solve(*change(STEP)).value - solve(*change(-STEP)).value) / (2 * STEP)


@pytest.mark.parametrize("asked", PROBLEMS.values(), ids=PROBLEMS)
def test_derivatives_match_finite_differences(asked):
    s = solve(GAINS, asked)
    found, close = s.derivatives, {"rel": 1e-4, "abs": 1e-6 * s.value}
    for row, link in enumerate(ALL_LINKS):
        for i in (0, 3, 4):
            unit = np.zeros(GAINS.shape)
            unit[row, i] = GAINS[row, i]
            expected = difference(lambda h, unit=unit: (GAINS + h * unit, asked))
            assert getattr(found, link)[i] * GAINS[row, i] == pytest.approx(expected, **close)
    for name, slopes in (("power", found.power), ("total", found.total)):
        if name not in asked:
            assert not np.any(slopes)
            continue
        for unit in np.diag(asked[name]) if name == "power" else [asked[name]]:
            expected = difference(lambda h, u=unit, x=name: (GAINS, asked | {x: asked[x] + h * u}))
            assert np.sum(slopes * unit) == pytest.approx(expected, **close)


@pytest.mark.parametrize("asked", PROBLEMS.values(), ids=PROBLEMS)
def test_a_batch_has_the_derivatives_of_its_problems(asked):
    batch = twr.solve_batch(twr.Channel(*np.stack([GAINS, GAINS[:, ::-1] * 2], axis=1)), **asked)
    for i, s in enumerate(batch):
        assert np.array_equal(batch.spare[i], s.spare)
        for all_of_them, own in zip(batch.derivatives, s.derivatives, strict=True):
            assert np.allclose(all_of_them[i], own, rtol=1e-12, atol=0)


def test_where_there_are_no_derivatives():
    channel = twr.Channel(*GAINS)
    infeasible = twr.solve(channel, 1, objective=twr.LeastPower(90, 90))
    assert all(np.isnan(slopes).all() for slopes in infeasible.derivatives)
    assert not infeasible.spare.any()
    assert np.isnan(twr.solve(channel, (1, 0, 1)).derivatives.power[1])
    assert twr.solve(channel, 1, strategy="af").spare.shape == (3,)


@pytest.mark.parametrize("strategy", ["df", "cutset", "hbc"])
def test_the_thrifty_optimum_spends_just_enough(strategy):
    spared = 0
    for seed in range(8):
        gains = np.random.default_rng(seed).standard_exponential((2, 16)) * np.c_[[100, 3.2]]
        channel = twr.Channel(*gains)
        plain, thrifty = (twr.solve(channel, 16, 1, strategy, thrifty=x) for x in (False, True))
        assert thrifty.status == "optimal"
        assert thrifty.value == pytest.approx(plain.value, rel=1e-9)
        rates = twr.LeastPower(thrifty.r12, thrifty.r21)
        least = twr.solve(channel, 16, strategy=strategy, objective=rates, tol=1e-6)
        assert thrifty.spent.sum() <= least.bound * (1 + 1e-5)
        assert np.array_equal(plain.spare, thrifty.spent < 16 * (1 - 1e-5))
        assert np.array_equal(plain.spare, thrifty.spare)
        spared += plain.spare[0]
    assert spared >= 4 or strategy == "hbc"


@pytest.mark.parametrize("tol", [1e-9, 1e-6, 1e-3])
@pytest.mark.parametrize("asked", [{}, {"method": "interior"}, {"strategy": "df-subcarrier"}])
def test_spare_does_not_depend_on_the_tolerance(asked, tol):
    fade = twr.channels.rayleigh(16, snr_db=(30, 5), seed=1, size=10)
    assert (twr.solve_batch(fade, 16, tol=tol, **asked).spare == [True, False, False]).all()


def test_the_derivative_in_a_total_of_zero_is_unknown():
    slopes = twr.solve_batch(twr.Channel(*GAINS), total=[0, 1]).derivatives.total
    assert np.isnan(slopes[0])
    assert slopes[1] > 0
    assert np.isnan(twr.solve(twr.Channel(*GAINS), total=0).derivatives.total)
