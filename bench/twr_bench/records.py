"""The folder of a measurement that is saved as one JSON file beside its report."""

import itertools
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from twr.files.atomic import write_text

FORMAT_VERSIONS = {"speed": 1, "stress": 2}


def new_folder(name: str) -> Path:
    """The first of runs/NAME, runs/NAME-2, ... that holds nothing."""
    names = itertools.chain([name], (f"{name}-{i}" for i in itertools.count(2)))
    return next(path for each in names if not any((path := Path("runs", each)).glob("*")))


def prepare(out: Path | None, name: str) -> Path:
    """Make the folder for `twr-bench NAME`, unless that would replace another command's report."""
    folder = out or new_folder(name)
    taken = [path for path in folder.glob("*") if path.stem in ("report", "figures")]
    if taken and not (folder / f"{name}.json").exists():
        raise ValueError(f"{taken[0]} is not from `twr-bench {name}`: choose another --out")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def save(folder: Path, name: str, record: Mapping[str, Any]) -> None:
    """Write NAME.json."""
    header = {"format": f"twr-{name}", "format_version": FORMAT_VERSIONS[name]}
    write_text(folder / f"{name}.json", json.dumps({**header, **record}, indent=1) + "\n")


def load(
    folder: Path, name: str, read: Callable[[dict[str, Any]], dict[str, Any]]
) -> dict[str, Any]:
    """What `read` makes of NAME.json. If it trips over the contents, the file is damaged."""
    path, latest = folder / f"{name}.json", FORMAT_VERSIONS[name]
    if not path.is_file():
        raise ValueError(f"{folder} has no {path.name}: it is not a folder of `twr-bench {name}`")
    try:
        record = json.loads(path.read_text(encoding="utf-8-sig"))
        kind, version = record["format"], record["format_version"]
        if kind == f"twr-{name}" and version <= latest:
            return read(record)
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise ValueError(f"{path} is damaged: {type(error).__name__}: {error}") from None
    raise ValueError(
        f"{path} has the format {kind!r:.40}, version {version!r:.20}, "
        f"and this twr reads 'twr-{name}' up to version {latest}"
    )
