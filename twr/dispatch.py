"""`twr.solve`: validate a problem and hand it to its method."""

import warnings

from numpy.typing import ArrayLike

from twr.model.channel import Channel, check_channel
from twr.model.solution import InaccurateWarning, Solution, Status
from twr.model.validation import check_power, check_rho, check_threads, check_tol
from twr.solvers import Request, find


def solve(
    channel: Channel,
    power: ArrayLike,
    rho: float = 1.0,
    strategy: str = "df",
    tol: float = 1e-9,
    *,
    method: str = "newton",
    start: Solution | None = None,
    threads: int | None = None,
) -> Solution:
    """Maximise R12 subject to R21 = rho·R12, over the time share and all powers.

    Args:
        channel: gains over noise, of shape (N,).
        power: the budget of every node, or (P1, P2, PR), in the unit that the gains assume.
        rho: R21 / R12, from 0 to infinity. At infinity R21 is maximised.
        strategy: "df", "cutset", "df-subcarrier", "df-equal", "af" or "af-equal".
        tol: the relative gap up to which the solution is called optimal.
        method: "newton", or for "df" and "cutset" also the paper's "algorithm4".
        start: the solution of a similar problem. It can save time and never costs accuracy.
        threads: the most threads to use on a very large problem; by default all cores.

    Returns:
        A feasible allocation, its rates, and a proven upper bound. If the status is
        "inaccurate", an `InaccurateWarning` is issued too.

    Raises:
        ValueError: an argument is not valid; the message names it.
    """
    if not (isinstance(strategy, str) and isinstance(method, str)):
        raise ValueError(f"strategy and method must be names, got {strategy!r} and {method!r}")
    if start is not None and not isinstance(start, Solution):
        raise ValueError(f"start must be a twr.Solution, got {type(start).__name__}")
    request = Request(
        check_channel(channel),
        check_power(power),
        check_rho(rho),
        strategy,
        check_tol(tol),
        None if start is None else start._answer,
        None if threads is None else check_threads(threads),
    )
    answer = find(strategy, method)(request)
    solution = Solution(answer, request.rho, strategy, method, request.tol)
    if solution.status is Status.INACCURATE:
        message = f"the certified gap is {solution.gap:.1e}, above tol = {request.tol:g}"
        warnings.warn(message, InaccurateWarning, stacklevel=2)
    return solution
