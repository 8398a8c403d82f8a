"""`twr-bench check` passes the real solver and catches each kind of wrong one."""

import numpy as np
import pytest
from click.testing import CliRunner

import twr
import twr_reference
from twr.model.objectives import OBJECTIVES
from twr_bench.check import cases, examine
from twr_bench.cli import main


def check(*options):
    return CliRunner().invoke(main, ["check", *options], catch_exceptions=False)


@pytest.mark.parametrize("strategy", ["df", "cutset", "df-equal", "af-equal", "hbc"])
def test_the_solver_passes(strategy):
    result = check("--strategy", strategy, "--instances", "7")
    assert result.exit_code == 0, result.output
    assert (" general " in result.output) == (strategy != "af-equal")


def test_the_general_part_has_every_objective_and_limit():
    names = " ".join(name for name, _ in cases("general", "tdbc", 21, 0))
    assert all(word in names for word in (*OBJECTIVES, "power", "total", "shares", "mask"))


def test_a_peer_that_spends_less_is_noticed(monkeypatch):
    asked = {"channel": twr.Channel([1, 2], [3, 1]), "strategy": "df"}
    asked["objective"] = twr.LeastPower(1, 1)
    assert examine(asked, None) == ([], pytest.approx(0, abs=1e-6))
    right = twr.solve(**asked)
    twice = right._answer._replace(value=right.value * 2, powers=right._answer.powers * 2)
    monkeypatch.setattr(twr, "solve", lambda **_: twr.Solution(right._problem, twice, "", 1e-9))
    assert examine(asked, None).lead == pytest.approx(-0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--part general --strategy af", "no problems for strategy 'af'"),
        ("--part general --method newton", "--method applies to the paper's problem"),
        ("--strategy af --method algorithm4", "method must be newton"),
    ],
)
def test_a_check_that_would_compare_nothing_is_refused(options, cause):
    result = check(*options.split())
    assert (result.exit_code, cause in result.output) == (2, True)


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda a: a._replace(value=a.value * 1.001), "misstated value"),
        (lambda a: a._replace(powers=a.powers * 1.001), "infeasible"),
        (lambda a: a._replace(bound=a.value * 0.999), "which is beyond the bound"),
        (lambda a: a._replace(prices=np.multiply(a.prices, 2)), "unproven bound"),
        (lambda a: a._replace(bound=a.value * 2), "inaccurate"),
        (
            lambda a: a._replace(shares=(a.shares[0] / 2, 1 - a.shares[0] / 2)),
            "the peer's value is better",
        ),
        (lambda a: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_wrong_solver_fails(monkeypatch, spoil, fault):
    solve = twr.solve

    def wrong(*args, **kwargs):
        right = solve(*args, **kwargs)
        return twr.Solution(right._problem, spoil(right._answer), right.method, 1e-9)

    monkeypatch.setattr(twr, "solve", wrong)
    result = check("--strategy", "df", "--part", "paper", "--instances", "2")
    assert result.exit_code == 1
    assert fault in result.output


def test_a_peer_that_never_answers_is_no_pass(monkeypatch):
    failed = twr_reference.Result(
        status="failed", message="", modelling_seconds=0, solver_seconds=0
    )
    monkeypatch.setattr(twr_reference, "solve", lambda *_, **__: failed)
    result = check("--strategy", "df", "--instances", "1")
    assert result.exit_code == 1
    assert "no answer could be compared" in result.output
