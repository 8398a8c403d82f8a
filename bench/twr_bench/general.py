"""Seeded problems of every protocol, objective and limit, on the channels of `families`."""

import math
from typing import Any

import numpy as np

import twr
from twr import strategies
from twr_bench import families
from twr_bench.families import pick
from twr_bench.stress.parts import PROTOCOLS


def draw(
    family: str, seed: int, n: int | None = None, strategy: str | None = None
) -> dict[str, Any]:
    """The arguments of `twr.solve` for problem number `seed` of `family`."""
    channel, power, rho = families.draw(family, seed, n)
    rng = np.random.default_rng([len(families.FAMILIES), families.FAMILIES.index(family), seed])
    strategy = strategy or pick(rng, PROTOCOLS)
    if strategies.get(strategy).uses_direct_link and (strategy == "direct" or rng.random() < 0.9):
        channel = _with_direct_link(channel, family, seed, rng)
    limits = _limits(channel.n, power, len(strategies.get(strategy).phases), rng)
    asked = {"channel": channel, "strategy": strategy, **limits}
    return asked | _objective(asked, rho, sum(power), rng)


def _with_direct_link(
    channel: twr.Channel, family: str, seed: int, rng: np.random.Generator
) -> twr.Channel:
    """The direct link has the family's traits too, and is up to 30 dB weaker than the uplinks."""
    other = channel if rng.random() < 0.3 else families.draw(family, seed + 1, channel.n).channel
    level = math.sqrt(channel.up1.mean() * channel.up2.mean()) or channel.up1.mean()
    level *= 10 ** rng.uniform(-3, 0.5) if rng.random() < 0.9 else 1.0
    direct = [gains * (level / (gains.mean() or 1.0)) for gains in (other.up1, other.up2)]
    links = channel.up1, channel.up2, channel.down1, channel.down2
    return twr.Channel(*links, *direct[: rng.integers(1, 3)])


def _limits(
    n: int, power: tuple[float, ...], phases: int, rng: np.random.Generator
) -> dict[str, Any]:
    limits: dict[str, Any] = {}
    budgets = pick(rng, ["power", "total", "both", "mask"], p=[0.45, 0.25, 0.25, 0.05])
    if budgets in ("power", "both"):
        limits["power"] = power
    if budgets in ("total", "both"):
        limits["total"] = sum(power) * pick(rng, [1, 0.8, rng.uniform(0.1, 1)])
    if budgets == "mask" or rng.random() < 0.3:
        mask = np.outer(power, np.full(n, 10 ** rng.uniform(-0.5, 1.5) / n))
        if rng.random() < 0.5:
            mask *= 10 ** rng.uniform(-1, 1, mask.shape) * (rng.random(mask.shape) < 0.9)
        limits["mask"] = mask
    if rng.random() < 0.3:
        shares = np.ones(phases) if rng.random() < 0.5 else rng.dirichlet(np.ones(phases))
        shares[rng.integers(phases)] *= rng.random() < 0.95
        limits["shares"] = shares / shares.sum()
    return limits


def _objective(
    asked: dict[str, Any], rho: float, power: float, rng: np.random.Generator
) -> dict[str, Any]:
    """The family's ratio serves as the ray, as the ratio of the weights or as that of the rates."""
    weights = (0.0, 1.0) if rho == math.inf else (1.0, rho)
    kind = pick(rng, ["ray", "sum", "floors", "power", "efficiency"], p=[0.2, 0.2, 0.15, 0.25, 0.2])
    if kind == "ray":
        return {"objective": twr.Ray(rho), "method": "interior"}
    if kind == "sum":
        return {"objective": twr.SumRate(weights)}
    unlimited = dict.fromkeys(("power", "total")) if rng.random() < 0.5 else {}
    if kind == "efficiency":
        return {"objective": twr.Efficiency(power * 10 ** rng.uniform(-3, 1), weights), **unlimited}
    # Targets are a share of what a ray reaches: mostly well within it, but also near and beyond.
    edge = twr.solve(**asked, rho=rho, method="interior")
    near = 1 + pick(rng, [-1, 1]) * 10 ** rng.uniform(-6, -1)
    part = pick(rng, [rng.uniform(0, 1), near, rng.uniform(1, 2)], p=[0.7, 0.2, 0.1])
    r12, r21 = edge.r12 * part, edge.r21 * part
    if kind == "power":
        return {"objective": twr.LeastPower(r12, r21), **unlimited}
    floors = [(r12, r21), (0, r21), (r12, 0)][rng.integers(3)]
    return {"objective": twr.SumRate((1, float(pick(rng, [0, 0.3, 1, 1, 3]))), floors)}
