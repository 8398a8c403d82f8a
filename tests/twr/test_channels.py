import json

import numpy as np
import pytest

from cases import SHARED, needs_shared
from twr.channels import MODELS, draw, rayleigh
from twr.channels.profiles import PROFILES

N, FADES, SPACING, SPREAD = 16, 20_000, 120e3, 200e-9


def theory(model):
    """The correlation of the scattered part against the lag, and the specular share of power."""
    lags = np.arange(N)[:, None]
    if model not in PROFILES:
        taps = np.arange(4 if model == "rayleigh" else 1)
        return np.exp(-2j * np.pi * lags * taps / N).mean(axis=1), 0
    delays, levels, scalable, specular_db = PROFILES[model]
    powers = 10 ** (np.array(levels) / 10)
    specular = 0 if specular_db is None else 10 ** (specular_db / 10)
    seconds = np.array(delays) * (SPREAD if scalable else 1e-9)
    total = powers.sum() + specular
    return np.exp(-2j * np.pi * lags * SPACING * seconds) @ powers / total, specular / total


@pytest.mark.parametrize("model", MODELS)
def test_mean_power_and_frequency_correlation(model):
    spread = SPREAD if model.startswith("tdl") else None
    channel = draw(model, N, (10, -5), spacing=SPACING, delay_spread=spread, seed=1, size=FADES)
    scattered, specular = theory(model)
    # The covariance of |H|² at two frequencies, for Gaussian taps beside one of fixed magnitude.
    expected = np.abs(scattered) ** 2 + 2 * specular * scattered.real
    for gains in (channel.up1 / 10, channel.up2 / 10**-0.5):
        np.testing.assert_allclose(gains.mean(axis=0), 1, atol=4 * np.sqrt(expected[0] / FADES))
        covariance = ((gains[:, :1] - 1) * (gains - 1)).mean(axis=0)
        np.testing.assert_allclose(covariance, expected, atol=4 * expected[0] * np.sqrt(8 / FADES))


def test_links_are_independent_unless_reciprocal():
    assert rayleigh(4, seed=0).reciprocal
    channel = rayleigh(1, (0, 20), reciprocal=False, seed=0, size=FADES)
    links = np.hstack([channel.up1, channel.up2, channel.down1, channel.down2]).T
    np.testing.assert_allclose(links.mean(axis=1), [1, 100, 1, 100], rtol=0.03)
    np.testing.assert_allclose(np.corrcoef(links), np.eye(4), atol=0.03)


@pytest.mark.parametrize("model", ["rayleigh", "flat", "tdl-e"])
def test_a_batch_equals_successive_draws(model):
    generator = np.random.default_rng(7)
    batch = draw(model, 5, seed=np.random.SeedSequence(7), size=3)
    singles = [draw(model, 5, seed=generator).up2 for _ in range(3)]
    np.testing.assert_allclose(batch.up2, singles, rtol=1e-13)


@pytest.mark.parametrize(
    ("name", "spread"), [("tdl-a", 1), ("tdl-b", 1), ("tdl-c", 1), ("eva", 357), ("etu", 991)]
)
def test_nominal_delay_spread(name, spread):
    delays, levels, *_ = PROFILES[name]
    variance = np.cov(delays, aweights=10 ** (np.array(levels) / 10), ddof=0)
    assert np.sqrt(variance) == pytest.approx(spread, rel=1e-3)


@needs_shared
def test_the_tables_are_the_published_ones():
    tables = json.loads((SHARED / "tdl_profiles.json").read_text())
    for name, table in (tables["tdl"] | tables["lte"]).items():
        profile = PROFILES[name.lower()]
        assert (
            list(profile.delays) == table["delays_normalised" if profile.scalable else "delays_ns"]
        )
        assert list(profile.powers_db) == table["powers_db"]
        assert profile.specular_db == (table.get("los") or {}).get("specular_power_db")


@pytest.mark.parametrize(
    "bad",
    [
        {"model": "tdl-f"},
        {"n": 0},
        {"n": 2.5},
        {"n": 2**24 + 1},
        {"snr_db": (1, 2, 3)},
        {"snr_db": np.nan},
        {"taps": 0},
        {"taps": 2, "model": "eva"},
        {"delay_spread": 1e-7},
        {"spacing": -1},
        {"seed": -1},
        {"size": 2**40},
    ],
    ids=str,
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} "):
        draw(**{"model": "rayleigh", "n": 4} | bad)


def test_reciprocal_must_be_a_truth_value():
    with pytest.raises(ValueError, match="True or False"):
        draw("epa", 4, reciprocal="no")
