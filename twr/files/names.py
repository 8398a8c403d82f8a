"""What the name of a column or variable says about it. Every name is read by `meaning`."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from twr.files.limits import MAX_COLUMNS

VERSION = "twr_format"
"""The field that holds the format version of a file that this package wrote."""

WATTS = {"w": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1e3, "uw": 1e-6, "μw": 1e-6, "nw": 1e-9}
WATTS |= dict.fromkeys(("mw", "milliwatt", "milliwatts"), 1e-3)
DECIBEL_WATTS = {"dbm": 1e-3, "dbmw": 1e-3, "dbw": 1.0}
"""The power that 0 dB stands for."""


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_LINK = re.compile(
    r"(?:gain )?(?:(up|down|ul|dl|dn|g|h) ?(?:link )?([12])|(direct) ?(?:link )?(12|21|1 2|2 1))"
    r"(?: (.*))?"
)
_SHORT = {"ul": "up", "dl": "down", "dn": "down"}
_PARTS = _set("re real im imag imaginary inphase quadrature")
# Of several, the first holds: |h|^2 (dB) is in dB. A level is in dB too, but it is not a gain.
_UNITS = {
    "db": _set("db decibel decibels logmag"),
    "level": _set("dbm dbw dbfs"),
    "power": _set("power pow sq sqr square squared"),
    "amplitude": _set("abs amp ampl amplitude amplitudes mag magn magnitude magnitudes modulus")
    | _set("linmag envelope volt volts voltage mv sqrt betrag"),
}
_UNIT_WORDS = frozenset().union(*_UNITS.values())
_NEUTRAL = _set("gain lin linear in w")
_LINK_UNITS = _set("db amp amplitude abs mag magnitude power")
_LOSS = _set("loss losses pathloss ploss pl fspl mcl il att atten attenuation dämpfung")
_GAIN = _set("gain gains snr cnr")
_HERTZ = _set("hz khz mhz ghz thz")
_ANGLES = _set("deg degree degrees rad radians angle ang arg")
_TAPS = _set("tap taps cir impulse pdp td time")
_SPECTRUM = _set("f fd fft freq frequency spectrum")
_ASIDE = _set(
    "mean average avg median sum total min max minimum maximum std var variance rms distance dist "
    "rssi noise len length count size temperature"
)
SUMMARY_NOTE = re.compile(
    r"[^\w\n]*(?i:(?:overall )?(?:mean|average|avg|median|sum|total|std|summary|distance))s?\b"
    r"(?! \w+ed\b)"
)
"""The start of a note that calls its row no subcarrier. A true one can be noted as the maximum."""
# What a column counts, if all of its words are here or in `_FILLERS`. The first match holds.
_ROLES = {
    "frequency": _set("f freq freqs frequency frequencies frequenz stimulus") | _HERTZ,
    "subcarrier": _set("k sc subcarrier subcarriers carrier carriers tone tones bin bins subband"),
    "delay": _set("delay delays tau tap taps lag path toa ps ns us μs nsec usec"),
    "time": _set("time timestamp"),
    "snapshot": _set("snapshot snapshots realization realisation trial trials fade frame packet")
    | _set("packets pkt run drop seed iteration sweep scenario experiment repetition"),
    # These may tell channels apart, but may also be said of each subcarrier.
    "tag": _set("symbol slot user position location antenna measurement"),
    "distance": _set("distance dist"),
    "index": _set("index indices idx i n no nr num number id row unnamed"),
}
_FILLERS = _set("sub center centre sample offset axis vector vec in excess relative t s ms sec")
_FILLERS |= _set("m km cm")
_ROLE_WORDS = _FILLERS.union(*_ROLES.values())
SPECTRAL = ("subcarrier", "frequency")
AXES = (*SPECTRAL, "index")
"""The roles of a column that numbers the subcarriers, the most telling first."""
OF_CHANNELS = ("snapshot", "distance", "tag")
"""The roles of a column that may hold one value for each of several channels."""
OF_RECORDS = ("snapshot", "distance", "time", "tag")
"""The roles of a column that tells one record of the channel from the next."""

_SQUARE = re.compile(r"((?:abs|mag|amp)(_?[a-z](?:\d_)?)?_?)(\d+)", re.IGNORECASE)
_POWER_UNIT = "|".join(WATTS | DECIBEL_WATTS)
_ALLOCATION = {"p1": "p1", "p2": "p2", "pr": "pr", "prelay": "pr", "p3": "pr", "t": "t", "tau": "t"}


class Meaning(NamedTuple):
    """What the words of a name say."""

    stem: str
    """The name without its unit and part: s21 for "Re(S21)" and for "S21 (dB)"."""
    link: str | None
    """Such as up1, down2, g1, h2 or direct12, if it starts like a link's name."""
    understood: bool
    """Whether it is a link's name followed by nothing but a unit."""
    unit: str | None
    """A key of `_UNITS`, "unclear" if the words conflict, or "scaled" for a factor such as %."""
    part: str | None
    """The word that makes it a real or an imaginary part."""
    role: str | None
    """A key of `_ROLES` or "phase", if it holds something else than gains."""
    numbered: bool
    """Whether it has a number, as one of many does: sc0, run2."""
    loss: bool
    gain: bool
    taps: bool
    """Whether it speaks of an impulse response."""
    aside: bool
    """Whether it speaks of a summary or a setting, such as a mean or a distance."""


