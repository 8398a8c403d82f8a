"""A user's protocol as a JSON or TOML file of the arguments of `twr.Protocol`."""

import json
import os
import stat
import tomllib
from pathlib import Path
from typing import Any

from twr.files.formats.tables.delimited import text_encoding
from twr.files.limits import check_bytes
from twr.strategies.protocol import Protocol

_MOST_BYTES = 2**20
_KEYS = ("name", "phases", "limits")


def read_protocol(path: str | os.PathLike[str]) -> Protocol:
    """The protocol that a file declares. Without a name of its own, it gets the file's."""
    path = Path(path)
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise ValueError("it is a folder, pipe or device, not a file")
        check_bytes("it", path.stat().st_size, _MOST_BYTES)
        text = path.read_text(text_encoding(path), errors="replace")
        kind = "TOML" if path.suffix.lower() == ".toml" else "JSON"
        try:
            data = (
                tomllib.loads(text) if kind == "TOML" else json.loads(text, object_pairs_hook=_once)
            )
        except (ValueError, RecursionError) as error:
            raise ValueError(f"it is not valid {kind} ({error})") from None
        return protocol_from({"name": path.stem} | data if isinstance(data, dict) else data)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def protocol_from(data: object) -> Protocol:
    """The inverse of `Protocol.declaration`, for data that may be anything."""
    if not isinstance(data, dict):
        raise ValueError("a protocol must be an object with the keys name, phases and limits")
    for key in (*data, *_KEYS):
        if (key in data) != (key in _KEYS):
            fault = f"has the key {key!r:.40}" if key in data else f"lacks {key}"
            raise ValueError(f"a protocol has a name, phases and limits, but this one {fault}")
    return Protocol(**data)


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON would silently drop the first of two limits with the same name."""
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise ValueError(f"the key {key!r:.40} appears twice")
        members[key] = value
    return members
