"""`twr region` and `twr sweep`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import twr
from twr.cli import main
from twr.files import load_snapshots
from twr.regions.figure import region_figure
from twr.sweeps.drawing import sweep_figure


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("gains.csv").write_text("up1,up2\n1,7\n15,3\n")


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def test_region_writes_what_the_library_gives():
    result = run("region gains.csv --power 1 --strategy df,AF --spacing 15kHz --plot r.pdf")
    assert result.exit_code == 0
    assert "certified" in result.stdout
    assert "estimated" in result.stdout
    assert "100%" in result.stderr
    assert Path("r.pdf").read_bytes().startswith(b"%PDF")
    table = pd.read_csv("region.csv")
    assert table.strategy.unique().tolist() == ["df", "af"]
    assert (table.format_version == 1).all()
    np.testing.assert_allclose(table.r12_bits_per_second, 15e3 * table.r12)
    found = twr.region(twr.Channel([1, 15], [7, 3]), 1)
    rows = table[table.strategy == "df"]
    pd.testing.assert_frame_equal(rows[list(found.to_frame())], found.to_frame())
    assert (rows.error == found.error).all()


def test_default_names_never_replace_a_file():
    Path("region.csv").write_text("mine")
    Path("region-2.png").write_text("mine")
    assert run("region --model epa -n 4 --tol 0.01").exit_code == 0
    assert Path("region.csv").read_text() == Path("region-2.png").read_text() == "mine"
    assert Path("region-3.png").read_bytes().startswith(b"\x89PNG")
    assert "--plot" in run("region --model epa --out region-2.csv").stderr


def test_a_figure_is_replaced_unasked_only_beside_an_earlier_table():
    run("solve gains.csv --power 1 --out a.csv")
    Path("a.png").write_text("mine")
    assert "--plot" in run("region gains.csv --power 1 --out a.csv").stderr
    assert Path("a.png").read_text() == "mine"
    for _ in range(2):
        assert run("region gains.csv --power 1 --tol 0.1 --out b.csv").exit_code == 0


def test_a_dead_direction_draws_no_negative_rate_and_no_made_up_t():
    found = twr.region(twr.Channel([1, 2], [0, 0], [1, 1], [3, 1]), 1)
    rates, shares = region_figure([found], "title").axes
    assert rates.get_xlim()[0] == rates.get_ylim()[0] == 0
    assert shares.lines[0].get_xydata().tolist() == [[0, found.t[0]]]


def test_sweep_says_what_it_read():
    Path("gains.csv").write_text("Levels in dB\n1,7\n15,3\n")
    assert "Add --units db" in run("sweep gains.csv --snr-db 0").stderr
    output = run("sweep gains.csv --snr-db 0 --units power").stdout
    for text in ("column2, power gains", "in the order up1, up2"):
        assert text in output
    np.savez("csi.npz", h=np.ones((5, 3, 4), complex))
    output = run("sweep csi.npz --snr-db 0").stdout
    for text in ("5 snapshots of N = 4", "h[:,1,:], complex", "not used: h[:,2:,:]"):
        assert text in output


def test_sweep_writes_what_the_library_gives():
    flags = "--strategy df --strategy cutset --model eva -n 4 --fades 5 --seed 2 --confidence 0.9"
    result = run(f"sweep --snr-db -0.1:0.2:0.1,5dB --rho 1/2,inf {flags}")
    assert result.exit_code == 0
    assert "5 of 5 fades" in result.stderr
    assert Path("sweep.png").exists()
    settings = {"model": "eva", "n": 4, "fades": 5, "seed": 2, "confidence": 0.9}
    expected = twr.sweep([-0.1, 0, 0.1, 0.2, 5], [0.5, np.inf], ["df", "cutset"], **settings)
    table = pd.read_csv("sweep.csv")
    pd.testing.assert_frame_equal(table[list(expected)], expected, rtol=1e-12, atol=0)
    assert table.loc[0, ["channel", "n", "seed", "format_version"]].tolist() == ["eva", 4, 2, 1]


def test_a_files_snapshots_are_the_fades_and_its_name_stays_text():
    h = np.random.default_rng(0).normal(size=(3, 2, 6, 2)) @ [1, 1j]
    np.savez("=$x^$.npz", h=h)
    assert run("sweep =$x^$.npz --snr-db 10 --per-fade").exit_code == 0
    table = pd.read_csv("sweep.csv")
    gains = [10 * np.abs(x) ** 2 / np.mean(np.abs(x) ** 2) for x in h]
    assert table.r12.tolist() == pytest.approx([twr.solve(twr.Channel(*g), 6).r12 for g in gains])
    assert table.channel[0] == "'=$x^$.npz"


@pytest.mark.parametrize(
    ("axes", "panels", "label"),
    [
        ({"snr_db": [0, 10, 20], "rho": [1, 2]}, 2, "Mean SNR (dB)"),
        ({"snr_db": 5, "snr2_db": [0, 10]}, 1, "Mean SNR of terminal 2 (dB); terminal 1 at 5 dB"),
        (
            {"snr_db": [10, 10, 30], "snr2_db": [10, 5, 5]},
            1,
            "Mean SNR (dB): terminal 1, and below it terminal 2",
        ),
        ({"snr_db": 10, "rho": [0, 1, np.inf]}, 1, "$R_{12}$ (bits per channel use)"),
        ({"snr_db": range(12), "rho": range(11)}, 9, "Mean SNR (dB)"),
    ],
)
def test_the_figure_follows_the_longer_axis(axes, panels, label):
    figure = sweep_figure(twr.sweep(**axes, fades=2, n=2).assign(inaccurate=1), "title")
    assert [ax.get_xlabel() for ax in figure.axes] == [label] * panels
    assert [text.get_text() for text in figure.legends[0].texts] == ["DF", "Inaccurate"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("region", "FILE or --model"),
        ("region gains.csv", "--power"),
        ("region absent.csv --power 1", "absent.csv"),
        ("region gains.csv --power 1 --out gains.csv", "overwrite the input"),
        ("region gains.csv --power 1 --out nowhere/r.csv", "no folder"),
        ("region gains.csv --power 1 --plot r.doc", ".png"),
        ("region gains.csv --power 1 --tol 0", "tol"),
        ("region gains.csv --power 1 --strategy df,cf", "'cf'"),
        ("sweep --snr-db 0:5:30", "START:STOP:STEP"),
        ("sweep --snr-db 0:30", "START:STOP:STEP"),
        ("sweep --snr-db 0:30:0", "START:STOP:STEP"),
        ("sweep --snr-db 0:30:1e-12", "START:STOP:STEP"),
        ("sweep --rho 0:inf:1", "START:STOP:STEP"),
        ("sweep --snr-db loud", "'loud'"),
        ("sweep --rho -1", "ratio"),
        ("sweep --model tdl-a --delay-spread 100", "in seconds"),
        ("sweep --n 16777217", "from 1 to 16777216"),
        ("sweep --fades 0", "fades"),
        ("sweep --confidence 95", "confidence"),
        ("sweep --units db", "only with a FILE"),
        ("sweep gains.csv --seed 1", "only with a model"),
        ("sweep gains.csv --model epa", "not both"),
        ("sweep gains.csv --fades 2", "from 1 to 1"),
        ("sweep --checkpoint .", "new or empty folder"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(line, message):
    result = run(line)
    assert result.exit_code == 2
    assert message in result.stderr
    assert result.stderr.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["gains.csv"]


def test_each_pair_of_snrs_is_kept():
    assert run("sweep --snr-db 10,10,30 --snr2-db 10,5,5 --fades 2").exit_code == 0
    pairs = pd.read_csv("sweep.csv")[["snr_db", "snr2_db"]].to_numpy().tolist()
    assert pairs == [[10, 10], [10, 5], [30, 5]]


def test_the_library_sweeps_a_files_snapshots_as_the_command_does():
    np.savez("csi.npz", h=np.random.default_rng(0).random((3, 2, 6)))
    assert run("sweep csi.npz --snr-db 10").exit_code == 0
    fades = load_snapshots("csi.npz", 0)
    assert twr.sweep(10, channel=fades).r12[0] == pytest.approx(pd.read_csv("sweep.csv").r12[0])
    with pytest.raises(ValueError, match="same shape"):
        twr.sweep(10, channel=[*fades, twr.load("gains.csv")])
