"""Timing by solver and N, with each answer's error in `extra_info`.

pytest bench/suites                       # timed
pytest bench/suites --benchmark-disable   # once each, untimed
"""

import pytest

import twr_reference
from twr.channels import rayleigh
from twr_bench.results.schema import PEER, Row
from twr_bench.running import answers, judge, solvers
from twr_bench.running.question import Question

SIZES = {
    "df": {
        "newton": (16, 256, 1024, 4096, 2**16, 2**20),
        "interior": (16, 256, 1024, 4096, 2**16),
        "algorithm4": (16, 256, 1024),
        "clarabel": (16, 256, 1024),
        "ecos": (16, 256, 1024),
        "scs": (16, 256),
        "ipopt": (16, 256, 1024),
        "cvxopt": (16, 256),
    },
    "cutset": {"newton": (16, 1024), "algorithm4": (16, 1024), "clarabel": (16, 1024)},
    "df-subcarrier": {"newton": (256, 4096), "clarabel": (256,), "ecos": (256,)},
    "af": {"newton": (256, 4096), "ipopt": (256,)},
}
CASES = [
    pytest.param(strategy, name, n, id=f"{strategy}-{name}-{n}")
    for strategy, by_solver in SIZES.items()
    for name, sizes in by_solver.items()
    for n in sizes
]

# A peer is only required to have solved the right problem; `extra_info` has how well.
PEER_ERROR = 1e-2


@pytest.mark.parametrize(("strategy", "name", "n"), CASES)
def test_solve(benchmark, strategy, name, n):
    entrant = solvers.BUILT_IN[name]
    if entrant.kind == PEER and not twr_reference.available(name):
        pytest.skip(f"{name} is not installed")
    problem = Question(strategy).on(rayleigh(n, 10.0, seed=0))
    small, bind = Question(strategy).on(rayleigh(8, seed=0)), solvers.load(entrant, problem).bind
    tol = None if entrant.kind == PEER else entrant.tol if name == "algorithm4" else 1e-9
    bind(small, tol)()  # Compiles and imports, outside the timer.

    benchmark.group = f"{strategy}, N = {n}"
    answer = benchmark(bind(problem, tol))

    referee = judge.appoint(problem, entrant.tol)
    row = referee.scored(Row("", "", "", n, 0, name, ""), answers.read(answer))
    error = row.error if problem.strategy.convex else referee.shortfall(row.rate, row.attained)
    benchmark.extra_info.update(solver=name, n=n, status=row.status, rate=row.rate, error=error)
    if entrant.kind == PEER:
        benchmark.extra_info["solver_seconds"] = answer.solver_seconds
    assert error <= (PEER_ERROR if entrant.kind == PEER else tol)
