"""Solvers of your own, to copy and change.

Each is a heuristic, and the report shows how far from the optimum it ends:

twr-bench run --solvers newton,examples/my_solver.py:solve
twr-bench run --solvers newton,examples/my_solver.py:refine --snr-db -10:30:5
twr-bench run --solvers interior,examples/my_solver.py:equal_slots --objective sum-rate --total 3
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize_scalar

import twr

Budgets = tuple[float, float, float]
Allocation = tuple[float, np.ndarray, np.ndarray, np.ndarray]
"""The terminals' share of the time, and the three nodes' powers on each subcarrier."""


def water_fill(gains: np.ndarray, budget: float, share: float) -> np.ndarray:
    """The powers that maximise one link's rate, if it has this share of the time."""
    powers = np.zeros_like(gains)
    usable = gains > 0
    if usable.any():
        floors = share / gains[usable]
        levels = (budget + np.cumsum(np.sort(floors))) / np.arange(1, floors.size + 1)
        powers[usable] = np.maximum(levels.min() - floors, 0)
    return powers


def balance(channel: twr.Channel, power: Budgets, rho: float, *powers: np.ndarray) -> float:
    """The terminals' best share of the time for these powers."""

    def loss(t: float) -> float:
        return -twr.score(channel, power, t, *powers, rho).rate

    return minimize_scalar(loss, bounds=(0, 1), method="bounded").x


def solve(channel: twr.Channel, power: Budgets, rho: float) -> Allocation:
    """Each node water-fills as if the others were silent, and a search balances the two phases."""
    p1 = water_fill(channel.up1, power[0], 0.5)
    p2 = water_fill(channel.up2, power[1], 0.5)
    pr = water_fill((channel.down1 + channel.down2) / 2, power[2], 0.5)
    return balance(channel, power, rho, p1, p2, pr), p1, p2, pr


def refine(channel: twr.Channel, power: Budgets, rho: float) -> Iterator[Allocation]:
    """Start from equal powers, and move each node part of the way to `solve` while that helps.

    It yields every allocation on the way, so the report draws its convergence.
    """
    powers = np.outer(power, np.full(channel.n, 1 / channel.n))
    targets, t = solve(channel, power, rho)[1:], 0.5
    yield t, *powers
    for _ in range(4):
        t = balance(channel, power, rho, *powers)
        for node, target in enumerate(targets):
            trial = powers.copy()
            trial[node] += (target - trial[node]) / 3
            rates = [twr.score(channel, power, t, *p, rho).rate for p in (powers, trial)]
            powers = trial if rates[1] >= rates[0] else powers
            yield t, *powers


def equal_slots(problem) -> tuple[np.ndarray, np.ndarray]:
    """For any protocol with a budget: equal shares of time, and each node's power spread evenly."""
    phases = problem.strategy.phases
    powers = np.zeros((len(phases), 3, problem.channel.n))
    for phase, nodes in enumerate(phases):
        powers[phase, list(nodes)] = 1
    for node, spent in enumerate(powers.sum(axis=(0, 2))):
        budget = min(problem.budgets[node], np.inf if problem.total is None else problem.total / 3)
        powers[:, node] *= budget / max(spent, 1)
    return np.array(problem.shares or [1 / len(phases)] * len(phases)), powers
