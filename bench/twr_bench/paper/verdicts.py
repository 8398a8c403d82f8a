"""How measured checks become verdicts."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

MOST = 0.95
SOME = 0.5

RULES = (
    "A claim holds if all of its checks hold, does not hold if none holds even in part, and "
    f"otherwise holds in part. A check over fades holds on {MOST:.0%} of them or more, and in part "
    f"on {SOME:.0%} or more, unless its rule asks for all."
)


class Verdict(StrEnum):
    HOLDS = "holds"
    IN_PART = "holds in part"
    FAILS = "does not hold"


class Check(NamedTuple):
    """One test of a claim."""

    rule: str
    """What must be true, with its threshold."""
    measured: str
    verdict: Verdict


class Claim(NamedTuple):
    """One of the paper's findings, in our words."""

    text: str
    finding: str
    """The measurement in one sentence."""
    checks: Sequence[Check]
    inaccurate: int
    """How many solves behind it missed their tolerance."""
    note: str = ""

    @property
    def verdict(self) -> Verdict:
        verdicts = {check.verdict for check in self.checks}
        return verdicts.pop() if len(verdicts) == 1 else Verdict.IN_PART

    @property
    def caveat(self) -> str:
        """What follows the verdict wherever it is shown."""
        return f" (inaccurate solves: {self.inaccurate})" if self.inaccurate else ""


def once(rule: str, passed: object, measured: str) -> Check:
    """A check that is either met or not."""
    return Check(rule, measured, Verdict.HOLDS if passed else Verdict.FAILS)


def on_most(rule: str, passed: pd.Series, detail: str = "") -> Check:
    """A check with one outcome for each fade."""
    part = passed.mean()
    verdict = Verdict.HOLDS if part >= MOST else Verdict.IN_PART if part >= SOME else Verdict.FAILS
    return Check(rule, _count(passed, detail), verdict)


def on_all(rule: str, passed: pd.Series, detail: str = "") -> Check:
    """A check of a theorem, which one counterexample refutes."""
    return once(rule, passed.all(), _count(passed, detail))


def share(passed: pd.Series) -> str:
    """The share that passed. Only all or none read as 100% or 0%."""
    part = float(passed.mean())
    return f"{round(100 * (np.clip(part, 0.001, 0.999) if 0 < part < 1 else part), 1):g}%"


def percent(part: float) -> str:
    """To two digits, however small, and with no exponent."""
    return np.format_float_positional(100 * part, 2, fractional=False, trim="-") + "%"


def missed(table: pd.DataFrame) -> int:
    """The number of inaccurate solves behind a table."""
    return int(table.inaccurate.sum())


def _count(passed: pd.Series, detail: str) -> str:
    return f"{share(passed)} ({passed.sum()} of {passed.size})" + (f"; {detail}" if detail else "")
