"""The stress test passes on right answers, and finds each kind of wrong one."""

import json
import math
import os
import re
import shutil
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

import twr
from cases import each_case
from twr_bench import judging
from twr_bench.cli import main
from twr_bench.families import FAMILIES, Problem, draw
from twr_bench.stress import campaign, exact, parts, report, trial

PROBLEM = draw("ordinary", 5, 8)
RELEASED = Path(__file__).parents[1] / "data" / "release-1" / "stress"


def stress(*options):
    return CliRunner().invoke(main, ["stress", *map(str, options)], catch_exceptions=False)


def forged(objective=None, **changes):
    right = twr.solve(*PROBLEM[:2], objective=objective or twr.Ray(PROBLEM.rho))
    answer = right._answer
    changed = {name: change(getattr(answer, name)) for name, change in changes.items()}
    return twr.Solution(right._problem, answer._replace(**changed), "newton", 1e-9)


@pytest.mark.parametrize("check", [trial.faults, trial.exact_faults])
@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"powers": lambda p: p * (1 + 1e-13)}, "infeasible"),
        ({"value": lambda r: r * (1 + 1e-11)}, "misstated value"),
        ({"bound": lambda b: b * (1 - 1e-8)}, "false bound"),
        ({"prices": lambda a: [1.01 * each for each in a]}, "unproven bound"),
        ({"shares": lambda s: (s[0] * (1 + 1e-6), s[1] - s[0] * 1e-6)}, "false optimal"),
        ({"bound": lambda b: b * (1 + 1e-8)}, "inaccurate"),
    ],
)
def test_a_wrong_answer_is_found(check, changes, fault):
    assert check(PROBLEM, forged()) == []
    assert any(found.startswith(fault) for found in check(PROBLEM, forged(**changes)))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"powers": lambda p: p * 0.999}, "misstated value"),
        ({"bound": lambda b: b * (1 + 1e-8)}, "false bound"),
        ({"bound": lambda b: math.inf, "value": lambda v: math.inf}, "unproven bound"),
        ({"bound": lambda b: b * (1 - 1e-8)}, "inaccurate"),
    ],
)
def test_a_wrong_least_power_is_found(changes, fault):
    goal = twr.LeastPower(0.1, 0.2)
    asked = {"channel": PROBLEM.channel, "power": PROBLEM.power, "objective": goal}
    asked["strategy"] = "df"
    assert judging.faults(asked, forged(goal), 1e-9) == []
    assert fault in judging.faults(asked, forged(goal, **changes), 1e-9)


def test_the_default_run_has_enough_problems_of_every_strategy():
    counts = dict.fromkeys(twr.strategies.NAMES, 0)
    chosen = parts.numbers(list(parts.SIZES), 0, None)
    assert (len(chosen.pop("paper")), len(chosen["general"])) == (1_000_000, 200_000)
    for part, numbers in chosen.items():
        for number in numbers:
            counts[trial.strategy_of(part, number)] += 1
    assert min(counts.values()) >= 20_000


@each_case("ties", "zeros", "extreme-snr")
def test_extended_precision_brackets_the_known_optimum(case):
    problem = Problem(case["channel"], tuple(case["power"]), case["rho"])
    _, rate, bound = exact.evaluate(problem, twr.solve(*problem))
    low, high = case["df"]
    assert high * (1 - 1e-9) <= float(rate) <= high
    assert low <= float(bound) <= low * (1 + 1e-9)


def test_an_exception_is_a_finding(monkeypatch):
    monkeypatch.setattr(twr, "solve", lambda *_, **__: 1 / 0)
    assert trial.attempt("paper", range(1))[0].faults == ["ZeroDivisionError: division by zero"]


@pytest.mark.parametrize(("factor", "fault"), [(1 + 1e-9, "infeasible"), (math.nan, "not finite")])
def test_scoring_in_batches_blames_the_right_problem(factor, fault, monkeypatch):
    solve, victim = twr.solve, trial.case(40).problem.channel

    def spoil(**asked):
        s = solve(**asked)
        wrong = s._answer._replace(powers=s._answer.powers * factor)
        hit = s.channel.up1.tolist() == victim.up1.tolist()
        return twr.Solution(s._problem, wrong, s.method, 1e-9) if hit else s

    monkeypatch.setattr(twr, "solve", spoil)
    found = {each.number: each.faults for each in trial.attempt("paper", range(1, 100))}
    assert {number: faults[0] for number, faults in found.items() if faults} == {40: fault}


