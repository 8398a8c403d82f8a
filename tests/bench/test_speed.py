"""The speed report says what was measured. No test here depends on a time."""

import json

import numpy as np
from click.testing import CliRunner

from twr_bench.cli import main
from twr_bench.speed import report
from twr_bench.speed.measuring import Figure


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
        ["Missed: Slow: 3,210 ×, for ≥ 4,000.", "Missed: Unmeasured: nan ×, for ≤ 2."],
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
