"""Loading a user's solver, and reading what it gives."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

import twr
from twr import plugins
from twr.posing import pose

CHANNEL = twr.Channel([1.0, 15], [7.0, 3], direct12=[0.5, 0.1])
PAPER = pose(CHANNEL, 2.0)
EVEN = np.ones(2)
SOURCE = """
import numpy as np

def released(channel, power, rho, strategy="untouched", **more):
    assert (power, rho, strategy, more) == ((2.0, 2.0, 2.0), 1.0, "untouched", {})
    return 0.5, *np.ones((3, channel.n))

def general(problem):
    phases = len(problem.strategy.phases)
    rows = np.ones((len(problem.strategy.senders), problem.channel.n))
    for level in (0.1, 0.5):
        yield np.full(phases, 1 / phases), problem.strategy.by_phase(level * rows)

def returning(problem):
    yield 0.1, *np.ones((3, 2))
    return 0.5, *np.ones((3, 2))

def silent(problem):
    yield from ()

def two(channel, power):
    pass
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "a_plugin.py").write_text(SOURCE)
    yield lambda name: plugins.load(f"{tmp_path / 'a_plugin.py'}:{name}")
    sys.modules.pop("a_plugin", None)


def value(answer, problem=PAPER):
    return plugins.score(problem, plugins.read(answer)).value


@pytest.mark.parametrize("name", ["released", "returning"])
def test_the_last_allocation_counts(load, name):
    expected = twr.score(CHANNEL, 2.0, 0.5, EVEN, EVEN, EVEN).rate
    assert plugins.score(PAPER, load(name).solve(PAPER)).value == expected


def test_a_general_function_takes_any_problem(load):
    problem = pose(CHANNEL, None, None, "hbc", twr.SumRate(), total=5.0)
    score = plugins.score(problem, load("general").solve(problem))
    assert score.feasible
    assert score.value == pytest.approx(score.r12 + score.r21)
    with pytest.raises(ValueError, match="sum-rate or a total budget or the phases of hbc"):
        load("released").solve(problem)


def test_a_generator_without_an_allocation_gave_up(load):
    with pytest.raises(ValueError, match="yielded no allocation"):
        plugins.score(PAPER, load("silent").solve(PAPER))


@pytest.mark.parametrize(("name", "cause"), [("two", "must take"), ("np", "has no function")])
def test_what_is_no_solver_is_refused(load, name, cause):
    with pytest.raises(ValueError, match=cause):
        load(name)


def test_a_fault_in_the_file_is_located(tmp_path):
    (tmp_path / "faulty_plugin.py").write_text("\n1 / 0\n")
    with pytest.raises(ValueError, match=r"^ZeroDivisionError.*\(faulty_plugin.py, line 2\)$"):
        plugins.load(f"{tmp_path / 'faulty_plugin.py'}:solve")


def test_every_form_of_an_allocation_gives_the_same_value():
    powers = PAPER.strategy.by_phase(np.ones((3, 2)))
    forms = [
        [0.25, [1, 1], [1, 1], [1, 1], 9.0],
        ((0.25, 0.75), powers),
        (0.25, powers, 9.0),
        SimpleNamespace(t=0.25, p1=EVEN, p2=EVEN, pr=EVEN, shares="mine", value="mine"),
        SimpleNamespace(shares=(0.25, 0.75), powers=powers),
    ]
    assert {value(form) for form in forms} == {value((0.25, EVEN, EVEN, EVEN))}
    assert plugins.read(forms[0]).claimed == plugins.read(forms[2]).claimed == 9.0