def normal(name: str) -> str:
    """Lower case words joined by underscores, without the mark of a repeated name."""
    text = unicodedata.normalize("NFKC", re.sub(r"#\d+$", "", name)).casefold()
    return "_".join(re.findall(r"[^\W_]+", text))


def _words(name: str) -> list[str]:
    """The words and numbers of a name, with |x|, x^2 and abs(x) spelt as words behind it."""
    text = unicodedata.normalize("NFKC", re.sub(r"#\d+$", "", name[:200]))
    text = re.sub(r"(?:\.?\^|\*\*|(?<=[|)]))2(?!\d)", " power ", text)
    text = re.sub(r"\|(.+)\|", r"\1 abs ", text)
    text = re.sub(r"[(\[]V(/V)?[)\]]", " volt", text.replace("ToA", "toa"))
    text = re.sub(r"^mod[(.](.+?)[).]", r"abs(\1)", text, flags=re.IGNORECASE)
    text = re.sub(r"^(abs|mag|db)\((.+?)\)", r"\2 \1 ", text, flags=re.IGNORECASE)
    text = re.sub(r"(dB(m|W|FS)?|[kMGT]?Hz|m[VW])(?![a-z])", lambda m: f" {m[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?<!^[ud])(?=[A-Z])", " ", text).casefold()
    glued = "re|im|abs|mag|amp"
    text = re.sub(
        rf"^(?:{glued})(?=(?:[ghs]|up|down)\d)|^h(?=(?:{glued}|db)(?![a-z]))", r"\g<0> ", text
    )
    return re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=pl|ss)db|(?<=[a-z])sq\b", r" \g<0>", text))


def spelt_out(names: list[str]) -> list[str]:
    """The names with abs2 and mag2 written as squares, unless a name such as mag1 counts them."""
    counted = {_SQUARE.sub(r"\1", x) for x in names if (m := _SQUARE.search(x)) and m[3] != "2"}

    def spelt(name: str) -> str:
        of_link = counted and (found := _SQUARE.search(name)) and found[2]  # As absH2 may be.
        keep = of_link or _SQUARE.sub(r"\1", name) in counted
        return name if keep else _SQUARE.sub(r"\1^2 ", name)

    return list(map(spelt, names))


