"""The rate of an allocation and the bound of a certificate, with 150 digits.

The formulas are the textbook ones. The digits absorb the cancellation that the double-precision
code has to arrange its formulas around.
"""

from collections.abc import Iterable
from decimal import Decimal, localcontext
from typing import NamedTuple

from twr import Solution, strategies
from twr.model.objectives import direction
from twr_bench.families import Problem

DIGITS = 150

_ZERO = Decimal(0)


class Exact(NamedTuple):
    feasible: bool
    rate: Decimal
    bound: Decimal


def evaluate(problem: Problem, solution: Solution) -> Exact:
    """What the doubles in `solution` achieve and prove, for "df" or "cutset"."""
    channel = problem.channel
    up1, up2, down1, down2 = map(_exact, (channel.up1, channel.up2, channel.down1, channel.down2))
    p1, p2, pr = map(_exact, (solution.p1, solution.p2, solution.pr))
    weights, prices = map(_exact, solution.multipliers)
    budgets, t = _exact(problem.power), Decimal(solution.t)
    d12, d21 = _exact(direction(problem.rho))
    limits_sum = strategies.get(solution.strategy).limits_sum
    with localcontext(prec=DIGITS, Emax=10**9, Emin=-(10**9)):
        ln2 = Decimal(2).ln()
        shares = [d12, d21, d12 + d21 if limits_sum else _ZERO, d12, d21]
        x, y = _times(up1, p1), _times(up2, p2)
        received = x, y, [a + b for a, b in zip(x, y, strict=True)]
        limits = [_capacity(t, each) for each in received]
        limits += [_capacity(1 - t, _times(gains, pr)) for gains in (down2, down1)]
        rate = min(limit / share for limit, share in zip(limits, shares, strict=True) if share)
        feasible = 0 < t < 1 and all(
            min(p) >= 0 and sum(p) <= budget
            for p, budget in zip((p1, p2, pr), budgets, strict=True)
        )

        w1, w2, w3, w4, w5 = weights
        a1, a2, a3 = (price * ln2 for price in prices)
        if w1 and w2:
            raise ValueError("only one terminal's own limit may have weight")
        access = _access(w2, w3, up2, up1, a2, a1) if w2 else _access(w1, w3, up1, up2, a1, a2)
        nats = sum(_times([a1, a2, a3], budgets)) + max(
            access, _broadcast(w4, w5, down2, down1, a3)
        )
        return Exact(feasible, rate / ln2, nats / sum(_times(weights, shares)) / ln2)


def _exact(values: Iterable[float]) -> list[Decimal]:
    return [Decimal(float(value)) for value in values]


def _times(a: list[Decimal], b: list[Decimal]) -> list[Decimal]:
    return [x * y for x, y in zip(a, b, strict=True)]


def _log_sum(snrs: Iterable[Decimal]) -> Decimal:
    """Σ ln(1 + snr)."""
    product = Decimal(1)
    for snr in snrs:
        product *= 1 + snr
    return product.ln()


def _capacity(tau: Decimal, received: list[Decimal]) -> Decimal:
    return tau * _log_sum(x / tau for x in received)


def _access(
    own: Decimal, joint: Decimal, g1: list[Decimal], g2: list[Decimal], a1: Decimal, a2: Decimal
) -> Decimal:
    """Σ max of own·ln(1 + x) + joint·ln(1 + x + y) − a·x − b·y, where a = a1/g1 and b = a2/g2."""
    alone, both, cost = [], [], _ZERO
    for gain1, gain2 in zip(g1, g2, strict=True):
        a = a1 / gain1 if gain1 and own + joint else None
        b = a2 / gain2 if gain2 and joint else None
        x = _ZERO
        if a is not None:
            level = (own + joint) / a
            x = max(_ZERO, (min(level, own / (a - b)) if b is not None and a > b else level) - 1)
        y = _ZERO if b is None else max(_ZERO, joint / b - 1 - x)
        alone.append(x)
        both.append(x + y)
        cost += (a or 0) * x + (b or 0) * y
    return own * _log_sum(alone) + joint * _log_sum(both) - cost


def _broadcast(
    w4: Decimal, w5: Decimal, down2: list[Decimal], down1: list[Decimal], price: Decimal
) -> Decimal:
    """Σ max of w4·ln(1 + g·q) + w5·ln(1 + h·q) − price·q, from the root of its derivative."""
    powers = []
    for g, h in zip(down2, down1, strict=True):
        a, b, c = price * g * h, price * (g + h) - (w4 + w5) * g * h, w4 * g + w5 * h - price
        powers.append(_ZERO if c <= 0 else 2 * c / (b + (b * b + 4 * a * c).sqrt()))
    rates = w4 * _log_sum(_times(down2, powers)) + w5 * _log_sum(_times(down1, powers))
    return rates - price * sum(powers)
