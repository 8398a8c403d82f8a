"""Channel files that the first release wrote, and the seeded draws that they hold."""

import json
from pathlib import Path

import numpy as np
import pytest

import twr
from twr.model.channel import LINKS

DATA = Path(__file__).parents[2] / "data" / "release-1" / "channels"
EXPECTED = json.loads((DATA / "expected.json").read_text())


@pytest.mark.parametrize("suffix", [".csv", ".json", ".npz", ".mat"])
@pytest.mark.parametrize("name", EXPECTED)
def test_a_stored_channel_loads_exactly(name, suffix):
    channel = twr.load(DATA / f"{name}{suffix}")
    assert [channel.link(link).tolist() for link in LINKS] == EXPECTED[name]["gains"]
    assert channel.direct12 is None


@pytest.mark.parametrize("direct", ["", "--direct-snr-db 3"])
@pytest.mark.parametrize("name", EXPECTED)
def test_a_seed_still_draws_the_stored_channel(run, name, direct):
    run(f"channel {EXPECTED[name]['flags']} {direct} --out c.npz")
    drawn = [twr.load("c.npz").link(link) for link in LINKS]
    # Another platform's FFT and exponential may round differently.
    np.testing.assert_allclose(drawn, EXPECTED[name]["gains"], rtol=1e-13)
