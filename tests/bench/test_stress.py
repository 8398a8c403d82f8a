"""The stress test passes on right answers, and finds each kind of wrong one."""

import json
import os
import time

import pytest
from click.testing import CliRunner

import twr
from cases import each_case
from twr_bench.cli import main
from twr_bench.families import FAMILIES, Problem, draw
from twr_bench.stress import campaign, exact, trial

PROBLEM = draw("ordinary", 5, 8)


def forged(**changes):
    right = twr.solve(*PROBLEM)
    answer = right._answer
    changed = {name: change(getattr(answer, name)) for name, change in changes.items()}
    return twr.Solution(right._problem, answer._replace(**changed), "newton", 1e-9)


@pytest.mark.parametrize("check", [trial.faults, trial.exact_faults])
@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"powers": lambda p: p * (1 + 1e-13)}, "infeasible"),
        ({"value": lambda r: r * (1 + 1e-11)}, "misstated rate"),
        ({"bound": lambda b: b * (1 - 1e-8)}, "false bound"),
        ({"prices": lambda a: [1.01 * each for each in a]}, "unproven bound"),
        ({"shares": lambda s: (s[0] * (1 + 1e-6), s[1] - s[0] * 1e-6)}, "false optimal"),
        ({"bound": lambda b: b * (1 + 1e-8)}, "inaccurate"),
    ],
)
def test_a_wrong_answer_is_found(check, changes, fault):
    assert check(PROBLEM, forged()) == []
    assert any(found.startswith(fault) for found in check(PROBLEM, forged(**changes)))


@each_case("ties", "zeros", "extreme-snr")
def test_extended_precision_brackets_the_known_optimum(case):
    problem = Problem(case["channel"], tuple(case["power"]), case["rho"])
    _, rate, bound = exact.evaluate(problem, twr.solve(*problem))
    low, high = case["df"]
    assert high * (1 - 1e-9) <= float(rate) <= high
    assert low <= float(bound) <= low * (1 + 1e-9)


def test_an_exception_is_a_finding(monkeypatch):
    monkeypatch.setattr(twr, "solve", lambda *_: 1 / 0)
    assert trial.attempt(range(1))[0].faults == ["ZeroDivisionError: division by zero"]


def hang(_):
    time.sleep(60)


def crash(_):
    os._exit(1)


@pytest.mark.parametrize("attempt", [hang, crash])
def test_a_hang_or_a_crash_is_a_finding(attempt, monkeypatch):
    monkeypatch.setattr(campaign, "_PATIENCE", 1.0)
    monkeypatch.setattr(campaign, "_START_METHOD", "fork")
    monkeypatch.setattr(trial, "attempt", attempt)
    faults = campaign.run(range(3), 1, lambda: None)["faults"]
    assert [each["fault"] for each in faults] == [f"{attempt.__name__} among problems 0 to 2"] * 3


def test_the_command_reports_a_clean_slice(tmp_path):
    result = CliRunner().invoke(main, ["stress", "--problems", "600", "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output
    assert "All 600 problems are optimal" in (tmp_path / "report.md").read_text()
    record = json.loads((tmp_path / "stress.json").read_text())
    assert (record["format_version"], set(record["families"])) == (1, set(FAMILIES))


def test_the_command_keeps_another_report(tmp_path):
    (tmp_path / "report.md").write_text("mine")
    result = CliRunner().invoke(main, ["stress", "--problems", "1", "--out", str(tmp_path)])
    assert (result.exit_code, (tmp_path / "report.md").read_text()) == (2, "mine")
    assert "choose another --out" in result.output
