"""Direct links in models, files and commands."""

import json

import numpy as np
import pytest

import twr
from twr.cli.options import DATA_SUFFIXES
from twr.files import load_snapshots
from twr.files.writing import write_channel
from twr.model.channel import ALL_LINKS, LINKS


def gains(channel, links=ALL_LINKS):
    return [channel.link(link).tolist() for link in links]


@pytest.mark.parametrize("model", ["rayleigh", "flat", "tdl-d", "eva"])
@pytest.mark.parametrize("reciprocal", [True, False])
def test_a_direct_link_changes_no_other_draw(model, reciprocal):
    def draw(seed, **more):
        return twr.channels.draw(model, 6, (20, 5), reciprocal=reciprocal, seed=seed, **more)

    plain, batch = draw(3, size=4), draw(3, size=4, direct_snr_db=0)
    assert plain.direct12 is None
    assert gains(batch, LINKS) == gains(plain, LINKS)
    assert np.array_equal(batch.direct12, batch.direct21) == reciprocal
    stream = np.random.default_rng(3)
    for index in range(4):
        assert gains(draw(stream, direct_snr_db=0)) == gains(batch[index])


def test_a_direct_link_has_its_mean_and_fades_by_itself():
    batch = twr.channels.rayleigh(1, taps=1, seed=0, size=4000, direct_snr_db=-10)
    assert batch.direct12.mean() == pytest.approx(0.1, rel=0.05)
    assert batch.direct12.std() == pytest.approx(0.1, rel=0.1)
    assert abs(np.corrcoef(batch.direct12.ravel(), batch.up1.ravel())[0, 1]) < 0.05


@pytest.mark.parametrize("level", [np.nan, 5000, (1, 2), "3"])
def test_a_bad_direct_snr_is_named(level):
    with pytest.raises(ValueError, match="direct_snr_db"):
        twr.channels.rayleigh(4, direct_snr_db=level)


@pytest.mark.parametrize("suffix", DATA_SUFFIXES)
@pytest.mark.parametrize("given", ["direct12", "direct21", "direct12 direct21", "down1 direct12"])
def test_direct_links_read_back_exactly(save, suffix, given):
    values = iter(np.random.default_rng(0).random((4, 3)))
    channel = twr.Channel(**{link: next(values) for link in ["up1", "up2", *given.split()]})
    write_channel(f"c{suffix}", channel)
    assert gains(twr.load(f"c{suffix}")) == gains(channel)


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("up1,up2,Direct_12 (dB),x", {}, [3, 1, 10, 10]),
        ("up1,up2,direct12,direct21", {"noise": 0.5}, [6, 2, 20, 8]),
        ("up1,up2,direct12,direct21", {"snr_db": 10}, [15, 5, 50, 20]),
        ("up1,up2,direct12,direct21", {"snr_db": 10 * np.log10([12, 9])}, [12, 9, 60, 24]),
        ("up1,up2,a,b", {"direct12": "b"}, [3, 1, 4, 4]),
        ("a,b,c,d", {"up1": "a", "up2": "b", "direct12": "c", "direct21": "d"}, [3, 1, 10, 4]),
    ],
)
def test_direct_links_are_found_and_scaled_like_the_others(save, header, options, expected):
    channel = twr.load(save(f"{header}\n3,1,10,4\n"), **options)
    np.testing.assert_allclose(np.ravel(gains(channel, LINKS[:2] + ALL_LINKS[4:])), expected)


def test_each_snapshot_scales_its_own_direct_link(save):
    np.savez("c.npz", up1=[[1, 1], [2, 2]], up2=[[1, 1], [2, 2]], direct12=[[1, 3], [1, 3]])
    assert [c.direct21.tolist() for c in load_snapshots("c.npz", 10)] == [[10, 30], [5, 15]]


def test_the_commands_draw_and_read_a_direct_link(run):
    output = run("channel --n 5 --seed 2 --direct-snr-db -3dB --out c.csv").stdout
    assert "same as direct12" in output
    assert gains(twr.load("c.csv")) == gains(twr.channels.rayleigh(5, seed=2, direct_snr_db=-3))
    assert "not used: direct12" in run("solve c.csv --power 1 --up1 up1 --up2 up2").stdout
    assert "only with --model" in run("solve c.csv --power 1 --direct-snr-db 0", 2).stderr
    lines = (f"solve {x} --power 2 --json" for x in ("c.csv", "--model rayleigh -n 5 --seed 2"))
    assert len({json.loads(run(line).stdout)["r12"] for line in lines}) == 1
