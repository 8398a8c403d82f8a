"""The general solvers' models, against known answers."""

import math

import numpy as np
import pytest

import twr
import twr_reference
from cases import load_cases
from twr.posing import pose
from twr_reference import dispatch
from twr_reference.clock import Elapsed
from twr_reference.scaling import Point, Run, Scaled

pytestmark = pytest.mark.filterwarnings("error")

CASES = [case for case in load_cases("ordinary") if 4 <= case["channel"].n <= 8][:3]
CHANNEL = twr.Channel([1.0, 15, 4], [7.0, 3, 2], [2.0, 9, 1], [5.0, 1, 6])

# What each solver's default tolerances are good for.
ACCURACY = {"clarabel": 1e-6, "ecos": 1e-6, "ipopt": 1e-6, "cvxopt": 1e-5, "scs": 2e-3}
ACCURACY["short-step"] = 1e-6


def installed(solver):
    return pytest.mark.skipif(not twr_reference.available(solver), reason=f"no {solver}")


def each_model(*strategies):
    models = [
        pytest.param(strategy, solver, marks=installed(solver))
        for strategy in strategies
        for solver in twr_reference.solvers(strategy)
    ]
    return pytest.mark.parametrize(("strategy", "solver"), models)


def achieved(result, channel, power, rho=1.0, strategy="df"):
    return twr.score(channel, power, result.t, result.p1, result.p2, result.pr, rho, strategy).rate


@each_model("df", "cutset", "df-subcarrier", "df-equal")
def test_known_answers(strategy, solver, capfd):
    assert len(CASES) == 3
    for case in CASES:
        problem = case["channel"], case["power"], case["rho"], strategy
        result = twr_reference.solve(*problem, solver)
        known = pytest.approx(np.min(case[strategy]), rel=ACCURACY[solver])
        assert result.status == "optimal"
        assert result.claimed == known
        assert achieved(result, *problem) == known
        assert result.modelling_seconds > 0
        assert result.solver_seconds > 0
    assert capfd.readouterr() == ("", "")


@each_model("df", "cutset")
@pytest.mark.parametrize(
    ("power", "rho"), [((3, 0.5, 20), 0.4), ((3, 0, 2), 0.0), ((0, 3, 2), math.inf)]
)
def test_the_multipliers_prove_the_rate(strategy, solver, power, rho):
    result = twr_reference.solve(CHANNEL, power, rho, strategy, solver)
    rate = achieved(result, CHANNEL, power, rho, strategy)
    bound = twr.bound(CHANNEL, power, result.multipliers, rho, strategy)
    assert 0 < rate <= bound <= rate * (1 + 10 * ACCURACY[solver])


@each_model("df")
@pytest.mark.parametrize("rho", [1e-6, 1e6])
def test_scaling_copes_with_a_lopsided_ratio(strategy, solver, rho):
    result = twr_reference.solve(CHANNEL, 3.0, rho, strategy, solver)
    bound = twr.bound(CHANNEL, 3.0, result.multipliers, rho)
    assert result.status == "optimal"
    assert achieved(result, CHANNEL, 3.0, rho) == pytest.approx(bound, rel=10 * ACCURACY[solver])


