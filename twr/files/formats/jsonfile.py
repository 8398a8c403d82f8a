"""JSON files, including the ways in which pandas writes a table."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from twr.files.cells import SEPARATOR
from twr.files.column import Column
from twr.files.formats.survey import check_json
from twr.files.formats.tables.delimited import text_encoding
from twr.files.limits import MAX_JSON_BYTES, check_bytes
from twr.files.names import is_made_up, label_subcarriers
from twr.files.tree import Cell, Leaf, Node, Other, Struct, Values, parsing


def read_json(path: Path) -> Struct:
    """The members of a JSON object or the columns of a table, or else one array named `array`."""
    check_bytes("it", path.stat().st_size, MAX_JSON_BYTES)
    check_json(path)
    text = path.read_text(text_encoding(path), errors="replace").strip()
    if text[:1] not in "[{" and len(parts := text.split("```", 2)) == 3 and "```" not in parts[2]:
        text = parts[1].partition("\n")[2]
    if re.match(r"\{[^\n]*\}\s*\n\{", text):  # A record in each line.
        text = f"[{','.join(filter(str.strip, text.splitlines()))}]"
    with parsing("JSON"):
        value = json.loads(text, object_pairs_hook=_members, parse_int=float)
        node = _node("array", value)
    root = node if isinstance(node, Struct) else Struct.of({"array": node})
    if isinstance(value, dict):
        root.otherwise = partial(_as_it_stands, value)
    return root


def _as_it_stands(members: dict[str, Any]) -> Struct:
    """An object without any table in it, so that selectors reach the lists in pandas' `data`."""
    return Struct(
        {
            name: partial(_as_it_stands, x) if isinstance(x, dict) else partial(_array, name, x)
            for name, x in members.items()
        }
    )


def _members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("a key appears twice")
    return members


def _node(name: str, value: Any) -> Node:
    if isinstance(value, str):
        return Other("text", value)
    if isinstance(value, dict):
        return _as_table(value) or Struct({k: partial(_node, k, v) for k, v in value.items()})
    if isinstance(value, list) and value:
        if all(isinstance(item, str) and SEPARATOR not in item for item in value):
            cells = [SEPARATOR.join(value)]
            return Column(cells, lambda k: f"{name}, element {k + 1}", lambda: (".", True))
        if all(isinstance(item, dict) for item in value):
            if any(isinstance(field, list) for field in value[0].values()):
                return Cell((len(value),), lambda index: _node(name, value[index[0]]))
            return _table(_columns(value)) if _alike(value) else Other("records of several kinds")
    return _array(name, value)


def _as_table(members: dict[str, Any]) -> Struct | None:
    """The table that an object stands for in pandas' orientation split, table, columns or index."""
    names, data = members.get("columns"), members.get("data")
    if isinstance(data, list) and data:
        described = members.keys() == {"schema", "data"}
        if described and all(isinstance(row, dict) for row in data) and _alike(data):
            return _table(_columns(data))
        rows_fit = (isinstance(row, list) and len(row) == len(names or ()) for row in data)
        if isinstance(names, list) and all(rows_fit):
            columns = _members(list(zip(_texts(names), zip(*data, strict=True), strict=True)))
            index = members.get("index")
            fits = isinstance(index, list) and len(index) == len(data)
            rest = {k: v for k, v in members.items() if k not in ("columns", "data", "index")}
            table = _table(columns, _texts(index) if fits else None, rest)
            table.unnamed |= index is None  # Then `data` is the file's only matrix.
            return table
    if any(isinstance(x, list) and x and not isinstance(x[0], str) for x in members.values()):
        return None  # Beside lists of numbers, objects hold settings.
    series = {
        name: value
        for name, value in members.items()
        if isinstance(value, dict) and not any(isinstance(x, list) for x in value.values())
    }
    keys = _in_order(list(dict.fromkeys(key for value in series.values() for key in value)))
    labelled = label_subcarriers(keys) or (keys and label_subcarriers(list(series)))
    if not (labelled and _alike(list(series.values()))):
        return None
    columns = {name: [series[name].get(key) for key in keys] for name in _in_order(list(series))}
    return _table(columns, keys, {k: v for k, v in members.items() if k not in series})


def _texts(labels: Any) -> list[str]:
    return [
        repr(label).removesuffix(".0") if type(label) is float else str(label) for label in labels
    ]


def _in_order(keys: list[str]) -> list[str]:
    """The members of an object have no order, so keys that count are sorted."""
    return sorted(keys, key=int) if all(map(str.isdecimal, keys)) else keys


def _alike(records: Sequence[Mapping[str, Any]]) -> bool:
    """Whether records share enough keys to make a table that is not mostly empty."""
    return len(set().union(*records)) * len(records) <= 8 * sum(map(len, records))


def _columns(records: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    names = dict.fromkeys(name for record in records for name in record)
    return {name: [record.get(name) for record in records] for name in names}


def _table(
    columns: Mapping[str, Any],
    index: list[str] | None = None,
    rest: Mapping[str, Any] | None = None,
) -> Struct:
    """Columns with the labels of their rows, turned if it is the names that label subcarriers."""
    names, count = list(columns), len(next(iter(columns.values()), ()))
    rows = index or list(map(str, range(count)))
    if label_subcarriers(names) and (len(names) > count or not label_subcarriers(rows)):
        if index is None and all(isinstance(cell, str) for cell in columns[names[0]]):
            rows, names = list(columns[names[0]]), names[1:]  # Each record starts with its name.
            columns = {name: columns[name] for name in names}
        columns = _members(list(zip(rows, zip(*columns.values(), strict=True), strict=True)))
        names, index = rows, names
    labels = {"index": index} if index and "index" not in names else {}
    fields = labels | {name: list(values) for name, values in columns.items()} | dict(rest or {})
    unnamed = is_made_up(name for name in names if name != "index")
    table = Struct({name: partial(_node, name, x) for name, x in fields.items()}, unnamed)
    table.places = {f"column{k}": name for k, name in enumerate(labels | dict(columns), 1)}
    table.index = "index" if "index" in fields else None
    return table


def _array(name: str, value: object) -> Node:
    try:
        items = np.array(value, dtype=object)
    except ValueError:
        return Other("a ragged list")

    def read() -> Values:
        for index, item in enumerate(items.ravel()):
            if type(item) is not float:
                text = json.dumps(item)
                raise ValueError(f"{name}, element {index + 1}: {text:.40} is not a number")
        return items.astype(np.float64)

    numeric = any(type(item) is float for item in items.ravel())
    return Leaf(items.shape, read) if numeric else Other("no numbers")
