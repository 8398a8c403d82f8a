"""What the name of a column or variable says about it."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_SHORT = {"ul": "up", "dl": "down", "dn": "down"}
_LINK = re.compile(
    r"(?:gain_)?(up|down|ul|dl|dn|g|h|direct)(?:_?link)?_?((?<=direct)(?:_?12|_?21)|[12])(?!\d)_?(.*)"
)
# What is written round a name, and the suffix that says the same.
_NOTATION = {
    r"(?:\|(.+)\||abs\((.+)\))(?:\.?\^|\*\*)?2": "power",
    r"\|(.+)\||abs\((.+)\)": "abs",
    r"re(?:al)?(?:\((.+)\)|_(.+))": "re",
    r"im(?:ag)?(?:\((.+)\)|_(.+))": "im",
}
_UNITS = {
    "db": "db",
    "amp": "amplitude",
    "amplitude": "amplitude",
    "abs": "amplitude",
    "mag": "amplitude",
    "magnitude": "amplitude",
    "power": "power",
}
_NEUTRAL = {"", "gain", "lin", "linear", "in", "w"}
_PART = re.compile(r"(.*?\d)_?(re|real|im|imag|i|q)|(.+)_(re|real|im|imag)")
_PARTS = {"re": "re", "real": "re", "i": "re", "im": "im", "imag": "im", "q": "im"}
_AXIS = re.compile(
    r"(index|idx|i|k|n|f|sc|no|id|bin|tone|unnamed|(sub_?)?carriers?|freq|frequency|frequencies)"
    r"(_.*)?"
)
_SNAPSHOT = re.compile(r"(snapshot|reali[sz]ation|trial|fade|frame|packet)(_(id|idx|index|no))?")
_ALLOCATION = {"p1": "p1", "p2": "p2", "pr": "pr", "prelay": "pr", "p3": "pr", "t": "t", "tau": "t"}

WATTS = {"w": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1e3, "uw": 1e-6, "μw": 1e-6, "nw": 1e-9}
WATTS |= dict.fromkeys(("mw", "milliwatt", "milliwatts"), 1e-3)
DECIBEL_WATTS = {"dbm": 1e-3, "dbmw": 1e-3, "dbw": 1.0}
"""The power that 0 dB stands for."""
_POWER_UNIT = "|".join(WATTS | DECIBEL_WATTS)

VERSION = "twr_format"
"""The field that holds the format version of a file that this package wrote."""


class LinkName(NamedTuple):
    """A name that starts like a link's."""

    stem: str
    """Such as up1, down2, g1 or h2."""
    understood: bool
    """Whether the rest of the name is a unit, or nothing."""


def normal(name: str) -> str:
    """Lower case words joined by underscores, without the mark of a repeated name."""
    text = unicodedata.normalize("NFKC", re.sub(r"#\d+$", "", name)).casefold()
    for pattern, suffix in _NOTATION.items():
        if match := re.match(pattern, text):
            text = f"{match[1] or match[2]} {suffix} {text[match.end() :]}"
            break
    return "_".join(re.findall(r"[^\W_]+", text))


def link_name(name: str) -> LinkName | None:
    """The link that a name stands for, if any."""
    match = _LINK.fullmatch(normal(name))
    if not match:
        return None
    kind, words = _SHORT.get(match[1], match[1]), set(match[3].split("_"))
    if kind == "g" and "tilde" in words:  # The paper's sign for a downlink.
        kind, words = "h", words - {"tilde"}
    return LinkName(kind + match[2].strip("_"), words <= _NEUTRAL | set(_UNITS))


def stated_unit(name: str) -> str | None:
    """The unit in a link's name, or the dB at the end of any other name."""
    match = _LINK.fullmatch(normal(name))
    if match and (units := {_UNITS[word] for word in match[3].split("_") if word in _UNITS}):
        return "db" if "db" in units else min(units)
    return "db" if normal(name).endswith("_db") or name.endswith("dB") else None


def complex_part(name: str) -> tuple[str, str] | None:
    """("h1", "re") for h1_re, h1_I or "Re(H1)", and ("h1", "im") likewise."""
    match = _PART.fullmatch(normal(name))
    return (match[1] or match[3], _PARTS[match[2] or match[4]]) if match else None


def is_axis(name: str) -> bool:
    """Whether this is the name of an index, subcarrier or frequency column."""
    return bool(_AXIS.fullmatch(normal(name)))


def is_snapshot(name: str) -> bool:
    """Whether this is the name of a column that tells one channel of a table from the next."""
    return bool(_SNAPSHOT.fullmatch(normal(name)))


def allocation_name(name: str) -> str | None:
    """Which of p1, p2, pr and t a name stands for, if any."""
    return _ALLOCATION.get(
        re.sub(rf"(_(in|opt|star|{_POWER_UNIT}))+$", "", normal(name)).replace("_", "")
    )


def power_unit(name: str) -> str | None:
    """The unit of power that a name states, as a key of `WATTS` or `DECIBEL_WATTS`."""
    words = normal(re.sub(r"(?<=[\drR])(?=[mu]W$|dB[mW]$)", " ", name)).split("_")
    return next((word for word in words[1:] if re.fullmatch(_POWER_UNIT, word)), None)


def is_own_allocation(names: Iterable[str]) -> bool:
    """Whether these are the fields of what `twr solve` writes, or prints without a version."""
    fields = set(map(normal, names))
    return {"rho", "strategy"} <= fields and not fields.isdisjoint((VERSION, "upper_bound"))


def is_known(name: str) -> bool:
    """Whether this names a link, a part of one, or a part of an allocation."""
    part = complex_part(name)
    link = link_name(part[0] if part else name)
    return bool(link and link.understood) or allocation_name(name) is not None
