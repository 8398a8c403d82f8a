"""The gallery's scripts run, and draw what their page says."""

import runpy
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import twr

ROOT = Path(__file__).parents[2]
SCRIPTS = sorted((ROOT / "examples" / "gallery").glob("*.py"))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a script, with its sweeps cut to a few fades, and give its variables."""
    sweep = twr.sweep
    monkeypatch.setattr(twr, "sweep", lambda *args, **named: sweep(*args, **named | {"fades": 3}))
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")

    def run(name):
        variables = runpy.run_path(str(ROOT / "examples" / "gallery" / f"{name}.py"))
        assert Path(f"{name}.png").read_bytes().startswith(b"\x89PNG")
        return variables

    yield run
    pyplot.close("all")


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_script_is_short_and_shown(script):
    assert len(script.read_text().splitlines()) < 40
    assert f"gallery/{script.stem}.png)" in (ROOT / "docs" / "gallery.md").read_text("utf-8")


def test_hbc_includes_the_other_decoding_protocols_at_every_position(run):
    rates = run("position")["table"].pivot(index="position", columns="strategy", values="value")
    assert (rates[["df", "tdbc", "four-phase"]].max(axis=1) <= rates.hbc * (1 + 1e-9)).all()


def test_outage_falls_with_snr(run):
    outage = run("outage")["table"].pivot(index="snr_db", columns="strategy", values="outage")
    assert (outage.diff().dropna() <= 0).all(axis=None)
    assert outage["af-equal"].iloc[0] > outage["af-equal"].iloc[-1]


def test_the_most_efficient_point_tops_each_curve(run):
    *lines, _ = run("efficiency")["ax"].lines
    assert len(lines) == 8
    for curve, best in zip(lines[::2], lines[1::2], strict=True):
        assert 1 - 1e-3 < np.max(curve.get_ydata()) / best.get_ydata()[0] <= 1 + 1e-9


def test_the_derivatives_lead_to_the_best_position(run):
    found = run("placement")
    rate_and_slope, best = found["rate_and_slope"], found["x"]
    difference = (rate_and_slope(0.5001)[0] - rate_and_slope(0.4999)[0]) / 0.0002
    assert rate_and_slope(0.5)[1] == pytest.approx(difference, rel=1e-3)
    assert rate_and_slope(best - 0.01)[1] > 0 > rate_and_slope(best + 0.01)[1]
