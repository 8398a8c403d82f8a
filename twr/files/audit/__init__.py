"""Hold a reading of a file against everything else in it.

However the links were found, they are accepted only if no name, neighbouring vector, row or
remark contradicts that they are gains on successive subcarriers of one channel. The flags that an
error message suggests have passed the same audit.

Each check takes a `Case` and raises a `Doubt` for what it finds. A new kind of misread needs one
more check in a list below, and then holds for every format and every way of finding the links.
"""

from collections.abc import Sequence

from twr.files.audit import channels, columns, rows, taps
from twr.files.audit.case import Case
from twr.files.doubt import Doubt
from twr.files.tree import Struct
from twr.files.vectors import Vector

_OF_LABELS = (columns.series, rows.labels, taps.delays, channels.stacked, channels.records)
_OF_VALUES = (taps.spectra, rows.outer, columns.copies)
_IF_GUESSED = (columns.regular, columns.summaries)


def audit(root: Struct, links: Sequence[Vector], units: str | None, guessed: bool) -> None:
    """Raise a `Doubt` if the file contradicts this reading.

    Links that were `guessed`, rather than named by the file or the user, must also look like gains.
    """
    if all(link.vouched for link in links):
        return
    case = Case(root, links, units, guessed)
    checks = [columns.names, columns.orientation]
    if case.n > 1:
        checks += _OF_LABELS
        if len(case.first.leaf.dims) == 1:  # The values of many snapshots are read only if needed.
            checks += _OF_VALUES + (_IF_GUESSED if guessed else ())
    try:
        for check in checks:
            check(case)
    except Doubt as doubt:
        doubt.waivable = True
        raise
