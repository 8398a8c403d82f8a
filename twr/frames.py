"""Solutions as pandas tables."""

from typing import Any

import numpy as np
import pandas as pd

from twr.model.batch import BatchSolution
from twr.model.channel import ALL_LINKS, LINKS
from twr.model.problem import POWERS
from twr.model.results import Results

_NUMBERS = ("status", "value", "bound", "gap", "r12", "r21", "rho", "t")


def to_frame(results: Results) -> pd.DataFrame:
    """A row for each subcarrier of a solution, or for each problem of a batch."""
    if isinstance(results, BatchSolution):
        return pd.DataFrame(_by_problem(results)).rename_axis("problem")
    return pd.DataFrame(_by_subcarrier(results)).rename_axis("subcarrier")


def _by_subcarrier(solution: Results) -> dict[str, Any]:
    channel, strategy = solution.channel, solution._problem.strategy
    columns = {x: channel.link(x) for x in (LINKS if channel.direct12 is None else ALL_LINKS)}
    columns |= {name: getattr(solution, name) for name in POWERS}
    return columns | dict(zip(strategy.sender_names, solution._answer.powers, strict=True))


def _by_problem(batch: BatchSolution) -> dict[str, Any]:
    problem = batch._problem
    columns = {"strategy": batch.strategy} | {name: getattr(batch, name) for name in _NUMBERS}
    if not problem.strategy.has_t:
        columns |= {f"shares_{k}": share for k, share in enumerate(batch.shares.T, 1)}
    for prefix, powers in ("spent", batch.spent), ("spare", batch.spare), ("budget", problem.power):
        if powers is not None:
            columns |= {
                f"{prefix}_{x}": p for x, p in zip(POWERS, np.transpose(powers), strict=True)
            }
    if problem.total is not None:
        columns["budget_total"] = problem.total
    return columns | {"passes": batch.passes}
