"""Checks that all rows belong to one channel."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from twr.files import patterns
from twr.files.audit.case import Case
from twr.files.cells import is_list
from twr.files.column import Column
from twr.files.doubt import Doubt
from twr.files.names import AXES, OF_CHANNELS, OF_RECORDS, is_axis, is_known, meaning
from twr.files.tree import Values
from twr.files.vectors import Axis, Vector, lengths

_BAND = re.compile(r"(p?rb|ru|(sub|side)?band|cc|half)(_?(id|idx|index))?", re.IGNORECASE)
"""The name of a column that numbers the parts of one channel's band."""
_PER_SUBCARRIER = re.compile(
    r"rb|\bru(?!n)|band|half|side|block|group|segment|mcs|cqi|modul|bits|qual|pilot|^re$",
    re.IGNORECASE,
)
"""In the name of a column that groups or grades the subcarriers of one channel."""
_SHORT = 4
"""The longest run or cycle that says nothing in a column of unknown meaning."""
_KEEP_ONE = "Keep one channel in a table"


def stacked(case: Case) -> None:
    """Channels one below the other must not pass for one long channel."""
    axis = case.spectral
    if axis and any(np.unique(key).size == case.n for key in _addresses(case, axis)):
        return
    for label, values in _runs(case):
        if 1 < (count := np.unique(values).size) < case.n:
            cause = f"{label} tells {count} channels apart, and a table holds one"
            raise Doubt(cause, _KEEP_ONE, np.flatnonzero(values == values[0]))
    for label, values in _repeating(case):
        # A short cycle may count antennas, and then its first turn is not a channel.
        cycle = (patterns.period(values) or 0) > (0 if axis or is_axis(label) else _SHORT)
        once = np.unique(values, return_index=True)[1] if cycle or patterns.in_steps(values) else ()
        raise Doubt(f"the numbers in {label} repeat, as for several channels", _KEEP_ONE, once)
    for row, text in case.remarks.items():
        words = re.findall(r"\w+(?:\W{1,3}\d+\b)?", text)
        counted = any(
            said.numbered and (said.role == "snapshot" or (said.role == "tag" and len(words) == 1))
            for said in map(meaning, words)
        )
        if counted or (sum(map(is_known, words)) >= 2 and len(words) <= len(case.table.names)):
            raise Doubt(f"row {row} seems to start another of several channels", _KEEP_ONE)


def _addresses(case: Case, axis: Axis) -> Iterator[Values]:
    """What places each row in the band: the axis alone, or with the column that completes it."""
    yield axis.values
    for other in case.alongside:  # Labels such as L0 and U0 differ in more than their numbers.
        if other.label == axis.label and isinstance(other.leaf, Column) and other.reals is None:
            yield other.leaf.categories()
    if "frequency" not in case.axes:  # Subcarriers may be counted anew in each resource block.
        for part in (other for other in case.alongside if _BAND.fullmatch(other.name)):
            values = part.leaf.categories() if isinstance(part.leaf, Column) else part.reals
            if values is not None:
                yield axis.values + 1j * values
    elif patterns.monotone(axis.values):  # Frequencies may be rounded, or be those of carriers.
        for role in AXES:
            if (count := case.axes.get(role)) and is_axis(count.label):  # Not a mere row number.
                yield axis.values + 1j * count.values


def _runs(case: Case) -> Iterator[Axis]:
    """What may have a value of its own for each of several channels."""
    if not case.tabular:
        return
    for role in OF_CHANNELS:
        if axis := case.axes.get(role):
            values = np.floor(axis.values) if role == "snapshot" else axis.values  # As in run1.2.
            blocks = patterns.monotone(values) and patterns.first_run(values) > _SHORT
            regular = patterns.in_steps(values) or patterns.period(values)
            # A plural such as "trials" is a count for each subcarrier.
            key = case.is_key(axis) and axis.label[-1] != "s"
            named = role == "snapshot" and (regular or key or patterns.monotone(values))
            if named or case.spectral or blocks or (regular and not case.own_names):
                yield Axis(axis.label, values)
    if case.spectral:
        return
    for first in case.keys[:1] if not (case.guessed or case.sideways) else ():
        if isinstance(first.leaf, Column) and not _PER_SUBCARRIER.search(first.name):
            values = first.leaf.categories()
            if values.size == case.n and _long_runs(values):
                yield Axis(first.label, values)
    # One empty row may mark the DC subcarrier, and one in twelve the resource blocks.
    empty_above = case.lines - np.arange(case.n)
    blocks = _long_runs(empty_above) and patterns.first_run(empty_above) not in (12, case.n / 2)
    if blocks and not (case.remarks or case.counted):
        yield Axis("the pattern of empty rows", empty_above)


def _long_runs(values: Values) -> bool:
    return patterns.in_steps(values) and patterns.first_run(values) > _SHORT


def _repeating(case: Case) -> Iterator[Axis]:
    """What seems to number the subcarriers, but gives several rows the same number."""
    if axis := case.spectral:
        # Frequencies may be printed with too few digits to differ.
        rounded = "frequency" in case.axes and not patterns.in_steps(axis.values)
        grouped = patterns.monotone(axis.values) and (rounded or _PER_SUBCARRIER.search(axis.label))
        bound = case.in_table or patterns.period(axis.values) or patterns.in_steps(axis.values)
        if bound and not grouped:
            yield axis
        return
    for other in case.alongside if case.tabular else ():
        values = other.numbers
        if values is None or not (length := patterns.period(values)):
            continue
        # A short cycle in a later column, or one of zeros and ones, describes each subcarrier.
        leading = any(key.label == other.label for key in case.keys[:1])
        short = length <= (2 if case.guessed or leading else _SHORT)
        graded = _PER_SUBCARRIER.search(other.name) and not _BAND.fullmatch(other.name)
        describes = short or values.max() == 1 or graded
        copy = any(np.array_equal(values, link.values) for link in case.links)
        if (is_axis(other.name) or not describes) and not copy:
            yield Axis(other.label, values)


def records(case: Case) -> None:
    """Rows that hold a list, or are counted only by packet or by time, are not subcarriers."""
    if case.spectral:
        return
    for doubt in packed(case.alongside, not case.guessed) if not is_known(case.first.name) else ():
        raise doubt
    # Subcarriers can be measured one after another, so a time does not outweigh a name like up1.
    elsewhere = lengths(case.others, ["frequency"])
    for role in ("snapshot", "distance") if case.own_names else OF_RECORDS:
        axis = case.axes.get(role)
        if not axis or (role in ("tag", "distance") and np.unique(axis.values).size < case.n):
            continue
        key = case.in_table and (role == "snapshot" or case.is_key(axis))
        supposed = (case.guessed or elsewhere) and role != "distance"
        if supposed or (key and patterns.monotone(axis.values)):
            raise Doubt(f"by {axis.label}, the rows are snapshots and not subcarriers")


def packed(vectors: Sequence[Vector], varied: bool = False) -> Iterator[Doubt]:
    """A doubt for each column whose cells are lists, or only for those whose lists are `varied`."""
    for vector in vectors:
        cells = list(islice(vector.leaf.cells(), 3)) if isinstance(vector.leaf, Column) else []
        if cells and all(map(is_list, cells)) and (len(set(cells)) > 1 or not varied):
            yield Doubt(
                f"the column {vector.label} holds a whole list in each cell",
                "Unpack the lists into a table that has a row for each subcarrier",
            )
