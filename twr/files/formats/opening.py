"""Open a file of any supported format as a tree."""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from twr.files.cells import number
from twr.files.column import Column
from twr.files.formats.arrays import read_npy, read_npz
from twr.files.formats.jsonfile import read_json
from twr.files.formats.matlab5 import read_mat5
from twr.files.formats.matlab73 import read_mat73
from twr.files.formats.tables import touchstone
from twr.files.formats.tables.delimited import SAVE_AS, read_text
from twr.files.formats.tables.workbook import read_workbook
from twr.files.names import VERSION, normal
from twr.files.parts import joined
from twr.files.tree import Leaf, Node, Other, Struct

FORMAT_VERSION = 2
"""Of allocation files. Version 1 still holds channels, and allocations for the paper's problem."""

_TEXT, _NPY, _ZIP, _MAT = "text", "an NPY file", "an XLSX, NPZ or other ZIP file", "a MAT file"
_NOT_READ = {
    rb"PAR[1E](?![,;\t ]?[A-Z])": "Parquet",
    rb"(ARROW1|FEA1)(?![,;\t ]?[A-Z])": "Feather or Arrow",
    rb"ORC[\0-\x08\x0b-\x1f]": "ORC",
    rb"Obj\x01": "Avro",
    rb"SQLite format 3": "SQLite",
    rb"(?s:.{8})DUCK": "DuckDB",
    rb"\x80[\x02-\x05]": "Python pickle",
    rb"RD[ABX][23]\n|X\n\0\0\0": "R data",
    rb"CDF[\x01\x02\x05]": "NetCDF",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n.{4}\x4d\x3c": "pcap",
    rb"TDSm": "TDMS",
    rb"SIMPLE  =": "FITS",
    rb"RIFF(?s:.{4})WAVE": "WAV",
    rb"<stata_dta>|[q-s][\x01\x02]\x01\0": "Stata",
    rb"\$FL[23]": "SPSS",
    rb"%%MatrixMarket": "Matrix Market",
    rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table(?! \d)))": "XML or HTML",
    rb"PK(?s:.{28})mimetypeapplication/vnd.oasis": "OpenDocument",
    rb"PK(?s:.{28})[^/]*/data\.pkl": "PyTorch",
}


def _not_read(name: str) -> str:
    return f"in the {name} format, which is not read; {SAVE_AS}"


_SIGNATURES = {
    **{mark: _not_read(name) for mark, name in _NOT_READ.items()},
    rb"\x93NUMPY": _NPY,
    rb"PK(\x03\x04|\x05\x06)": _ZIP,
    rb"MATLAB \d\.\d MAT-file|(?s:.{124})(\x00\x01IM|\x01\x00MI)|\x89HDF": _MAT,
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as a plain .xlsx",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "compressed; unpack it first",
    rb"# Created by Octave|Octave-1-[LB]": "in Octave's own format; save it with -v7",
    rb"version https://git-lfs": "a Git LFS pointer, not the data; run git lfs pull",
    rb"%PDF-": "a PDF document, not a table",
    rb"\x89PNG|\xff\xd8\xff": "an image, not a table",
}
_JSON = re.compile(rb'(?!\{.*\}\s*\n[^{\s])\[?\s*\{\s*"')  # But for a line of it above a table.
_EXPECTED = dict.fromkeys((".csv", ".tsv", ".txt", ".json"), _TEXT) | {
    ".npy": _NPY,
    ".npz": _ZIP,
    ".xlsx": _ZIP,
    ".xlsm": _ZIP,
    ".mat": _MAT,
}


@contextmanager
def open_tree(path: str | os.PathLike[str], decimal: str | None = None) -> Iterator[Struct]:
    """Yield a file's contents. Any ValueError from within the block gets the file's name."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', got {decimal!r}")
    try:
        # A file may hold any numbers. What is not finite in a link is refused with its place.
        with ExitStack() as stack, np.errstate(all="ignore"):
            root = joined(_read(Path(path), decimal, stack))
            check_version(root)
            yield root
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from error.__cause__


def _read(path: Path, decimal: str | None, stack: ExitStack) -> Struct:
    if not stat.S_ISREG(path.stat().st_mode):
        raise ValueError("it is a folder, pipe or device, not a file")
    with open(path, "rb") as stream:
        start = stream.read(128)
    if not start:
        raise ValueError("it is empty")
    found = next((kind for mark, kind in _SIGNATURES.items() if re.match(mark, start)), _TEXT)
    suffix = path.suffix.lower()
    if found not in (_TEXT, _NPY, _ZIP, _MAT):
        named = suffix in (".rds", ".rdata", ".rda")  # These are compressed too.
        raise ValueError(f"it is {_not_read('R data') if named else found}")
    if found != _EXPECTED.get(suffix, found):
        content = "text, truncated or of another format" if found == _TEXT else found
        advice = "; in MATLAB, save it with -v7" if suffix == ".mat" else ""
        raise ValueError(f"its name ends in {suffix}, but it is {content}{advice}")
    if found == _NPY:
        return read_npy(path)
    if found == _MAT:
        hdf5 = start.startswith((b"MATLAB 7.3", b"\x89HDF")) or start[124:] == b"\0\2IM"
        return read_mat73(path, stack) if hdf5 else read_mat5(path)
    if found == _TEXT:
        as_json = suffix in (".json", ".jsonl", ".ndjson") or _JSON.match(start)
        table = read_json(path) if as_json else read_text(path, decimal)
        if re.fullmatch(r"\.s\d+p", suffix):  # Its option line may be left out.
            table.hint, table.unnamed = touchstone.HINT, False
        return table
    if suffix not in _EXPECTED:
        raise ValueError("it is a ZIP archive; only those named .xlsx or .npz are read")
    return read_npz(path, stack) if suffix == ".npz" else read_workbook(path, decimal)


def single_value(label: str, node: Node) -> float | str:
    """The one value of a field: a scalar, or a column that repeats it or gives it once."""
    if isinstance(node, Other) and node.text is not None:
        found = {_number_or_text(node.text)}
    elif isinstance(node, Column):
        found = set(map(_number_or_text, node.distinct()))
    elif isinstance(node, Leaf) and node.values.dtype.kind != "c":
        found = set(map(float, np.unique(node.values)[:2]))
    else:
        found = set()
    if len(found) != 1:
        raise ValueError(f"{label} must hold one value, but has {'several' if found else 'none'}")
    return found.pop()


def _number_or_text(text: str) -> float | str:
    try:
        value = number(text, "," if "," in text else ".", certain=True)
    except ValueError:
        return text
    return text if isinstance(value, complex) else value


def check_version(root: Struct, newest: int = FORMAT_VERSION) -> None:
    """Refuse a file that a later release wrote."""
    for name in (name for name in root.names if normal(name) == VERSION):
        version = single_value(name, root[name])
        if version not in range(1, newest + 1):
            shown = f"{version:g}" if isinstance(version, float) else f"{version!r:.20}"
            raise ValueError(
                f"it has format version {shown}, and this twr reads only up to version "
                f"{newest}; a newer twr may read it"
            )
