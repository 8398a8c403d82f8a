"""What a worker process is asked to do. A process serves one solver."""

import gc
import traceback
from contextlib import suppress
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from twr.channels import rayleigh
from twr_bench.families import Problem
from twr_bench.results.schema import CRASHED, MEMORY, USER, Entrant
from twr_bench.running import answers, solvers, timing
from twr_bench.running.answers import Outcome
from twr_bench.running.timing import Cost

_function: solvers.Function


def load(entrant: Entrant, strategy: str) -> str:
    """Import the solver, and return the digest of its code."""
    global _function
    try:
        _function, code = solvers.load(entrant, strategy)
    except BaseException as error:
        # A new exception, since the parent may not be able to unpickle the user's.
        raise ValueError(str(error) if type(error) is ValueError else _cause(error)) from None
    return code


def warm_up() -> None:
    """Let the solver compile and import what it needs, on two small problems."""
    for reciprocal in (True, False):
        with suppress(BaseException):  # If it fails on real instances too, their rows will say so.
            _function(rayleigh(8, reciprocal=reciprocal, seed=0), (8.0, 8.0, 8.0), 1.0)
    threadpool_limits(1)  # For libraries that ignore the environment.
    gc.collect()
    gc.freeze()  # Collections then skip the imported modules, and stay short.


def measure(problem: Problem, kind: str) -> tuple[Outcome, Cost]:
    """Time the solver, and return its first answer."""
    call = partial(_function, *problem)
    try:
        answer, cost = timing.first_call(call)
        outcome = answers.read(answer)
        if outcome.allocation is not None:
            t, p1, p2, pr = outcome.allocation  # The repeats may write to the same arrays.
            outcome = outcome._replace(allocation=(t, p1.copy(), p2.copy(), pr.copy()))
            del answer, p1, p2, pr
            cost = timing.repeated(call, cost)
    except MemoryError as error:
        return Outcome(MEMORY, _cause(error)), Cost()
    except BaseException as error:
        return Outcome(CRASHED, _cause(error)), Cost()
    # A user's solver is not taken at its word about its time either.
    return outcome, cost._replace(solver_seconds=cost.seconds) if kind == USER else cost


def _cause(error: BaseException) -> str:
    """The exception and where it was raised, without the folders of this machine."""
    frames = traceback.extract_tb(error.__traceback__)
    outside = [f for f in frames if not f.filename.startswith(("<", str(Path(__file__).parent)))]
    where = f" ({Path(outside[-1].filename).name}, line {outside[-1].lineno})" if outside else ""
    return f"{type(error).__name__}: {error}".removesuffix(": ") + where
