"""A solver of your own, to copy and change. Try it beside the default method:

twr-bench run --solvers newton,examples/my_solver.py:solve

Each node water-fills as if the others were silent, and a search then balances the two phases. That
is a heuristic, and the report shows how far from the optimum it ends.
"""

import numpy as np
from scipy.optimize import minimize_scalar

import twr


def water_fill(gains: np.ndarray, budget: float, share: float) -> np.ndarray:
    """The powers that maximise one link's rate, if it has this share of the time."""
    powers = np.zeros_like(gains)
    usable = gains > 0
    if usable.any():
        floors = share / gains[usable]
        levels = (budget + np.cumsum(np.sort(floors))) / np.arange(1, floors.size + 1)
        powers[usable] = np.maximum(levels.min() - floors, 0)
    return powers


def solve(
    channel: twr.Channel, power: tuple[float, float, float], rho: float
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """Return the terminals' share of the time, and the three nodes' powers on each subcarrier."""
    p1 = water_fill(channel.up1, power[0], 0.5)
    p2 = water_fill(channel.up2, power[1], 0.5)
    pr = water_fill((channel.down1 + channel.down2) / 2, power[2], 0.5)

    def loss(t: float) -> float:
        return -twr.score(channel, power, t, p1, p2, pr, rho).rate

    return minimize_scalar(loss, bounds=(0, 1), method="bounded").x, p1, p2, pr