def hang(*_):
    time.sleep(60)


def crash(*_):
    os._exit(1)


@pytest.mark.parametrize("attempt", [hang, crash])
def test_a_hang_or_a_crash_is_a_finding(attempt, monkeypatch):
    monkeypatch.setattr(campaign, "_PATIENCE", 1.0)
    monkeypatch.setattr(campaign, "_START_METHOD", "fork")
    monkeypatch.setattr(trial, "attempt", attempt)
    faults = campaign.run({"paper": range(3)}, 1, lambda: None)["faults"]
    assert [each["fault"] for each in faults] == [f"{attempt.__name__} among problems 0 to 2"] * 3


def test_the_command_reports_a_clean_slice_of_every_part(tmp_path, monkeypatch):
    monkeypatch.setattr(campaign, "_START_METHOD", "fork")
    result = stress("--first", 2, "--problems", 400, "--workers", 1, "--out", tmp_path)
    assert result.exit_code == 0, result.output
    page = (tmp_path / "report.md").read_text()
    assert "None of 536 problems has a fault" in page
    assert "Gap, median" in page.partition("Strategy lattice")[2]
    record = json.loads((tmp_path / "stress.json").read_text())
    assert (record["format_version"], list(record["parts"])) == (2, list(parts.SIZES))
    assert set(record["parts"]["general"]) == set(FAMILIES)
    (tmp_path / "report.md").unlink()
    assert stress("--redraw", tmp_path).exit_code == 0
    assert (tmp_path / "report.md").read_text() == page


@pytest.mark.parametrize(
    ("part", "code"), [("paper", 1), ("df-equal", 1), ("general", 0), ("af", 0)]
)
def test_an_inaccurate_answer_is_a_fault_or_is_listed(part, code, tmp_path, monkeypatch):
    monkeypatch.setattr(campaign, "_START_METHOD", "fork")
    monkeypatch.setattr(judging, "faults", lambda *_: [judging.INACCURATE])
    result = stress("--part", part, "--first", 7, "--problems", 1, "--out", tmp_path)
    said = f"Problem 7 of {part}: inaccurate" if code else "are listed apart: 1."
    assert (result.exit_code, said in result.output) == (code, True)
    assert re.search(rf"\| {part} +\| +7 \|", (tmp_path / "report.md").read_text())


def test_the_verdict_accounts_for_every_inaccurate_answer():
    tally = {"problems": 9, "exact": 0, "faulty": 0, "statuses": {"local": 4, "inaccurate": 5}}
    verdict = report.verdict({"parts": {"af": {"mixed": tally}}, "shortfalls": [{}, {}]})
    assert "are listed apart: 2." in verdict
    assert "are not listed: 3." in verdict


def test_too_many_inaccurate_answers_are_a_fault(monkeypatch):
    monkeypatch.setattr(campaign, "_START_METHOD", "fork")
    monkeypatch.setattr(judging, "faults", lambda *_: [judging.INACCURATE])
    faults = campaign.run({"general": range(1, 4)}, 1, lambda: None)["faults"]
    assert [each["problem"] for each in faults] == [2, 3]


def test_the_data_of_the_first_release_redraw(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    result = stress("--redraw", folder)
    assert result.exit_code == 0
    assert "None of 64 problems has a fault" in (folder / "report.md").read_text()
    assert set(report.load(folder)["parts"]["paper"]) == set(FAMILIES)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 3', "reads 'twr-stress' up to version 2"),
        ('"largest_gap"', '"other"', "is damaged"),
        ('"Logical cores": "2"', '"Logical cores": null', "is damaged"),
        ("{", "", "is damaged"),
    ],
)
def test_data_that_cannot_be_redrawn_are_refused(old, new, cause, tmp_path):
    (tmp_path / "stress.json").write_text((RELEASED / "stress.json").read_text().replace(old, new))
    result = stress("--redraw", tmp_path)
    assert (result.exit_code, cause in result.output) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["stress.json"]


def test_the_command_keeps_another_report(tmp_path):
    (tmp_path / "report.md").write_text("mine")
    result = CliRunner().invoke(main, ["stress", "--problems", "1", "--out", str(tmp_path)])
    assert (result.exit_code, (tmp_path / "report.md").read_text()) == (2, "mine")
    assert "choose another --out" in result.output
