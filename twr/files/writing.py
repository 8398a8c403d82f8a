"""Channels and allocations as CSV, JSON, NPZ or MAT files, which all read back exactly."""

import json
import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from twr.files.atomic import atomic_write
from twr.files.formats.opening import FORMAT_VERSION
from twr.files.loading import distinct_links
from twr.files.names import VERSION
from twr.files.problems import is_the_papers, problem_fields
from twr.model.channel import Channel
from twr.model.problem import POWERS
from twr.model.solution import Solution
from twr.model.validation import Array

Record: TypeAlias = Mapping[str, Any]

_BLOCK = 2**14
_ATTRIBUTES = (
    *("status", "strategy", "method", "rho", "rate", "r12", "r21", "t", "upper_bound", "gap"),
    *("binding", "passes", "multipliers", "p1", "p2", "pr", "value", "bound", "shares", "spent"),
    "spare",
)


def solution_record(solution: Solution) -> dict[str, Any]:
    """A solution's attributes by name, and its problem unless that is the paper's."""
    problem = solution._problem
    record = {name: getattr(solution, name) for name in _ATTRIBUTES}
    record |= {"status": str(solution.status), "multipliers": solution.multipliers._asdict()}
    if is_the_papers(problem):
        return record | {"objective": problem.objective.name}
    return record | {"powers": solution.powers} | problem_fields(problem)


def _columns(solution: Solution) -> dict[str, Any]:
    """What a table holds of a solution: its vectors, and numbers that each row repeats.

    That keeps it a plain table that any program can read.
    """
    problem, strategy = solution._problem, solution._problem.strategy
    columns: dict[str, Any] = {name: getattr(solution, name) for name in POWERS}
    columns |= zip(strategy.sender_names, solution._answer.powers, strict=True)
    columns |= {"t": solution.t, "rho": solution.rho, "strategy": solution.strategy}
    if is_the_papers(problem):
        return columns
    for name, value in ({"shares": solution.shares} | problem_fields(problem)).items():
        if np.ndim(value):
            columns |= {f"{name}_{k}": part for k, part in enumerate(value, 1)}
        else:
            columns[name] = value
    # The user's own words stay inside the declaration, which no spreadsheet takes for a formula.
    return columns | ({"strategy": "protocol"} if "protocol" in columns else {})


def write_solution(path: str | os.PathLike[str], solution: Solution) -> None:
    """Write an allocation with its certificate, in the format that the suffix names."""
    is_table = Path(path).suffix.lower() == ".csv"
    version = 1 if is_the_papers(solution._problem) else FORMAT_VERSION
    _write(path, _columns(solution) if is_table else solution_record(solution), version)


def write_channel(path: str | os.PathLike[str], channel: Channel) -> None:
    """Write a channel's power gains, without the links that only repeat others."""
    _write(path, distinct_links(channel), 1)


def to_json(record: Record) -> str:
    """Strict JSON, which has no infinity: that becomes the string "inf"."""
    return json.dumps(_plain(record), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _csv(stream: BinaryIO, record: Record) -> None:
    vectors: dict[str, Array] = {k: v for k, v in record.items() if isinstance(v, np.ndarray)}
    scalars = {k: str(v) for k, v in record.items() if k not in (*vectors, VERSION, "protocol")}
    scalars[VERSION] = str(record[VERSION])
    # A declaration is long, so only the first row has it.
    once = {k: '"{}"'.format(record[k].replace('"', '""')) for k in record.keys() & {"protocol"}}
    stream.write(",".join(["subcarrier", *vectors, *scalars, *once]).encode() + b"\n")
    line = ",".join(["%d", *["%r"] * len(vectors), *scalars.values(), *[""] * len(once)]) + "\n"
    n = len(next(iter(vectors.values())))
    for start in range(0, n, _BLOCK):
        columns = (vector[start : start + _BLOCK].tolist() for vector in vectors.values())
        text = "".join(line % row for row in zip(range(start, n), *columns, strict=False))
        if start == 0:
            text = text.replace("\n", "".join(once.values()) + "\n", 1)
        stream.write(text.encode())


def _json(stream: BinaryIO, record: Record) -> None:
    stream.write(to_json(record).encode() + b"\n")


def _flat(record: Record) -> dict[str, Any]:
    """For formats of named arrays: the multipliers by themselves, and one string of names."""
    flat = dict(record)
    flat |= flat.pop("multipliers", {})
    return {k: ",".join(v) if isinstance(v, tuple) else v for k, v in flat.items()}


def _npz(stream: BinaryIO, record: Record) -> None:
    np.savez(stream, **_flat(record))


def _mat(stream: BinaryIO, record: Record) -> None:
    from scipy.io import savemat

    # MATLAB's integers would round whatever is computed with them.
    doubles = {k: float(v) if isinstance(v, int) else v for k, v in _flat(record).items()}
    savemat(stream, doubles, oned_as="column")


WRITERS: dict[str, Callable[[BinaryIO, Record], None]] = {
    ".csv": _csv,
    ".json": _json,
    ".npz": _npz,
    ".mat": _mat,
}


def _write(path: str | os.PathLike[str], record: Record, version: int) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in WRITERS:
        raise ValueError(f"{os.fspath(path)}: the name must end in {', '.join(WRITERS)}")
    with atomic_write(path) as stream:
        WRITERS[suffix](stream, {VERSION: version, **record})
