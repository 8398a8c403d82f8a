"""Reading and writing run.json and results.csv."""

import codecs
import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from twr.files.atomic import write_text
from twr.files.text import spreadsheet_original, spreadsheet_safe
from twr_bench.results import curves
from twr_bench.results.schema import ADDED_COLUMNS, FORMAT, Entrant, Manifest, Row

MANIFEST, RESULTS = "run.json", "results.csv"

_TYPES = get_type_hints(Row)
_ROUNDED = {name: ".6g" for name in Row._fields if name.endswith("seconds")} | {"cpu_share": ".3g"}
_MAX_BYTES = 2**28
_MAX_MESSAGE = 300


class Run(NamedTuple):
    manifest: Manifest
    rows: list[Row]

    @property
    def finished(self) -> bool:
        return len(self.rows) >= self.manifest.rows


def read(folder: Path) -> Run:
    """The run saved in `folder`, finished or not."""
    manifest = read_manifest(folder)
    path = folder / RESULTS
    return Run(manifest, _read_rows(path, manifest) if path.exists() else [])


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise ValueError(f"{folder} is not the folder of a run: it has no {MANIFEST}")
    try:
        fields = json.loads(_text(path))
        version = fields.pop("format")
        if version <= FORMAT:
            added = {}
            if version == 1:  # AF was the only strategy that is not convex.
                added = Manifest._field_defaults | {"convex": fields["strategy"] != "af"}
            manifest: Manifest = _typed(added | fields, Manifest)
            if not set(manifest.sources) == set(manifest.extents) == set(manifest.time_limits):
                raise ValueError("sources, extents and time_limits must name the same suites")
            return manifest
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise ValueError(f"{path} is damaged: {type(error).__name__}: {error}") from None
    raise ValueError(f"{path} has format {version}, but this twr reads {FORMAT}; upgrade twr")


def write(folder: Path, run: Run) -> None:
    """Replace both files, each atomically."""
    # In this order, a kill never leaves rows beside settings that are not theirs, or none.
    if not run.rows:
        (folder / RESULTS).unlink(missing_ok=True)
    fields = run.manifest._asdict() | {"solvers": [s._asdict() for s in run.manifest.solvers]}
    write_text(folder / MANIFEST, json.dumps({"format": FORMAT} | fields, indent=2) + "\n")
    write_text(folder / RESULTS, _lines([Row._fields, *map(_cells, run.rows)]))


def append(folder: Path, row: Row) -> None:
    """Add a row with one write. If a kill still tears it, `read` leaves it out."""
    with open(folder / RESULTS, "ab") as stream:
        stream.write(_lines([_cells(row)]).encode(errors="backslashreplace"))


def _lines(records: Iterable[Sequence[str]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(records)
    return buffer.getvalue()


def _cells(row: Row) -> list[str]:
    row = row._replace(status=_one_line(row.status), message=_one_line(row.message))
    return [_cell(name, value) for name, value in row._asdict().items()]


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text[:_MAX_MESSAGE]).strip()


def _cell(name: str, value: str | float) -> str:
    if isinstance(value, str):
        return value if name == "snr_db" and " " not in value else spreadsheet_safe(value)
    if math.isnan(value):
        return ""
    return format(value, _ROUNDED.get(name, "")).removesuffix(".0")


def _text(path: Path) -> str:
    """A spreadsheet or an editor may have saved the file again, in another encoding."""
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"{path} is larger than the limit of {_MAX_BYTES // 2**20} MiB")
    data = path.read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def _read_rows(path: Path, manifest: Manifest) -> list[Row]:
    names = {solver.name for solver in manifest.solvers}
    columns = [name for name in Row._fields if manifest.tol or name not in ADDED_COLUMNS]
    rows: dict[object, Row] = {}
    for line, cells in _records(path, columns):
        try:
            row = Row(**{name: _value(name, cells[name], cells.comma) for name in columns})
            if row.solver not in names or row.suite not in manifest.sources:
                raise ValueError(f"{MANIFEST} has no {row.solver!r} in a suite {row.suite!r}")
            if row.n < 1 or not (math.isnan(row.rate) or row.solver_seconds > 0 < row.seconds):
                raise ValueError("n and the times of an answer must be above zero")
            curves.read(row.curve)
            if rows.setdefault((row.key, row.solver), row) is not row:
                raise ValueError("an earlier row has the same solver and instance")
        except ValueError as error:
            raise ValueError(f"{path}, line {line}: {error}") from None
    return list(rows.values())


class _Cells(dict[str, str]):
    comma = False
    """Whether a comma in a number is its decimal mark."""


def _records(path: Path, columns: Sequence[str]) -> Iterator[tuple[int, _Cells]]:
    text = _text(path)
    delimiter = max(",;\t", key=text.lstrip()[:100].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        records = [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise ValueError(f"{path}, line {reader.line_num}: {error}") from None
    header = [name.strip().lower() for name in records[0][1]] if records else []
    if absent := [name for name in columns if name not in header]:
        raise ValueError(f"{path}: the first line must name the columns; {absent[0]!r} is missing")
    needed = max(map(header.index, columns)) + 1
    if len(records[-1][1]) < needed and not text.endswith(("\n", "\r")):
        records.pop()  # Torn by a kill.
    for line, values in records[1:]:
        if len(values) < needed or "".join(values[len(header) :]).strip():
            raise ValueError(f"{path}, line {line}: {len(values)} cells for {len(header)} columns")
        cells = _Cells(zip(header, (value.strip() for value in values), strict=False))
        cells.comma = delimiter == ";"
        yield line, cells


def _value(name: str, cell: str, comma: bool) -> Any:
    if name == "snr_db":  # A spreadsheet takes it for a number, and may spell it anew.
        cell = cell.replace(",", ".").replace("−", "-").removesuffix(".0")
    if name == "curve":
        cell = cell.replace(",", ".")
    if _TYPES[name] is str:
        return spreadsheet_original(cell)
    try:
        number = float((cell.replace(",", ".") if comma else cell).replace("−", "-") or "nan")
    except ValueError:
        raise ValueError(f"{name} is {cell!r:.40}, which is not a number") from None
    if _TYPES[name] is int and not number.is_integer():
        raise ValueError(f"{name} is {cell!r:.40}, which is not a whole number")
    if name == "error" and math.isnan(number):
        raise ValueError("error is empty")
    return _TYPES[name](number)


def _typed(value: Any, kind: Any) -> Any:
    """`value` from JSON as the annotation `kind` says, or a TypeError."""
    if kind in (Manifest, Entrant):
        return kind(**{name: _typed(value[name], k) for name, k in get_type_hints(kind).items()})
    if not isinstance(value, (int, float) if kind is float else get_origin(kind) or kind):
        raise TypeError(f"unexpected value {value!r:.40}")
    if isinstance(value, dict):
        return {name: _typed(item, get_args(kind)[1]) for name, item in value.items()}
    return [_typed(item, get_args(kind)[0]) for item in value] if isinstance(value, list) else value
