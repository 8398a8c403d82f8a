"""The speed report says what was measured. No test here depends on a time."""

import json
import math
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

from twr_bench.cli import main
from twr_bench.speed import growth, measuring, peers, report, spread, startup
from twr_bench.speed.measuring import Figure

RELEASED = Path(__file__).parents[1] / "data" / "release-1" / "speed"


def test_the_verdict_names_each_missed_target():
    figures = [
        Figure("Fast", 4321.0, "×", at_least=4000),
        Figure("Slow", 3210.0, "×", at_least=4000),
        Figure("Small", 1.5, "×", at_most=2),
        Figure("Unmeasured", float("nan"), "×", at_most=2),
        Figure("Only reported", 7.0, "µs"),
    ]
    record = {"sections": [{"figures": [figure._asdict() for figure in figures]}]}
    assert report.verdict(record) == (
        "2 of 4 targets are met.",
        ["Missed: Slow: 3,210 ×, for ≥ 4,000.", "Missed: Unmeasured: not measured, for ≤ 2."],
    )


def test_warm_starts_are_measured_on_a_file(tmp_path):
    path = tmp_path / "a<b>.npz"
    np.savez(path, h=np.random.default_rng(0).normal(size=(4, 2, 30, 2)) @ [1, 1j])
    arguments = ["speed", "--only", "warm", "--channels", str(path), "--out", str(tmp_path / "out")]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0, result.output
    (section,) = json.loads((tmp_path / "out" / "speed.json").read_text())["sections"]
    assert section["figures"][1]["what"] == "a<b>.npz, N = 30"
    assert "a&lt;b&gt;.npz" in (tmp_path / "out" / "report.html").read_text()


def test_the_headline_covers_each_kind_of_channel_at_each_snr():
    tasks = measuring.tasks(64, 4)
    assert len({(task.snr_db, task.smooth, len(task.links)) for task in tasks}) == len(tasks) == 24
    for task in tasks:
        likeness = np.corrcoef(task.links[0][1:], task.links[0][:-1])[0, 1]
        assert (likeness > 0.8) == task.smooth
        assert task.solve().status == "optimal"


def test_a_race_is_against_the_fastest_peer_on_each_channel(monkeypatch):
    def solve(channel, solver, power):
        took = {"ecos": 3.0, "clarabel": 2.0 if channel.reciprocal else 4.0, "ipopt": 0.0}[solver]
        return SimpleNamespace(solver_seconds=took)

    monkeypatch.setattr(measuring.twr_reference, "solve", solve)
    monkeypatch.setattr(measuring.twr_reference, "available", lambda name: True)
    monkeypatch.setattr(peers, "seconds", lambda call: 0.5)
    race = peers._race(measuring.tasks(4, 2), ("ecos", "clarabel", "ipopt"))
    assert race.lead == pytest.approx(math.sqrt(2 * 3) / 0.5)


def test_without_its_peer_a_target_is_not_met(monkeypatch):
    monkeypatch.setattr(measuring.twr_reference, "available", lambda name: False)
    absent, *targets = peers.general_method()
    assert absent.what == "Not installed, so not compared: ecos, clarabel"
    assert [figure.met for figure in targets] == [False] * 6


def test_the_figures_that_the_release_saved_are_redrawn(tmp_path):
    shutil.copy(RELEASED / "speed.json", tmp_path)
    result = CliRunner().invoke(main, ["speed", "--redraw", str(tmp_path)])
    assert result.exit_code == 0, result.output
    assert "16 of 18 targets are met." in result.output
    page = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "| twr.solve, N = 1024 | 6,650 × the peer | ≥ 4,000 | yes |" in page
    assert (tmp_path / "speed.json").read_bytes() == (RELEASED / "speed.json").read_bytes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "has no speed.json"),
        ('{"format": "twr-sp', "is damaged"),
        ("[]", "is damaged"),
        ('{"format": "twr-speed", "format_version": 1, "sections": [{}]}', "is damaged"),
        ('{"format": "twr-speed", "format_version": 99}', "version 99"),
    ],
)
def test_a_folder_that_cannot_be_redrawn(text, message, tmp_path):
    if text:
        (tmp_path / "speed.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        report.load(tmp_path)


def test_an_error_in_one_section_loses_no_figure(tmp_path, monkeypatch):
    def failing():
        yield Figure("Before", 2.0, "s")
        raise MemoryError("no room")

    monkeypatch.setattr(growth, "sizes", failing)
    monkeypatch.setattr(spread, "tail", lambda: [Figure("After", 1.0, "s", at_most=3)])
    result = CliRunner().invoke(main, f"speed --only sizes --only tail --out {tmp_path.as_posix()}")
    assert result.exit_code == 1
    assert "1 of 2 targets are met.\nMissed: Stopped by MemoryError: no room" in result.output
    page = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "| Before | 2 s |" in page
    assert "| After | 1 s | ≤ 3 | yes |" in page


@pytest.mark.parametrize(
    ("baseline", "ratios"), [(None, [10 / 19.2, 40 / 55]), (Path(), [10 / 25, 40 / 80])]
)
def test_compilation_is_compared_with_the_baseline_or_the_release(baseline, ratios, monkeypatch):
    def run(folder, code, command=None, *arguments, source=None):
        seconds = {"solve": 25 if source else 10, "compile": 40, None: 55}.get(command, 0.1)
        return startup._Run(seconds, 2 * seconds, "newton: ready in 12.5 s\n")

    monkeypatch.setattr(startup, "_run", run)
    figures = {figure.what: figure for figure in startup.commands(baseline)}
    compared = figures["The first twr solve"], figures["Compiling every method"]
    assert [figure.value for figure in compared] == ratios
    assert [figure.at_most for figure in compared] == [0.6, 1]
    assert figures["Compiling newton"].value == 12.5


def test_a_baseline_without_twr_is_refused_before_anything_is_measured(tmp_path):
    result = CliRunner().invoke(main, ["speed", "--baseline", str(tmp_path)])
    assert result.exit_code != 0
    assert "is not a checkout of twr" in result.output


@pytest.mark.parametrize("direct", [None, 0])
def test_independent_fading_on_more_subcarriers_than_a_model_has_taps(direct):
    channel = measuring.fading(2**17, 10, False, False, 0, direct_snr_db=direct)
    assert channel.shape == (2**17,)
    assert (channel.direct12 is None) == (direct is None)
    assert channel.down1.mean() == pytest.approx(10, rel=0.02)
    for lag in (1, 2**16):
        assert abs(np.corrcoef(channel.up1[lag:], channel.up1[:-lag])[0, 1]) < 0.02
