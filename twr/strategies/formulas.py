"""Formulas that the rates and bounds of several strategies share."""

import math

import numpy as np

from twr.model.channel import Channel
from twr.model.validation import Array, Budgets

EPSILON = float(np.finfo(float).eps)


def unit_gains(channel: Channel, power: Budgets) -> Array:
    """up1, up2, down2 and down1 for a unit of power of P/N: the SNRs at equal power.

    A node with no budget thereby has dead links, and needs no price to keep it silent.
    """
    p1, p2, pr = (budget / channel.n for budget in power)
    with np.errstate(over="ignore"):
        return np.array(
            [channel.up1 * p1, channel.up2 * p2, channel.down2 * pr, channel.down1 * pr]
        )


def equal_powers(power: Budgets, n: int) -> Array:
    """Each budget spread evenly, with shape (3, N)."""
    return np.repeat(np.array(power)[:, None] / n, n, axis=1)


def capacity(tau: Array | float, received: Array) -> Array:
    """τ·log2(1 + received/τ) on each subcarrier, which is 0 if τ is."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        nats: Array = np.log1p(received / tau)
        if not nats.max() < math.inf:  # τ is 0, or so small that the quotient overflows.
            huge = np.where(np.greater(tau, 0), np.log(received) - np.log(tau), 0.0)
            nats = np.where(np.isfinite(nats), nats, huge)
    nats *= tau / math.log(2)
    return nats


def surplus(x: Array) -> Array:
    """ln(1 + x) − x/(1 + x): the rate at SNR x, less the power at its marginal price."""
    share = x / (1 + x)
    series = share**2 * (1 / 2 + share * (1 / 3 + share * (1 / 4 + share / 5)))
    return np.where(x < 1e-4, series, np.log1p(x) - share)
