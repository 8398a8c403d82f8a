"""Checks that each row is a subcarrier, and that all are of one channel."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from twr.files import patterns
from twr.files.audit.case import ANYWAY, Axis, Case
from twr.files.cells import is_list
from twr.files.column import Column
from twr.files.doubt import Doubt
from twr.files.names import is_axis, is_known, meaning
from twr.files.ordering import NUMBER, Vector, numbers_in, real_values
from twr.files.tree import Values

_SPECIAL_TONE = re.compile(r"dc|pilot|guard|null", re.IGNORECASE)
_GROUP = re.compile(r"rb|\bru|band|block|group|sub|segment", re.IGNORECASE)
"""In the name of a column that counts groups of subcarriers."""
_KEEP_ONE = f"Keep one channel in a table. {ANYWAY}"


def packed(vectors: Sequence[Vector]) -> Iterator[Doubt]:
    """A doubt for each column whose cells are lists."""
    for vector in vectors:
        if isinstance(vector.leaf, Column) and all(map(is_list, islice(vector.leaf.cells(), 3))):
            yield Doubt(
                f"the column {vector.label} holds a whole list in each cell",
                "Unpack the lists into a table that has a row for each subcarrier",
            )


def lists(case: Case) -> Iterator[Doubt]:
    """Beside a list, each row is a record of its own."""
    if not case.spectral and not is_known(case.first.name):
        yield from packed(case.alongside)


def labels(case: Case) -> Iterator[Doubt]:
    """The first column, or an index, must not label any row as something else."""
    for position, other in enumerate(case.alongside):
        index, column = is_axis(other.name), other.leaf
        if (index or not position) and isinstance(column, Column) and real_values(other) is None:
            cells = list(column.cells())
            if stray := _stray_labels(cells, index):
                kept = np.delete(np.arange(len(cells)), stray)
                unbroken = kept.size and kept[-1] - kept[0] < kept.size
                yield Doubt(
                    f"{column.locate(other.label, stray[0])}: {cells[stray[0]]!r:.40} does not "
                    "label a subcarrier, but perhaps a summary or a setting",
                    "Remove it",
                    f"[{kept[0]}:{kept[-1] + 1}]" if unbroken else None,
                )


def _stray_labels(cells: list[str], index: bool) -> list[int]:
    """The labels that name a summary or, in an `index`, break a series such as sc0, sc1."""
    forms = [NUMBER.sub("0", cell).replace("-0", "0") for cell in cells]
    usual = Counter(forms).most_common(1)[0][0]
    series = [cell for cell, form in zip(cells, forms, strict=True) if form == usual]
    if "0" not in usual or 2 * len(series) < len(cells) or len(set(series)) < 2:
        filled = list(filter(None, cells))
        telling = index and len(set(filled)) == len(filled)
        return [k for k, cell in enumerate(cells) if telling and meaning(cell).aside]

    def breaks(k: int) -> bool:
        return (
            index and (bool(cells[k]) or k == len(cells) - 1) and not _SPECIAL_TONE.search(cells[k])
        )

    return [
        k
        for k, form in enumerate(forms)
        if form != usual and (breaks(k) or meaning(cells[k]).aside)
    ]


def repeats(case: Case) -> Iterator[Doubt]:
    """Channels one below the other must not pass for one long channel."""
    axis = case.spectral
    if axis and np.unique(axis.values).size == case.n:
        return
    if case.tabular and (runs := case.axes.get("snapshot") or _first_column_of_runs(case)):
        count, run = np.unique(runs.values).size, patterns.first_run(runs.values)
        if count < case.n:
            cause = f"{runs.label} tells {count} channels apart, and a table holds one"
            rows = slice(0, run) if run > 1 else slice(0, None, count)
            own = np.flatnonzero(runs.values == runs.values[0])
            exact = np.array_equal(own, np.arange(case.n)[rows])
            text = f"[0:{run}]" if run > 1 else f"[0::{count}]"
            yield Doubt(cause, _KEEP_ONE, text if exact else None)
    if axis:
        steps = np.diff(axis.values)
        # Frequencies may be printed with too few digits to differ.
        rounded = (
            "frequency" in case.axes and (steps >= 0).all() and not patterns.in_steps(axis.values)
        )
        if not rounded:
            yield _repeating(axis)
        return
    for other in case.alongside if case.tabular else ():
        values = numbers_in(other)
        if values is not None and (length := patterns.period(values)):
            # A short cycle in a later column, or one of zeros and ones, describes each subcarrier.
            behind = length <= 4 and other.name in case.table.names[1:] and not case.guessed
            flag = (behind or values.max() == 1) and not is_axis(other.name)
            if not flag and not any(np.array_equal(values, v.leaf.values) for v in case.links):
                yield _repeating(Axis(other.label, values))
    for row, text in case.table.remarks.items() if case.first.label[-1] != "]" else ():
        words = re.findall(r"\w+(?:\W{1,3}\d+\b)?", text)
        numbered = any(
            meaning(word).role == "snapshot" and meaning(word).numbered for word in words
        )
        if numbered or (sum(map(is_known, words)) >= 2 and len(words) <= len(case.table.names)):
            yield Doubt(f"row {row} seems to start another of several channels", _KEEP_ONE)


def _first_column_of_runs(case: Case) -> Axis | None:
    """A first column, under any name, that stays the same for equally many rows at a time."""
    first = next((v for v in case.alongside if v.name == case.table.names[0]), None)
    if first is None or not isinstance(first.leaf, Column) or case.spectral or case.guessed:
        return None
    values = np.unique(list(first.leaf.cells()), return_inverse=True)[1]
    runs = patterns.in_steps(values) and patterns.first_run(values) > 4
    return Axis(first.label, values) if runs and not _GROUP.search(first.name) else None


def _repeating(axis: Axis) -> Doubt:
    length, rows = patterns.period(axis.values), None
    if patterns.in_steps(axis.values):
        rows = f"[0::{patterns.first_run(axis.values)}]"
    elif length and (length > 4 or is_axis(axis.label)):  # A short cycle may count antennas.
        rows = f"[0:{length}]"
    return Doubt(f"the numbers in {axis.label} repeat, as for several channels", _KEEP_ONE, rows)


def packets(case: Case) -> Iterator[Doubt]:
    """Rows that are counted by packet or by time, and by nothing else, are not subcarriers."""
    axis = case.axes.get("snapshot") or case.axes.get("time")
    elsewhere = any(meaning(v.name).role == "frequency" and v.leaf.size > 1 for v in case.others)
    if axis and not case.spectral and (case.tabular or elsewhere or case.guessed):
        yield Doubt(f"by {axis.label}, the rows are snapshots in time and not subcarriers", ANYWAY)


def outer(case: Case) -> Iterator[Doubt]:
    """The first and the last rows must not be a size, a setting or a summary of the others."""
    if case.n < 4 or case.spectral:
        return
    table = np.array([link.leaf.values.ravel() for link in case.links]) * 1.0
    if not np.isfinite(table).all() or (table == table[:, :1]).all():
        return
    # A mean may be followed by a few other statistics.
    for at in (0, *range(case.n - 1, max(case.n - 5, 2), -1)):
        row, outermost = table[:, at], at in (0, case.n - 1)
        rest, rows = (table[:, :at], f"[0:{at}]") if at else (table[:, 1:], "[1:]")
        measured = patterns.measured(rest[:, :1000])
        kind = _size(case, row, rest) if at == 0 or (outermost and measured) else None
        if measured and not kind:
            kind = (_setting(row, rest) if outermost else None) or _summary(row, rest)
        if kind:
            place = case.first.leaf.locate(case.first.label, at)
            cause = f"{place} seems to hold {kind}, not a subcarrier"
            yield Doubt(cause, f"Remove it. {ANYWAY}", rows)


def _size(case: Case, row: Values, rest: Values) -> str | None:
    """Among numbers that somebody typed, only the exact shape is telling."""
    count = rest.shape[1]
    if not patterns.whole(row) and not (case.guessed and row[0] == count):
        return None
    if not patterns.measured(rest[:, :1000]):
        exact = case.guessed and count > 4 and set(row[:2].tolist()) == set(rest.shape)
        return "the size of the table" if exact else None
    if case.guessed and row.tolist() == list(range(1, row.size + 1)):
        return "the numbers of the links"
    beside = (real_values(other) for other in case.alongside[:1] if case.root.unnamed)
    firsts = [*row, *(values[0] for values in beside if values is not None)]
    return "the size of the table" if count in firsts else None


def _setting(row: Values, rest: Values) -> str | None:
    far = rest.shape[1] > 3 and (row.real > 5 * np.abs(rest).max()).all()
    return "a setting such as a distance" if far and patterns.whole(row) else None


def _summary(row: Values, rest: Values) -> str | None:
    """One link may match by chance, so two that differ must."""
    kinds = set(map(patterns.summary, row, rest)) if len(set(row.tolist())) > 1 else {None}
    return None if None in kinds else f"the {kinds.pop()} of the others"
