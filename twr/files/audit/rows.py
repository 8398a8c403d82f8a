"""Checks that no row is a size, a setting or a summary of the others."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from twr.files import patterns
from twr.files.audit.case import Case
from twr.files.column import Column
from twr.files.doubt import Doubt
from twr.files.names import SUMMARY_NOTE, is_axis, meaning
from twr.files.tree import Values
from twr.files.vectors import NUMBER

_SPECIAL_TONE = re.compile(r"dc|pilot|guard|null|cent[er]|hz|^\[\W+\]$", re.IGNORECASE)
_END_CODES = [999, 9999, 99999]
_MOST_SUMMARIES = 4
"""A mean may be followed by a few other statistics."""


def labels(case: Case) -> None:
    """No index, note or comment may call a row something else than a subcarrier."""
    for place, text, stray in _strays(case):
        cause = f"{place}: {text!r:.40} does not label a subcarrier, but perhaps a summary"
        raise Doubt(f"{cause} or a setting", "Remove it", np.delete(np.arange(case.n), stray))


def _strays(case: Case) -> Iterator[tuple[str, str, list[int]]]:
    """Each text that sets rows apart, with its place and the indices of these rows."""
    last = range(max(case.n - _MOST_SUMMARIES, 1), case.n)
    for position, other in enumerate(case.alongside):
        if isinstance(other.leaf, Column) and other.reals is None:
            cells, index = list(other.leaf.cells()), is_axis(other.name)
            # A longer note in the first row speaks of the whole table.
            noted = [0] if SUMMARY_NOTE.fullmatch(cells[0]) else []
            noted += [k for k in last if SUMMARY_NOTE.match(cells[k])]
            stray = _out_of_series(cells, index) if index or not position else []
            # A grade such as "average" is one of several, or has a subcarrier's number beside it.
            if not (stray or case.spectral) and {0, case.n - 1} & set(noted):
                kinds = {NUMBER.sub("", cell) for cell in cells if not meaning(cell).aside}
                stray = [k for k in noted if len(kinds) <= 1 and cells.count(cells[k]) == 1]
            if stray:
                yield other.place(stray[0]), cells[stray[0]], stray
    for row, text in case.remarks.items():
        if SUMMARY_NOTE.match(text) and not re.search(r"\d|\b(is|are|was)\b", text):
            below = int(np.searchsorted(case.lines, row))
            if below in last:
                yield f"row {row}", text, list(range(below, case.n))


def _out_of_series(cells: list[str], index: bool) -> list[int]:
    """The labels that name a summary or, in an `index`, break a series such as sc0, sc1."""
    forms = [NUMBER.sub("0", cell).replace("-0", "0") for cell in cells]
    counts = Counter(forms)
    usual = counts.most_common(1)[0][0]
    series = [cell for cell, form in zip(cells, forms, strict=True) if form == usual]
    if "0" not in usual or 2 * len(series) < len(cells) or len(set(series)) < 2:
        filled = list(filter(None, cells))
        telling = index and len(set(filled)) == len(filled)
        return [k for k, cell in enumerate(cells) if telling and meaning(cell).aside]

    def breaks(k: int) -> bool:
        second_series = "0" in forms[k] and counts[forms[k]] > 2  # As in L0, L1, L2, U0, U1, U2.
        odd = (bool(cells[k]) or k == len(cells) - 1) and not _SPECIAL_TONE.search(cells[k])
        return index and odd and not second_series

    return [
        k
        for k, form in enumerate(forms)
        if form != usual and (breaks(k) or meaning(cells[k]).aside)
    ]


def outer(case: Case) -> None:
    """The values in the first and the last rows must not be facts about the other rows."""
    rows = [0, *range(max(case.n - _MOST_SUMMARIES, 3), case.n)]
    if axis := case.spectral:  # It vouches for each row, unless it has a code for a number.
        codes = [*_END_CODES, -1] if axis.values.min() == -1 and case.n > 4 else _END_CODES
        rows = [k for k in rows if axis.values[k] in codes]
    if case.n < 3 or not rows:
        return
    table = np.array([link.values for link in case.links])
    table = table.astype(np.result_type(table, float))
    # One link may match by chance, or by the formula that made it, so two unlike ones must.
    if not np.isfinite(table).all() or patterns.one_shape(table):
        return
    for at in rows:
        # A curve from a formula starts on round numbers, and may pass through its own sum.
        if all(map(patterns.smooth, table[:, max(at - 3, 0) :][:, :4])):
            continue
        keep = range(at) if at else range(1, case.n)
        row, rest = table[:, at], table[:, keep.start : keep.stop]
        typed = None
        if axis:
            if axis.values[at] in _END_CODES and (row == axis.values[at]).all():
                typed = "a mark of the end"
        elif at in (0, case.n - 1) and not case.counted:
            typed = _typed(case, row, rest, at == 0)
        if kind := typed or _summary(row, rest):
            cause = f"{case.first.place(at)} seems to hold {kind}, not a subcarrier"
            raise Doubt(cause, "Remove it", keep)


def _typed(case: Case, row: Values, rest: Values, first: bool) -> str | None:
    """What a row of whole numbers is, if it stands out from the rest."""
    size, count = "the size of the table", rest.shape[1]
    if not patterns.whole(row) and not (case.guessed and row[0] == count > 2):
        return None
    shape = set(row[:2].tolist()) == set(rest.shape)
    if not patterns.measured(rest):  # Among typed numbers, only the exact shape is telling.
        return size if shape and first and case.guessed and count > 4 else None
    if shape or (row == count).all():
        return size
    if case.headed or count < 3:
        return None
    index = (other.reals for other in case.alongside[:1] if case.root.unnamed)
    if count in [*row, *(values[0] for values in index if values is not None)]:
        return size
    if case.guessed and row.tolist() == [*range(1, row.size + 1)] and patterns.measured(10 * rest):
        return "the numbers of the links"
    far = count > 3 and (row.real > 5 * np.abs(rest).max()).all() and row.real.max() > 20
    clipped = (row == row[0]).all() and not case.sideways
    return "a setting such as a distance" if far and not clipped else None


def _summary(row: Values, rest: Values) -> str | None:
    """The statistic of the rest that a row gives for every link."""
    # The spectrum of real taps is symmetric, so its last row repeats an earlier one.
    mirrored = np.isclose(rest.T, row, rtol=1e-9, atol=0).all(axis=1).any()
    if rest.shape[1] < 3 or mirrored or not patterns.measured(rest):
        return None
    kinds = map(patterns.summary, row, rest)
    kind = next(kinds) if (row != row[0]).any() else None
    return f"the {kind} of the others" if kind and all(x == kind for x in kinds) else None