def test_a_price_that_was_rounded_to_zero_still_proves_a_bound():
    problem = Scaled(pose(CHANNEL, 3.0, 0.0))
    weights = np.array([1.0, 0, 1e-18, 1, 0])
    problem.rows = list(range(5))
    noisy, clean = (problem.multipliers(w, np.array([1.0, 0, 1])) for w in (weights, weights // 1))
    assert twr.bound(CHANNEL, multipliers=clean) < math.inf
    assert twr.bound(CHANNEL, multipliers=noisy) == pytest.approx(twr.bound(CHANNEL, None, clean))


@each_model("df", "df-subcarrier", "af", "af-equal")
@pytest.mark.parametrize(
    ("channel", "power"),
    [(twr.Channel([1, 2], [0, 0]), 1.0), (CHANNEL, (1, 1, 0))],
    ids=["dead link", "zero budget"],
)
def test_nothing_gets_through(strategy, solver, channel, power):
    result = twr_reference.solve(channel, power, 1.0, strategy, solver)
    assert result.claimed == pytest.approx(0, abs=ACCURACY.get(solver, 0))
    if result.multipliers is not None:
        assert twr.bound(channel, power, result.multipliers) < 10 * ACCURACY[solver]


@pytest.mark.parametrize(
    "solver", [pytest.param(s, marks=installed(s)) for s in ("clarabel", "ipopt")]
)
def test_scaling_copes_with_80_db_in_watts(solver):
    fade = twr.channels.rayleigh(32, 80.0, seed=0)
    channel, power = twr.Channel(fade.up1 * 1e6, fade.up2 * 1e6), 32e-6
    result = twr_reference.solve(channel, power, solver=solver)
    bound = twr.bound(channel, power, result.multipliers)
    assert achieved(result, channel, power) == pytest.approx(bound, rel=1e-6)


@pytest.mark.parametrize("rho", [0.0, 0.5, math.inf])
def test_af_equal_is_the_formula(rho):
    result = twr_reference.solve(CHANNEL, (3, 6, 9), rho, "af-equal")
    assert (result.t, *result.p1, *result.p2, *result.pr) == (0.5, 1, 1, 1, 2, 2, 2, 3, 3, 3)
    assert result.claimed == pytest.approx(achieved(result, CHANNEL, (3, 6, 9), rho, "af"), 1e-14)


@installed("ipopt")
def test_af_reaches_the_known_values(capfd):
    for case in CASES:
        problem = case["channel"], case["power"], case["rho"], "af"
        result = twr_reference.solve(*problem, starts=4)
        assert result.claimed == pytest.approx(achieved(result, *problem), rel=1e-6)
        assert result.claimed >= case["af"] * (1 - 1e-6)
    assert capfd.readouterr() == ("", "")


@installed("ipopt")
def test_af_gains_from_more_starts_and_repeats_itself():
    channel = twr.Channel(np.ones(8), np.ones(8))  # Equal power is a stationary point here.
    one, many, again = (twr_reference.solve(channel, 1.0, 1.0, "af", starts=k) for k in (1, 5, 5))
    assert many.claimed > 1.1 * one.claimed
    np.testing.assert_array_equal(many.p1, again.p1)


@installed("cvxopt")
def test_the_dense_derivatives_match_differences():
    from cvxopt import matrix

    from twr_reference.dense import RateConstraints

    constraints = RateConstraints(Scaled(pose(CHANNEL, (1.0, 2.0, 3.0), 0.7)))
    rng = np.random.default_rng(0)
    z, step, weights = rng.uniform(0.2, 0.8, 11), 1e-6 * rng.normal(size=11), rng.random(5)
    _, jacobian, hessian = map(np.array, constraints(matrix(z), matrix(weights)))
    ahead, behind = constraints(matrix(z + step)), constraints(matrix(z - step))
    values, gradients = (np.array(a - b) / 2 for a, b in zip(ahead, behind, strict=True))
    np.testing.assert_allclose(values.ravel(), jacobian @ step, rtol=1e-6)
    np.testing.assert_allclose(weights @ gradients, hessian @ step, rtol=1e-6, atol=1e-14)


@each_model("df", "af")
def test_numbers_beyond_a_solver_give_a_result_in_silence(strategy, solver, capfd):
    result = twr_reference.solve(twr.Channel([1e300, 1], [1, 1e300]), 1e300, 1.0, strategy, solver)
    assert result.status != "optimal"
    assert result.message
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("point", "status"),
    [
        (None, "failed"),
        (Point(1.0, math.nan, np.ones((3, 3))), "failed"),
        (Point(1.0, 0.5, np.ones((3, 3))), "inaccurate"),
    ],
)
def test_a_solver_that_stops_early_is_not_optimal(point, status, monkeypatch):
    monkeypatch.setattr(
        "twr_reference.conic.run", lambda *_, **__: Run(point, False, "limit", Elapsed(2.0))
    )
    result = twr_reference.solve(CHANNEL, 1.0)
    assert (result.status, result.message, result.solver_seconds) == (status, "limit", 2.0)
    assert (result.t is None) == (status == "failed")


def test_a_missing_peer_is_named(monkeypatch):
    monkeypatch.setattr(dispatch, "find_spec", lambda name: None)
    assert not twr_reference.available("ipopt")
    with pytest.raises(ModuleNotFoundError, match="casadi"):
        twr_reference.solve(CHANNEL, 1.0, solver="ipopt")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"solver": "gurobi"}, "solver"),
        ({"strategy": "af", "solver": "clarabel"}, "solver"),
        ({"strategy": "cf"}, "strategy"),
        ({"rho": -1}, "rho"),
        ({"starts": 2}, "starts"),
        ({"tol": 0}, "tol"),
        ({"solver": "cvxpy:SCIPY"}, "solver"),
        ({"strategy": "af", "solver": "cvxpy:SCS"}, "solver"),
        ({"strategy": "af", "starts": 0}, "starts"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(ValueError, match=f"^{named} "):
        twr_reference.solve(CHANNEL, 1.0, **arguments)
