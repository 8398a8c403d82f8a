"""From whatever a solver returned to an outcome with one of the harness's statuses."""

from twr import plugins
from twr.plugins import Outcome
from twr_bench.results.schema import ANSWERED, FAILED, INVALID, NO_ANSWER


def read(answer: object) -> Outcome:
    """`plugins.read`, except that a solver cannot give itself a status that means no answer."""
    try:
        outcome = plugins.read(answer)
    except ValueError as error:
        return Outcome(INVALID, str(error))
    if outcome.allocation is None:
        return outcome._replace(status=FAILED)
    return outcome._replace(status=ANSWERED) if outcome.status in ("", *NO_ANSWER) else outcome
