"""The folder of a measurement that is saved as one JSON file beside its report."""

import itertools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from twr.files.atomic import write_text

FORMAT_VERSION = 1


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
    header = {"format": f"twr-{name}", "format_version": FORMAT_VERSION}
    write_text(folder / f"{name}.json", json.dumps({**header, **record}, indent=1) + "\n")
