"""Whole solutions and batches in NPZ files, with their channels, problems and certificates."""

import os
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from twr.files.atomic import atomic_write
from twr.files.formats.arrays import read_npz
from twr.files.loading import distinct_links
from twr.files.names import VERSION
from twr.files.problems import Fields, problem_fields, stored_problem
from twr.model.answer import Answer, Trace
from twr.model.batch import BatchSolution
from twr.model.channel import ALL_LINKS, Channel
from twr.model.problem import Problem
from twr.model.results import Results
from twr.model.solution import Solution
from twr.model.validation import check_tol, require
from twr.posing import pose, pose_batch

FORMAT_VERSION = 1
_MARK = "twr_solution"
"""The field that holds the version."""


def save_solution(results: Results, path: str | os.PathLike[str]) -> None:
    """Write a solution or a batch, atomically."""
    if Path(path).suffix.lower() != ".npz":
        raise ValueError(f"{os.fspath(path)}: the name must end in .npz")
    problem, answer = results._problem, results._answer._asdict()
    fields: dict[str, Any] = {_MARK: FORMAT_VERSION, "method": results.method, "tol": results._tol}
    fields |= distinct_links(problem.channel) | problem_fields(problem)
    if (trace := answer.pop("trace")) is not None:
        fields |= {f"trace_{name}": value for name, value in trace._asdict().items()}
    answer["local"] = np.broadcast_to(answer["local"], np.shape(answer["value"])).astype(np.uint8)
    fields |= answer
    # A ZIP file's directory has no checksum, and damage there could hide a limit or a link.
    fields["contents"] = " ".join(fields)
    with atomic_write(path) as stream:
        np.savez(stream, **fields)


def load_solution(path: str | os.PathLike[str]) -> Solution | BatchSolution:
    """Read what `Solution.save` or `BatchSolution.save` wrote. Nothing is solved or unpickled.

    Raises:
        ValueError: the file is damaged, or of another kind or a later version.
        OSError: the file cannot be opened.
    """
    if Path(path).exists() and not Path(path).is_file():
        raise ValueError(f"{os.fspath(path)}: it is a folder, pipe or device, not a file")
    with open(path, "rb") as stream:
        is_archive = zipfile.is_zipfile(stream)
    try:
        if not is_archive:
            raise ValueError("it is truncated, or not an NPZ file")
        with ExitStack() as stack:
            return _restore(Fields(read_npz(Path(path), stack)))
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _restore(fields: Fields) -> Solution | BatchSolution:
    if _MARK not in fields:
        other = "; it is a channel or an allocation from a command" if VERSION in fields else ""
        raise ValueError(f"it was not written by a solution's save(){other}")
    if (version := fields.one(_MARK)) != FORMAT_VERSION:
        raise ValueError(
            f"it has format version {version!r:.20}, and this twr reads only version "
            f"{FORMAT_VERSION}; a newer twr may read it"
        )
    if lost := [name for name in str(fields.one("contents")).split() if name not in fields]:
        raise ValueError(f"it is damaged: it lacks {lost[0]:.40}")
    links = (link for link in ALL_LINKS if link in fields or link in ALL_LINKS[:2])
    channel = Channel(**{link: fields.array(link) for link in links})
    batch = fields.array("value").shape
    if batch:
        problem = pose_batch(channel, **stored_problem(fields, batch=True), size=batch[0])
        if channel.shape[:-1] == batch:
            problem = problem._replace(channel=channel)
    else:
        problem = pose(channel, **stored_problem(fields))
    kind = BatchSolution if batch else Solution
    tol = check_tol(fields.one("tol"))
    return kind(problem, _answer(fields, problem), str(fields.one("method")), tol)


def _answer(fields: Fields, problem: Problem) -> Answer:
    strategy, n, limits = problem.strategy, problem.channel.n, len(problem.strategy.limits)
    shapes: dict[str, list[tuple[int, ...]]] = {
        "shares": [(len(strategy.phases),)],
        "powers": [(len(strategy.senders), n)],
        "limits": [(limits,)],
        "weights": [(limits,), (limits, n)],
        "prices": [(3,)],
    }
    batch = () if problem.size is None else (problem.size,)
    parts: dict[str, Any] = {}
    for name in (name for name in Answer._fields if name != "trace"):
        values = parts[name] = fields.array(name)
        allowed = [batch + shape for shape in shapes.get(name, [()])]
        if values.shape not in allowed:
            raise ValueError(f"{name} has shape {values.shape}, but its problem needs {allowed[0]}")
        if name in ("shares", "powers", "passes"):
            require(name, values, np.isfinite(values) & (values >= 0), "finite and non-negative")
    parts |= {"passes": parts["passes"].astype(np.int64), "local": parts["local"] != 0}
    parts = {name: values[()] for name, values in parts.items()}  # One value becomes a number.
    if "trace_stop" in fields:
        steps = fields.array("trace_value"), fields.array("trace_bound")
        parts["trace"] = Trace(*steps, str(fields.one("trace_stop")))
    return Answer(**parts)
