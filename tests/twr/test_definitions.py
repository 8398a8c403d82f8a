"""Strategies as definitions: their rates by hand, what they offer, and users' declarations."""

import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import twr
from twr import strategies

RNG = np.random.default_rng(0)
CHANNEL = twr.Channel(*10 * RNG.standard_exponential((6, 5)))


def by_hand(strategy, tau, p):
    """Each limit, from the shares and the powers p[phase][node], with no use of the definition."""
    up1, up2, down1, down2, direct12, direct21 = CHANNEL._gains

    def c(k, x):
        return tau[k] * np.log2(1 + x / tau[k])

    if strategy == "direct":
        return c(0, direct12 * p[0][0]), c(1, direct21 * p[1][1])
    if strategy in ("four-phase", "tdbc"):
        two, relay2, relay1 = (2, 1, 3) if strategy == "four-phase" else (1, 2, 2)
        return (
            c(0, up1 * p[0][0]),
            c(two, up2 * p[two][1]),
            c(0, direct12 * p[0][0]) + c(relay2, down2 * p[relay2][2]),
            c(two, direct21 * p[two][1]) + c(relay1, down1 * p[relay1][2]),
        )
    if strategy == "hbc":
        alone1, alone2 = c(0, up1 * p[0][0]), c(1, up2 * p[1][1])
        return (
            alone1 + c(2, up1 * p[2][0]),
            alone2 + c(2, up2 * p[2][1]),
            alone1 + alone2 + c(2, up1 * p[2][0] + up2 * p[2][1]),
            c(0, direct12 * p[0][0]) + c(3, down2 * p[3][2]),
            c(1, direct21 * p[1][1]) + c(3, down1 * p[3][2]),
        )
    x, y, pr = up1 * p[0][0], up2 * p[0][1], p[1][2]
    hops = c(0, x), c(0, y), c(1, down2 * pr), c(1, down1 * pr)
    if strategy == "df-subcarrier":
        hops = (np.minimum(hops[0], hops[2]), np.minimum(hops[1], hops[3])) * 2
    if strategy.startswith("af"):
        a = pr / (x + y + (0.5 if "exact" in strategy else 1))
        hops = (c(0, x * down2 * a / (1 + down2 * a)), c(0, y * down1 * a / (1 + down1 * a))) * 2
    if strategy == "lattice":
        access = (tau[0] * np.maximum(0, np.log2(z / (x + y) + z / tau[0])) for z in (x, y))
        hops = *access, *hops[2:]
    return *hops[:2], c(0, x + y) if strategy.startswith("df") else np.inf, *hops[2:]


@pytest.mark.parametrize("name", strategies.NAMES)
def test_the_limits_are_the_formulas_by_hand(name):
    strategy, rng = strategies.get(name), np.random.default_rng(1)
    shares = strategy.shares or rng.dirichlet(np.ones(len(strategy.phases)))
    rows = rng.random((len(strategy.senders), 5)) ** (not strategy.equal_power)
    powers = strategy.by_phase(rows)
    scored = twr.score(CHANNEL, powers.sum(axis=(0, 2)), shares, powers=powers, strategy=name)
    assert scored.feasible
    assert scored.limits == pytest.approx([np.sum(x) for x in by_hand(name, shares, powers)], 1e-12)


def offer_table():
    page = (Path(__file__).parents[2] / "docs" / "strategies.md").read_text("utf-8")
    table = page[page.index("| `strategy` | `LeastPower`") :].partition("\n\n")[0]
    head, _, *rows = ([cell.strip() for cell in x.split("|")[1:-1]] for x in table.splitlines())
    return {
        name: {what.strip("`"): cell for what, cell in zip(head[1:], row[1:], strict=True)}
        for row in rows
        for name in re.findall("`(.*?)`", row[0])
    }


