"""The standard Lagrangian dual method, which the paper compares Algorithm 4 with.

The two share all but the solution of a phase, which is in algorithm4/standard.py.
"""

from twr.model.answer import Answer
from twr.solvers import Request, algorithm4
from twr.solvers.algorithm4.search import standard_dual


def solve(request: Request) -> Answer:
    """Solve "df" or "cutset". The method has no warm start and uses one thread."""
    return algorithm4.solve(request, standard_dual)
