"""What a file says in words about its values: in a title, a comment or a field such as `unit`."""

import re
from collections.abc import Iterator

from twr.files.cells import LIST
from twr.files.column import Column
from twr.files.names import meaning, normal
from twr.files.tree import Other, Struct
from twr.files.vectors import Vector, tables_around

_UNIT_FIELD = re.compile(
    r"((up|down|g|h)\d_)?(units?|quantity|metric|measure|scale)(_?(up|down|g|h)?\d)?"
)
_TEXT_FIELD = re.compile(r"description|desc|title|comments?|notes?|info|readme")
_LEVEL = re.compile(r"(?<![^\W_])\d+[ _]?db", re.IGNORECASE)  # A setting, as in snr_10dB.
_ABOUT = ("meta", "metadata", "info", "attrs", "header")
# The words that make each claim, and the words that show the text to mean something else.
_CLAIMS = {
    "db": (
        r"(?:\bin |\bunits? ?[=:]? ?|[(\[]|\bdb )(?:db|decibels?)\b|(?:gain|loss)_db\b",
        r"\blin(ear)?\b|not (in )?db|(sweep|plot) in db|(log ?10|convert).{0,40} (to get|for) ",
    ),
    "amplitude": (
        # Before a noun, the word names something else, as in "amplitude calibration".
        r"\b(?:amplitude|magnitude)(?:s\b|\b(?! (?!of|in|[fv]|resp|data|per|and|only|lin)[a-z]{4}))"
        r"|\|[a-z]\w*\||\babs\(",
        r"(?<!not )(squar|power)|\^|²|\*\*|\bdb\b"
        r"|amplitude (fading|distribution)|(rayleigh|rician) amp",
    ),
    "loss-db": (
        r"(?:loss|losses|attenuation)(?:_db)?\b",
        r"gain|snr|exponent|model|(includes?|including|with|without|no) (\w+ )?loss"
        r"|loss (is )?(included|removed|compensated|corrected)",
    ),
    "parts": (r"\breal\b.{0,80}\bimag(?!e|ing)|\bre\W+im\b|\bi/q\b", r"squar|\^|²"),
    "taps": (
        r"impulse resp|power.delay profile(?!:)|\bcir\b|\btap (gain|coeff)",
        r"[fd]ft|freq|spectr|carrier|transform|ofdm|exponential|uniform"
        r"|length|\b(epa|eva|etu|tdl|itu)\b"
        r"|(from|with) (an? |the )?(\S+ ){0,2}(impulse|delay|cir)",
    ),
}
# A number behind the words makes them the name of a setting: "SNR in dB = 10".
_SETTING = (
    r"[\])]?\s*(?:[(\[]\w+[)\]])?\s*"
    rf"(?:[=:] {re.escape(LIST)}|=\s*[-+]?\d|(?:[:,;]|(?:was|is)(?: about)?)?[\s\[]*[-+]?[\d.]+\s*"
    r"(?:$|[,;(]|(?<= )[-+]?\d|dB|(?:m?V|to|and)\b|\w+\s*[=:]))"
)


def text_around(root: Struct, vector: Vector) -> str:
    """What a file says about a vector's values, apart from its name.

    That is the text above and below it, the name of its sheet or struct, and fields such as `unit`.
    """
    lines = []
    for label, table in tables_around(root, vector):
        lines += [table.preamble, table.footer, *_described(table, vector.name)]
        said = meaning(_LEVEL.sub("", table.title or label))
        lines += [f"unit: {word}" for word in (said.unit, said.loss and "loss") if word]
    return "\n".join(lines)


def _described(table: Struct, own: str, units: bool = False) -> Iterator[str]:
    """What a struct's fields say about the vector `own`. A struct of `units` has one for each."""
    for name in table.names:
        key = normal(name)
        unit = bool(_UNIT_FIELD.fullmatch(key) or (units and name == own))
        if not (unit or key in _ABOUT or _TEXT_FIELD.fullmatch(key)):
            continue
        node = table[name]
        if isinstance(node, Struct):
            yield from _described(node, own, unit)
        elif isinstance(node, Column) and unit:
            yield from (f"unit: {text}" for text in node.distinct())
        elif isinstance(node, Other):
            yield f"{'unit: ' * unit}{node.text}"


def claims(root: Struct, vector: Vector) -> list[str]:
    """Which of "db", "amplitude", "loss-db", "parts" and "taps" the text says that it holds."""
    text, flags = text_around(root, vector), re.IGNORECASE | re.MULTILINE
    return [
        kind
        for kind, (claim, denial) in _CLAIMS.items()
        if re.search(f"(?:{claim})(?!{_SETTING})", text, flags)
        and not re.search(denial, text, flags)
    ]
