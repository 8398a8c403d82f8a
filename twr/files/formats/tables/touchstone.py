"""Touchstone files from network analysers, whose option line says what the columns are."""

import math
import re
from itertools import islice

from twr.files.formats.tables.layout import Layout
from twr.files.formats.tables.row import Row

HINT = (
    "It is a Touchstone file, which holds the S-parameters of one device and not the links of a "
    "relay. Pick a transmission such as S21 for each of --up1 and --up2, or put the transmissions "
    "of two measurements in one table"
)

_OPTIONS = re.compile(r"#(?:\s*(?:[kmg]?hz|[syzgh]|db|ma|ri|r\s+[\d.e+]+)\b)+\s*(?:!.*)?")
_COLUMNS = {"db": ("dB", "deg"), "ma": ("mag", "deg"), "ri": ("re", "im")}


def touchstone_layout(rows: list[Row]) -> Layout | None:
    """The layout that an option line such as "# MHz S DB R 50" states, if there is one."""
    data = list(islice((row for row in rows if row.width > 2 and row.all_numbers), 2))
    if not data:
        return None
    first = data[0]
    above = {r.number: r.text.lower() for r in rows if r.number < first.number}
    for number, text in above.items():
        words = re.findall("[a-z]+", text.partition("!")[0])
        form = next((word for word in words if word in _COLUMNS), "ma")
        # Without these words, a line such as "# MHz dB dB" only gives the units of any table.
        telling = {"r", "ma", "ri"} & set(words) or {"s", form} <= set(words)
        if not (_OPTIONS.fullmatch(text) and telling):
            continue
        ports = math.isqrt(first.width // 2)
        if any(row.width != 1 + 2 * ports**2 for row in data):
            raise ValueError(
                "it is a Touchstone file with several lines for each frequency, which is not "
                "read; export the two transmissions as a table"
            )
        pairs = [f"{a + 1}{b + 1}" for a in range(ports) for b in range(ports)]
        if ports == 2 and "12_21" not in "".join(above.values()):
            pairs = ["11", "21", "12", "22"]
        kind = next((word for word in words if word in "syzgh"), "s").upper()
        names = [f"{kind}{pair} ({unit})" for pair in pairs for unit in _COLUMNS[form]]
        return Layout(first.number, ["frequency", *names], unnamed=False, header=(number,))
    return None
