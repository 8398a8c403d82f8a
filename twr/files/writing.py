"""Channels and allocations as CSV, JSON, NPZ or MAT files, which all read back exactly."""

import json
import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from twr.files.atomic import atomic_write
from twr.files.formats import FORMAT_VERSION
from twr.files.loading import distinct_links
from twr.files.names import VERSION
from twr.model.channel import Channel
from twr.model.solution import Solution
from twr.model.validation import Array

Record: TypeAlias = Mapping[str, Any]

_BLOCK = 2**14
_ATTRIBUTES = (
    *("status", "strategy", "method", "rho", "rate", "r12", "r21", "t", "upper_bound", "gap"),
    *("binding", "passes", "multipliers", "p1", "p2", "pr"),
)
# A CSV file repeats these in each row. That keeps it a plain table that any program can read.
_CSV_SCALARS = ("t", "rho", "strategy", VERSION)


def solution_record(solution: Solution) -> dict[str, Any]:
    """A solution's attributes by name."""
    record = {name: getattr(solution, name) for name in _ATTRIBUTES}
    return record | {"status": str(solution.status), "multipliers": solution.multipliers._asdict()}


def write_solution(path: str | os.PathLike[str], solution: Solution) -> None:
    """Write an allocation with its certificate, in the format that the suffix names."""
    _write(path, solution_record(solution))


def write_channel(path: str | os.PathLike[str], channel: Channel) -> None:
    """Write a channel's power gains, without the links that only repeat others."""
    _write(path, distinct_links(channel))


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
    scalars = {name: str(record[name]) for name in _CSV_SCALARS if name in record}
    stream.write(",".join(["subcarrier", *vectors, *scalars]).encode() + b"\n")
    line = ",".join(["%d", *["%r"] * len(vectors), *scalars.values()]) + "\n"
    n = len(next(iter(vectors.values())))
    for start in range(0, n, _BLOCK):
        columns = (vector[start : start + _BLOCK].tolist() for vector in vectors.values())
        rows = zip(range(start, n), *columns, strict=False)
        stream.write("".join(line % row for row in rows).encode())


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


def _write(path: str | os.PathLike[str], record: Record) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in WRITERS:
        raise ValueError(f"{os.fspath(path)}: the name must end in {', '.join(WRITERS)}")
    with atomic_write(path) as stream:
        WRITERS[suffix](stream, {VERSION: FORMAT_VERSION, **record})