@lru_cache(maxsize=4 * MAX_COLUMNS)
def meaning(name: str) -> Meaning:
    """Read a name."""
    words = _words(name)
    part = next((word for word in words if word in _PARTS), None)
    if part is None and len(words) > 1:  # As in h1_Q or Q1.
        letter = words[0] if len(words) == 2 and words[0] in "iq" else words[-1]
        part = letter if letter in ("i", "q") or (letter == "r" and words[-2].isdigit()) else None
    role = _role(words)
    words = [word for word in words if word != part]

    link, rest = None, words
    if match := _LINK.fullmatch(" ".join(words)):
        kind, rest = match[1] or match[3], (match[5] or "").split()
        if kind == "g" and "tilde" in rest:  # The paper's sign for a downlink.
            kind, rest = "h", [word for word in rest if word != "tilde"]
        link = _SHORT.get(kind, kind) + (match[2] or match[4]).replace(" ", "")
    # In h_10dB_user1 and gain_4taps, a word behind a number tells how the channel was made.
    counted = {b for a, b in pairwise(rest) if a.isdigit()}
    counted |= {a for a, b in pairwise(rest) if a == "time" and b.isdigit()}
    said = set(rest) - (counted & {"db"} - {*rest[-1:]})
    taps = (said - counted) & _TAPS - (set() if link or "h" in said else {"time", "td"})
    stem = "_".join(word for word in words if word not in _UNIT_WORDS | {"lin", "linear"})
    return Meaning(
        stem=re.sub(r"(?<!\d)_(?=\d)", "", stem),
        link=link,
        understood=bool(link) and said <= _NEUTRAL | _LINK_UNITS | _LOSS | {"path"},
        unit=_unit(name, said, bool(link)),
        part=part,
        role=role,
        numbered=any(map(str.isdigit, words)) and "unnamed" not in words,
        loss=bool(said & _LOSS) and not said & _GAIN,
        gain=bool(said & _GAIN),
        taps=bool(taps) and not said & _SPECTRUM,
        aside=bool(said & _ASIDE),
    )


def _unit(name: str, said: set[str], link: bool) -> str | None:
    numbered = said & _GAIN and re.search(r"(?<![a-z])amp\d", name, re.IGNORECASE)
    if numbered or said & {"on", "off", "with", "without"}:
        said = said - {"amp"}  # An amplifier, as in amp1_gain.
    if re.search(r"(?<![^\W_])((?i:tx)|at )?\d+ ?dB[mW]", name):  # A setting, as in snr_at_20dBm.
        said = said - _UNITS["level"]
    if re.search(r"(from|not)_db_", normal(name)):
        said = said - {"db"}
    if re.fullmatch(r"db|DB|mv\d+", name):  # As in da, db.
        return None
    if re.search(r"[(\[] ?(%|[x×*]? ?(1e|10\^)[-+]?\d+) ?[)\]]", name):
        return "scaled"
    unit = next((unit for unit, known in _UNITS.items() if said & known), None)
    # A gain or an SNR is a ratio of powers. Only behind a link's name is mag or dB surely its unit.
    sure = link and said & _LINK_UNITS - {"power"}
    unclear: object
    if unit == "amplitude":
        unclear = said & _GAIN and not sure
    elif unit == "power":  # The word itself conflicts with abs, but a square does not.
        unclear = sure and "power" in name.casefold()
    else:
        unclear = unit == "db" and not sure and re.search(r"db.*lin(ear)?(_|$)", normal(name))
    return "unclear" if unclear else unit


def _role(words: list[str]) -> str | None:
    said = {word for word in words if not word.isdigit()}
    if said <= _ROLE_WORDS:
        return next((role for role, known in _ROLES.items() if said & known), None)
    if said & (_GAIN | _UNIT_WORDS):
        return None
    if said & {"delay", "delays"} and not said & {"spread", "group"} and len(said) == len(words):
        return "delay"
    if said & _ANGLES or "phase" in said:
        return "phase"
    return "frequency" if said & _HERTZ and len(said) == len(words) else None


def is_axis(name: str) -> bool:
    """Whether this is the name of an index, subcarrier or frequency column."""
    return meaning(name).role in AXES and not meaning(name).numbered


def label_subcarriers(labels: Sequence[str]) -> bool:
    """Whether most of these are numbers, or names such as sc0 and f_2412."""
    some = labels[:64]
    pattern = r"[-+]?\d[\d.,]*(e[-+]?\d+)?"
    alike = (meaning(x).numbered and meaning(x).role in SPECTRAL for x in some)
    found = sum(like or bool(re.fullmatch(pattern, x)) for x, like in zip(some, alike, strict=True))
    return 2 * found > len(some)


def is_made_up(names: Iterable[str]) -> bool:
    """Whether these are names that R, pandas or MATLAB give to columns that have none."""
    pattern = r"(?:V|X|Var|Column ?|arr_|)(\d{1,9})"
    numbers = [int(m[1]) if (m := re.fullmatch(pattern, name)) else None for name in names]
    return any(numbers == list(range(first, first + len(numbers))) for first in (0, 1))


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
    return name[:1] not in "0123456789" and (
        meaning(name).understood or allocation_name(name) is not None
    )
