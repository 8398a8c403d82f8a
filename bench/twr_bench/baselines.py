"""Seeded problems for the strategies that the general method does not solve."""

import math
from typing import Any

import numpy as np

import twr
from twr import strategies
from twr_bench import families
from twr_bench.families import pick


def draw(
    family: str, seed: int, n: int | None, strategy: str, sum_rate: bool = False
) -> dict[str, Any]:
    """The arguments of `twr.solve` for a ray or a sum rate, in part with fixed shares or floors."""
    channel, power, rho = families.draw(family, seed, n)
    asked: dict[str, Any] = {"channel": channel, "power": power, "strategy": strategy}
    rng = np.random.default_rng([len(families.FAMILIES) + 1, seed])
    if "shares" in strategies.get(strategy).methods[0].options and rng.random() < 0.3:
        t = pick(rng, [0.5, rng.random(), 10 ** rng.uniform(-6, 0), 0], p=[0.3, 0.5, 0.15, 0.05])
        used = 1 if rng.random() < 0.7 else rng.uniform(0.1, 1)
        asked["shares"] = rng.permutation([t, 1 - t]) * used
    if not sum_rate:
        return asked | {"rho": rho}
    if rng.random() < 0.5:
        return asked | {"objective": twr.SumRate((0, 1) if rho == math.inf else (1, rho))}
    # Floors are a share of what a ray reaches: mostly well within it, but also near and beyond.
    edge = twr.solve(**asked, rho=rho)
    near = 1 + pick(rng, [-1, 1]) * 10 ** rng.uniform(-6, -1)
    part = pick(rng, [rng.uniform(0, 1), near, rng.uniform(1, 2)], p=[0.6, 0.25, 0.15])
    r12, r21 = edge.r12 * part, edge.r21 * part
    floors = [(r12, r21), (0, r21), (r12, 0)][rng.integers(3)]
    return asked | {"objective": twr.SumRate((1, float(pick(rng, [0, 0.3, 1, 1, 3]))), floors)}
