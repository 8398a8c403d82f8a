"""What a file says in words about its values: in a title, a comment or a field such as `unit`."""

import re

from twr.files.column import Column
from twr.files.names import meaning, normal
from twr.files.tree import Struct
from twr.files.vectors import Vector, tables_around

_DESCRIPTIONS = ("unit", "units", "quantity", "metric", "measure", "scale")
# The words that make each claim, and the words that show the text to mean something else.
_CLAIMS = {
    "db": (r"(?:\bin |\bunits? ?[=:]? ?|[(\[]|\bdb )(?:db|decibels?)\b", r"\blin(ear)?\b"),
    "amplitude": (
        r"\b(?:amplitudes?|magnitudes?)\b|\|[a-z]\w*\||\babs\(",
        r"squar|\^|²|\*\*|power|\bdb\b|amplitude (fading|distribution)",
    ),
    "loss-db": (
        r"(?:loss|losses|attenuation)\b",
        r"gain|snr|exponent|model|(includes?|including|with|without|no) (\w+ )?loss"
        r"|loss (is )?(included|removed|compensated|corrected)",
    ),
    "parts": (r"\breal\b.*\bimag(?!e)|\bre\W+im\b|\bi/q\b", r"squar|\^|²"),
    "taps": (
        r"impulse resp|delay profile(?!:)|\bcir\b|\btap (gain|coeff)",
        r"[fd]ft|freq|spectr|carrier|transform|ofdm|exponential|uniform"
        r"|(from|with) (an? |the )?(\S+ ){0,2}(impulse|delay|cir)",
    ),
}
# A number behind the words makes them the name of a setting: "SNR in dB = 10".
_SETTING = (
    r"[\])]?\s*(?:[(\[]\w+[)\]])?\s*"
    r"(?:=\s*[-+]?\d|:?\s*[-+]?[\d.]+\s*(?:$|[,;(]|dB|\w+\s*[=:]))"
)


def text_around(root: Struct, vector: Vector) -> str:
    """What a file says about a vector's values, apart from its name.

    That is any title or comment, the name of a sheet or struct, and a field such as `unit`.
    """
    lines = []
    for label, table in tables_around(root, vector):
        lines.append(table.preamble)
        said = meaning(table.title or label)
        lines += [f"unit: {word}" for word in (said.unit, said.loss and "loss") if word]
        for name in (name for name in table.names if normal(name) in _DESCRIPTIONS):
            node = table[name]
            texts = node.distinct() if isinstance(node, Column) else [getattr(node, "text", None)]
            lines += [f"unit: {text}" for text in texts]
    return "\n".join(lines)


def claims(root: Struct, vector: Vector) -> list[str]:
    """Which of "db", "amplitude", "loss-db", "parts" and "taps" the text says that it holds."""
    text, flags = text_around(root, vector), re.IGNORECASE | re.MULTILINE
    return [
        kind
        for kind, (claim, denial) in _CLAIMS.items()
        if re.search(f"(?:{claim})(?!{_SETTING})", text, flags)
        and not re.search(denial, text, flags)
    ]
