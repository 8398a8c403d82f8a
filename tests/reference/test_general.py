"""The conic model of any objective, limit and protocol, held to its own certificate."""

import math

import numpy as np
import pytest

import twr
import twr_reference

pytestmark = pytest.mark.filterwarnings("error")

CHANNEL = twr.Channel([1.0, 15, 4], [7.0, 3, 2], [2.0, 9, 1], [5.0, 1, 6], [0.5, 2, 1])
# A sum limit that the others do not imply, even when one direction is idle.
MINE = twr.Protocol(
    "mine",
    ["1 and 2", "relay"],
    {
        "a": "R12 <= C(1, up1)",
        "b": "R21 <= C(1, up2)",
        "both": "R12 + R21 <= C(2, down1)",
    },
)
MASK = [[0.5, 1, math.inf], [2, 0, 2], [1, 1, 1]]


@pytest.mark.parametrize(
    ("strategy", "asked"),
    [
        ("df", {"power": 3, "objective": twr.SumRate((1, 3), at_least=(2, 0))}),
        ("df", {"total": 6, "shares": (0.4, 0.5), "rho": 2}),
        ("cutset", {"objective": twr.LeastPower(20, 10)}),
        ("direct", {"power": 3, "objective": twr.SumRate((0, 1))}),
        ("direct", {"objective": twr.LeastPower(1e-2, 1e-2), "total": 1e3}),
        ("four-phase", {"objective": twr.Efficiency(0.5, (2, 1))}),
        ("tdbc", {"power": (3, 2, 0), "mask": MASK}),
        ("tdbc", {"mask": [[1], [2], [0]], "objective": twr.SumRate()}),
        ("hbc", {"power": 3, "total": 5, "mask": 2, "objective": twr.Efficiency(4)}),
        ("hbc", {"total": 9, "shares": (0.2, 0, 0.4, 0.4), "objective": twr.SumRate()}),
        (MINE, {"power": (3, 3, 0.1), "rho": 0}),
    ],
)
def test_the_allocation_and_the_multipliers_enclose_the_claim(strategy, asked):
    result = twr_reference.solve(CHANNEL, strategy=strategy, **asked)
    scored = twr.score(
        CHANNEL, t=result.shares, powers=result.powers, strategy=strategy, slack=1e-6, **asked
    )
    assert (result.status, scored.feasible) == ("optimal", True)
    assert result.claimed > 0
    assert scored.value == pytest.approx(result.claimed, rel=1e-6)
    bound = twr.bound(CHANNEL, multipliers=result.multipliers)
    assert bound == pytest.approx(result.claimed, rel=1e-5)
    np.testing.assert_array_equal(result.p1, result.powers[:, 0].sum(axis=0))


@pytest.mark.parametrize("strategy", ["df-equal", "df-subcarrier"])
def test_the_sum_rate_of_the_variants_of_df(strategy):
    asked = {"strategy": strategy, "objective": twr.SumRate((1, 2))}
    claimed = twr_reference.solve(CHANNEL, 3, **asked).claimed
    assert claimed == pytest.approx(twr.solve(CHANNEL, 3, **asked).value, rel=1e-6)


@pytest.mark.parametrize("objective", [twr.LeastPower(9, 9), twr.SumRate(at_least=(9, 0))])
def test_targets_out_of_reach_are_infeasible(objective):
    result = twr_reference.solve(CHANNEL, 3, objective=objective)
    assert (result.status, result.powers, result.claimed) == ("infeasible", None, None)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"solver": "short-step", "total": 1}, "'df' with total, got 'short-step'"),
        ({"solver": "ipopt", "strategy": "hbc"}, "'hbc', got 'ipopt'"),
        ({"strategy": "af", "objective": twr.SumRate()}, "'af' with the objective SumRate"),
    ],
)
def test_a_problem_without_a_model_is_refused_by_name(asked, cause):
    with pytest.raises(ValueError, match=cause):
        twr_reference.solve(CHANNEL, 3, **asked)
    solver = asked.pop("solver", "ipopt")
    assert solver not in twr_reference.solvers(**asked)


@pytest.mark.parametrize("solver", ["clarabel", "short-step"])
def test_two_links_of_one_sender_add_up_in_a_term(solver):
    pooled = twr.Protocol(
        "pooled",
        ["1 and 2", "relay"],
        {"up": "R12 + R21 <= C(1, up1 + up2)", "down": "R12 + R21 <= C(2, down1 + down2)"},
    )
    claimed = twr_reference.solve(CHANNEL, 3, 1, pooled, solver).claimed
    assert claimed == pytest.approx(twr.solve(CHANNEL, 3, 1, pooled).value, rel=1e-6)