@pytest.mark.parametrize("name", strategies.NAMES)
def test_the_manual_says_what_is_offered(name):
    count = len(strategies.get(name).phases)
    ways = {
        "LeastPower": {"objective": twr.LeastPower(1, 1)},
        "Efficiency": {"objective": twr.Efficiency(1)},
        "total": {"total": 9},
        "mask": {"mask": 3},
        "shares": {"shares": [0.9 / count] * count},
        "thrifty": {"thrifty": True},
        "derivatives": {"objective": twr.SumRate()},
    }

    def use(what):
        s = twr.solve(CHANNEL, 5, strategy=name, **ways[what])
        return s.derivatives.up1.sum() + 1 if what == "derivatives" else s.value

    assert list(offer_table()[name]) == list(ways)
    for what, cell in offer_table()[name].items():
        if cell == "yes":
            assert use(what) > 0
        else:
            with pytest.raises(ValueError, match=f"{what} (is|are) not offered.*'{name}'"):
                use(what)


BOTH = {"there": "R12 <= C(1, direct12)", "back": "R21 <= C(2, direct21)"}


def test_a_declared_protocol_equals_the_built_in_one():
    mine = twr.Protocol("mine", ["1", "2"], BOTH)
    assert pickle.loads(pickle.dumps(mine)) == mine == twr.Protocol(**mine.declaration)
    own, built_in = (twr.solve(CHANNEL, 5, 0.5, strategy) for strategy in (mine, "direct"))
    assert (own.value, own.strategy, own.binding) == (built_in.value, "mine", ("there", "back"))


def test_the_largest_protocol():
    limits = {f"up{k}": f"R12 + R21 <= C({k}, up1) + C({k}, up1 + up2)" for k in range(1, 13)}
    limits |= {f"own{k}": f"R21 <= C({k}, up2) + C({k}, up1)" for k in range(1, 13)}
    protocol = twr.Protocol("large", ["1 and 2"] * 12, limits)
    s = twr.solve(CHANNEL, 5, strategy=protocol, total=9, mask=9, thrifty=True)
    assert s.status == "optimal"
    assert s.value <= twr.bound(CHANNEL, 5, s.multipliers) <= s.bound * (1 + 1e-12)


@pytest.mark.parametrize(
    ("phases", "limits", "cause"),
    [
        ("1, 2", BOTH, "phases must be a list"),
        (["1", "3"], BOTH, "phase 2 must name who transmits"),
        (["1 and 1", "2"], BOTH, "names a node twice"),
        (["1, 2 and relay"], BOTH, "none is left to listen"),
        (["1"] * 13, BOTH, "at most 12 phases"),
        (["1", "2"], list(BOTH.values()), "limits must be a dictionary"),
        (["1", "2"], BOTH | {"x": "R12 >= C(1, up1)"}, "not of the form"),
        (["1", "2"], BOTH | {"x": "2 R12 <= C(1, up1)"}, "left side"),
        (["1", "2"], BOTH | {"x": "R12 <= C(3, up1)"}, "no phase 3"),
        (["1", "2"], BOTH | {"x": "R12 <= C(1, uplink)"}, "not a link"),
        (["1", "2"], BOTH | {"x": "R12 <= C(1, up2)"}, "terminal 2, which is silent"),
        (["1", "2"], BOTH | {"x": "R12 <= C(1, up1 + up1)"}, "up1 twice"),
        (["1 and 2", "2"], BOTH, "cannot listen"),
        (["1", "2", "relay"], BOTH, "the relay transmits in phase 3, but no limit"),
        (["1"], {"there": BOTH["there"]}, "no limit holds R21"),
    ],
)
def test_a_declaration_that_makes_no_sense_is_refused(phases, limits, cause):
    with pytest.raises(ValueError, match=cause):
        twr.Protocol("mine", phases, limits)


def test_public_modules_need_no_import_of_their_own():
    code = "import twr; twr.files.load_snapshots; twr.regions.Region; twr.channels.draw"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
