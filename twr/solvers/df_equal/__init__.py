"""Decode-and-forward with each budget spread evenly, and the best time share."""

import numpy as np

from twr.checks.common import equal_powers, in_bits, unit_gains
from twr.model.solution import Answer
from twr.solvers import Request
from twr.solvers.df_equal.balance import balance
from twr.solvers.ranges import check_range, checked_rate
from twr.solvers.relaying import unit_shares


def solve(request: Request) -> Answer:
    """Find the best t, and the weights of the two constraints that meet there."""
    check_range(request)
    channel, weights = request.channel, np.zeros(5)
    d12, d21, unit = unit_shares(request.rho)
    t, bound, passes = balance(unit_gains(channel, request.power), d12, d21, weights)
    powers = equal_powers(request.power, channel.n)
    rate, limits = checked_rate(request, t, powers)
    return Answer(rate, in_bits(bound * unit, 1), t, powers, limits, weights, (0, 0, 0), passes)
