"""`twr-bench check` passes the real solver and catches each kind of wrong one."""

import numpy as np
import pytest
from click.testing import CliRunner

import twr
import twr_reference
from twr_bench.cli import main


def check(*options):
    return CliRunner().invoke(main, ["check", *options], catch_exceptions=False)


@pytest.mark.parametrize("strategy", ["df", "cutset", "df-equal", "af-equal"])
def test_the_solver_passes(strategy):
    result = check("--strategy", strategy, "--instances", "7")
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda a: a._replace(value=a.value * 1.001), "but achieves"),
        (lambda a: a._replace(powers=a.powers * 1.001), "infeasible by"),
        (lambda a: a._replace(bound=a.value * 0.999), "is below a feasible rate"),
        (lambda a: a._replace(prices=np.multiply(a.prices, 2)), "but proves"),
        (lambda a: a._replace(bound=a.value * 2), "status inaccurate"),
        (
            lambda a: a._replace(shares=(a.shares[0] / 2, 1 - a.shares[0] / 2)),
            "the peer's rate is higher",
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
    result = check("--strategy", "df", "--instances", "2")
    assert result.exit_code == 1
    assert fault in result.output


def test_a_peer_that_never_answers_is_no_pass(monkeypatch):
    failed = twr_reference.Result(
        status="failed", message="", modelling_seconds=0, solver_seconds=0
    )
    monkeypatch.setattr(twr_reference, "solve", lambda *_, **__: failed)
    result = check("--instances", "1")
    assert result.exit_code == 1
    assert "no answer could be compared" in result.output
