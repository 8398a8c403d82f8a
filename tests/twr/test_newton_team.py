"""A large solve depends on no helper thread: not on its starting, staying or ending."""

import threading

import numpy as np
import pytest

import twr
from twr.channels import rayleigh
from twr.solvers.newton import team

N = 2**16 + 5
CHANNEL = rayleigh(N, seed=0)


def assert_as_alone(solution):
    alone = twr.solve(CHANNEL, N, threads=1)
    assert (solution.value, solution.bound) == (alone.value, alone.bound)
    assert np.array_equal(solution.powers, alone.powers)


def test_a_helper_that_gets_no_core_until_the_solve_is_over(monkeypatch):
    waiting = []
    monkeypatch.setattr(team._thread, "start_new_thread", lambda *call: waiting.append(call))
    solution = twr.solve(CHANNEL, N, threads=2)
    ((run, arguments),) = waiting
    run(*arguments)
    assert_as_alone(solution)


def test_a_system_that_allows_no_more_threads(monkeypatch):
    def refuse(*call):
        raise RuntimeError("can't start new thread")

    twr.solve(CHANNEL, N, threads=1)  # Compiling takes a thread too.
    monkeypatch.setattr(team._thread, "start_new_thread", refuse)
    assert_as_alone(twr.solve(CHANNEL, N, threads=2))


@pytest.mark.parametrize("looks", [0, 2**20])
def test_helpers_end_whether_or_not_they_are_sent_away_early(looks, monkeypatch):
    helpers = []

    def start(run, board):
        helpers.append(threading.Thread(target=run, args=(board, True), daemon=True))
        helpers[-1].start()
        return True

    monkeypatch.setattr(team, "_start", start)
    monkeypatch.setattr(team, "_LOOKS", looks)
    monkeypatch.setattr(team, "_LOOKS_PER_SUBCARRIER", 0)
    solutions = [twr.solve(CHANNEL, N, threads=2) for _ in range(10)]
    assert len(helpers) == 10
    for helper, solution in zip(helpers, solutions, strict=True):
        helper.join()
        assert_as_alone(solution)
