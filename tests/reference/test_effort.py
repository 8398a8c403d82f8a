"""Tolerances, iteration counts, solvers by CVXPY's name, and the short-step method."""

import numpy as np
import pytest

import twr
import twr_reference
from twr.posing import pose
from twr_reference import conic, iterations, short_step
from twr_reference.scaling import Scaled

CHANNEL = twr.channels.rayleigh(6, 10, reciprocal=False, seed=1)
INSTALLED = [name for name in twr_reference.solvers("df") if twr_reference.available(name)]


@pytest.mark.parametrize("solver", INSTALLED)
def test_a_tighter_tolerance_takes_more_iterations(solver):
    loose, tight = (twr_reference.solve(CHANNEL, 6, solver=solver, tol=t) for t in (1e-2, 1e-7))
    assert 0 < loose.iterations < tight.iterations
    assert tight.processor_seconds > 0
    assert tight.claimed == pytest.approx(twr_reference.solve(CHANNEL, 6).claimed, rel=1e-5)


def test_any_cvxpy_solver_works_by_name(monkeypatch):
    known = twr_reference.solve(CHANNEL, 6, solver="clarabel").claimed
    assert twr_reference.solve(CHANNEL, 6, solver="cvxpy:CLARABEL").claimed == known
    for settings in ("_OPTIONS", "_TOLERANCES"):  # As for a solver that twr has never heard of.
        monkeypatch.setattr(conic, settings, {})
    result = twr_reference.solve(CHANNEL, 6, solver="cvxpy:scs", tol=1e-6)
    assert result.claimed == pytest.approx(known, rel=1e-3)
    with pytest.raises(ModuleNotFoundError, match="cvxpy:ABSENT"):
        twr_reference.solve(CHANNEL, 6, solver="cvxpy:ABSENT")


def test_the_barrier_derivatives_match_differences():
    barrier = short_step.Barrier(Scaled(pose(CHANNEL, (1.0, 2.0, 3.0), 0.7)))
    rng = np.random.default_rng(0)
    z, step = rng.uniform(0.2, 0.5, 20), 1e-6 * rng.normal(size=20)
    system = barrier.system(z, 0.0)
    lower = np.tril(short_step.dense_hessian(system))
    change = (barrier.penalty(z + step) - barrier.penalty(z - step)) / 2
    assert change == pytest.approx(system.gradient @ step, rel=1e-6)
    turn = (barrier.system(z + step, 0.0).gradient - barrier.system(z - step, 0.0).gradient) / 2
    np.testing.assert_allclose(turn, (lower + np.tril(lower, -1).T) @ step, rtol=1e-5)
    np.testing.assert_allclose(short_step.structured_step(system), short_step.dense_step(system))


def test_the_counted_steps_are_those_of_the_dense_run():
    whole = twr_reference.solve(CHANNEL, 6, solver="short-step", tol=1e-6)
    assert iterations.count_short_steps(CHANNEL, 6, 1.0, "df", 1e-6) == whole.iterations


@pytest.mark.parametrize("solver", [name for name in iterations.DENSE if name in INSTALLED])
def test_one_iteration_is_timed(solver):
    timed = iterations.time_one(CHANNEL, 6, 1.0, "df", solver)
    assert timed.seconds > (timed.factor_seconds or 0)
