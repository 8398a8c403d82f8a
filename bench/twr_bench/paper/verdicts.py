"""How measured checks become verdicts."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

MOST = 0.95
SOME = 0.5

RULES = (
    "A claim is as good as its worst check, and only checks of what the paper states count. A "
    f"check over fades holds on {MOST:.0%} of them or more, and in part on {SOME:.0%} or more, "
    "unless its rule asks for all."
)


class Verdict(StrEnum):
    """From best to worst, and then the lack of one."""

    HOLDS = "holds"
    IN_PART = "holds in part"
    UNSETTLED = "not settled"
    FAILS = "does not hold"
    NOT_TESTED = "not tested"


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
    """The measured figure that decides the verdict."""
    explanation: str
    checks: Sequence[Check] = ()
    inaccurate: int = 0
    """How many solves behind it missed their tolerance."""
    note: str = ""
    """How it was measured."""

    @property
    def verdict(self) -> Verdict:
        verdicts = [check.verdict for check in self.checks]
        return max(verdicts, key=list(Verdict).index, default=Verdict.NOT_TESTED)

    @property
    def caveat(self) -> str:
        """What follows the verdict wherever it is shown."""
        return f" (inaccurate solves: {self.inaccurate})" if self.inaccurate else ""


def not_measured(text: str) -> Claim:
    """A claim whose table is missing from an older folder."""
    return Claim(text, "None.", "This folder is older than the experiment.")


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
