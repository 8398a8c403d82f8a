"""Problems with known answers, as pytest parameters."""

import json
from pathlib import Path

import numpy as np
import pytest

import twr

SHARED = Path(__file__).resolve().parents[2] / "shared"
SYNTHETIC = Path(__file__).parent / "data" / "synthetic.jsonl"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")


def load_cases(*families):
    """The cases of these families, or all, each a dict with its `channel`."""
    paths = [SYNTHETIC, SHARED / "cases" / "measured.jsonl"]
    lines = [line for path in paths if path.exists() for line in path.read_text().splitlines()]
    chosen = [case for case in map(json.loads, lines) if case["family"] in families or not families]
    return [case | {"channel": _channel(case)} for case in chosen]


def each_case(*families):
    """Parametrise a test's `case` argument."""
    params = [pytest.param(case, id=case["name"]) for case in load_cases(*families)]
    if not SHARED.is_dir() and ("measured" in families or not families):
        params.append(pytest.param(None, id="measured", marks=needs_shared))
    return pytest.mark.parametrize("case", params)


def shortfalls(strategy):
    """Problems that are hard for `strategy`: channel, power, rho and the best known rate."""
    lines = SYNTHETIC.with_name("shortfalls.jsonl").read_text().splitlines()
    cases = [case for case in map(json.loads, lines) if case["strategy"] == strategy]
    return [(_channel(case), case["power"], case["rho"], case["best_known"]) for case in cases]


def _channel(case):
    if "file" not in case:
        return twr.Channel(case["up1"], case["up2"], case.get("down1"), case.get("down2"))
    with np.load(SHARED / "channels" / case["file"]) as data:
        gains = np.abs(data["h"][case["snapshot"], :2].astype(np.complex128)) ** 2
    return twr.Channel(*(gains / gains.mean() * 10 ** (case["snr_db"] / 10)))
