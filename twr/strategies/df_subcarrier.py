"""Decode-and-forward on each subcarrier separately.

The certificate is that of DF, but each subcarrier divides a direction's weight between its two
hops in its own way.
"""

import math

import numpy as np

from twr.model.problem import Problem
from twr.model.validation import Array
from twr.strategies import df
from twr.strategies.definition import Look, Method, Strategy
from twr.strategies.formulas import unit_gains
from twr.strategies.phases import one_sender, two_senders


def _surplus(problem: Problem, weights: Array, prices: Array) -> float:
    channel, power = problem.channel, problem.budgets
    w1, w2, w3, w4, w5 = np.broadcast_to(weights.reshape(5, -1), (5, channel.n))
    up1, up2, down2, down1 = unit_gains(channel, power)
    nats = prices * power * (math.log(2) / channel.n)
    each = np.array(
        [
            two_senders((w1, w2, w3), (up1, up2), nats[:2]),
            one_sender((w4, w5, 0 * w4), (down2, down1), nats[2:]),
        ]
    )
    shares = problem.timing
    best = each.max() if shares is None else np.where(np.array(shares) > 0, each, 0.0) @ shares
    return float(best) / math.log(2)


STRATEGY = Strategy(
    "df-subcarrier",
    Look("Per-subcarrier DF", "#009E73", "--"),
    df.PHASES,
    df.LIMITS,
    (Method("newton", "df_subcarrier", options=("shares",)),),
    surplus=_surplus,
    per_subcarrier=True,
)
