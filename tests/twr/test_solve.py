"""The default method against known answers, a general solver, and the problem's symmetries."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twr
import twr_reference
from cases import each_case
from twr.channels import rayleigh
from twr_bench.families import FAMILIES, Problem, draw
from twr_bench.stress import trial

pytestmark = pytest.mark.filterwarnings("error::twr.InaccurateWarning")

both = pytest.mark.parametrize("strategy", ["df", "cutset"])
problems = st.builds(draw, st.sampled_from(FAMILIES), st.integers(0, 10**6))
seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def proven(problem, strategy="df", **options):
    solution = twr.solve(*problem, strategy, **options)
    assert trial.faults(problem, solution) == []
    return solution


def same(a, b):
    return a == pytest.approx(b, rel=2e-9, abs=0)


def links(channel):
    return np.array([channel.up1, channel.up2, channel.down1, channel.down2])


@both
@each_case()
def test_known_answers(case, strategy):
    low, high = case[strategy]
    solution = proven(Problem(case["channel"], tuple(case["power"]), case["rho"]), strategy)
    assert high * (1 - 1e-9) <= solution.r12 <= high * (1 + 1e-14)
    assert solution.upper_bound >= low


def test_the_papers_two_subcarrier_example():
    """One flow at t = 1/2, whose strong subcarrier differs between the two hops."""
    channel = twr.Channel([1, 15], [7, 3])
    powers = [0.5, 0.5]
    joint = twr.score(channel, 1, 0.5, powers, powers, powers)
    assert joint.limits == pytest.approx([2.5, 2.5, 3.7089, 2.5, 2.5], abs=5e-5)
    apart = twr.score(channel, 1, 0.5, powers, powers, powers, strategy="df-subcarrier")
    assert apart.limits[:2] == pytest.approx([1.5, 1.5])
    assert twr.solve(channel, 1).r12 >= joint.r12


def test_one_subcarrier_and_one_direction_have_a_closed_form():
    solution = twr.solve(twr.Channel(3, 3), 0.5, rho=0)
    assert (solution.r12, solution.r21, solution.t) == pytest.approx((1, 0, 0.5))
    assert solution.binding == ("up1", "sum", "down2")


@both
@pytest.mark.parametrize("snr_db", [-10, 10, 30])
@pytest.mark.parametrize("rho", [0, 0.3, 1, 4, math.inf])
def test_cvxpy_agrees(strategy, snr_db, rho):
    channel = rayleigh(12, snr_db, reciprocal=False, seed=snr_db + 10)
    peer = twr_reference.solve(channel, (12, 6, 24), rho, strategy)
    assert twr.solve(channel, (12, 6, 24), rho, strategy).rate == pytest.approx(peer.claimed, 1e-6)


@both
@seeded
@given(problems)
def test_the_order_of_the_subcarriers_does_not_matter(strategy, problem):
    order = np.random.default_rng(0).permutation(problem.channel.n)
    shuffled = problem._replace(channel=twr.Channel(*links(problem.channel)[:, order]))
    assert same(proven(shuffled, strategy).rate, proven(problem, strategy).rate)


@both
@seeded
@given(problems)
def test_swapping_the_terminals_swaps_the_rates(strategy, problem):
    channel, (p1, p2, pr), rho = problem
    mirror = twr.Channel(*links(channel)[[1, 0, 3, 2]])
    swapped = proven(Problem(mirror, (p2, p1, pr), 1 / rho if rho else math.inf), strategy)
    solution = proven(problem, strategy)
    assert same((swapped.r21, swapped.r12), (solution.r12, solution.r21))


@both
@seeded
@given(problems, st.floats(-60, 60))
def test_the_unit_of_power_does_not_matter(strategy, problem, decades):
    channel, power, rho = problem
    unit = 10**decades
    rescaled = Problem(twr.Channel(*links(channel) / unit), tuple(p * unit for p in power), rho)
    assert same(proven(rescaled, strategy).rate, proven(problem, strategy).rate)


@both
@seeded
@given(problems, st.tuples(*[st.floats(1, 10)] * 3))
def test_more_power_never_hurts(strategy, problem, factors):
    more = problem._replace(power=tuple(np.multiply(problem.power, factors)))
    assert proven(more, strategy).upper_bound >= proven(problem, strategy).rate


@seeded
@given(problems)
def test_df_is_inside_the_cut_set_bound(problem):
    assert proven(problem).rate <= proven(problem, "cutset").upper_bound * (1 + 1e-14)


@both
@pytest.mark.parametrize(
    ("gains", "power"),
    [
        (([0, 0], [1, 2]), 1),
        (([1, 2], [1, 2], [0, 0], [1, 2]), 1),
        (([1, 2], [3, 1]), 0),
        (([1, 2], [3, 1]), (1, 1, 0)),
        (([1, 2], [3, 1]), (1, 0, 1)),
    ],
)
def test_a_dead_link_or_no_budget_gives_a_proven_zero(strategy, gains, power):
    solution = proven(Problem(twr.Channel(*gains), power, 1.0), strategy)
    assert (solution.rate, solution.upper_bound, solution.gap) == (0, 0, 0)


def test_a_dead_link_does_not_stop_the_other_direction():
    channel = twr.Channel([1, 2], [0, 0], [0, 0], [2, 1])
    alive = twr.solve(twr.Channel([1, 2], [2, 1]), 1, 0)
    assert same(proven(Problem(channel, (1, 0, 1), 0.0)).r12, alive.r12)


def test_a_tolerance_beyond_doubles_is_reported_as_missed():
    with pytest.warns(twr.InaccurateWarning, match="above tol = 1e-18"):
        solution = twr.solve(rayleigh(16, seed=0), 16, tol=1e-18)
    assert solution.status == "inaccurate"
    assert 1e-18 < solution.gap < 1e-9


@pytest.mark.parametrize("tol", [0.5, 1e-3, 1e-6, 1e-12])
def test_other_tolerances_are_met(tol):
    for seed in range(100):
        assert twr.solve(*draw("ordinary", seed), tol=tol).gap <= tol


def test_a_solution_prints_its_main_figures():
    solution = twr.solve(twr.Channel(3, 3), 0.5, rho=0)
    assert repr(solution).startswith("Solution(status='optimal', strategy='df', r12=1, r21=0")
    assert "binding      up1, sum, down2" in str(solution)
