"""Output in an encoding that lacks some symbols, as a pipe on Windows has."""

import codecs
import io
import sys
import unicodedata

_SPELLINGS = {
    **{"−": "-", "–": "-", "—": "-", "±": "+/-", "×": "x", "·": "*", "…": "...", "µ": "u"},
    **{"≤": "<=", "≥": ">=", "≈": "~", "→": "->", "∞": "inf", "λ": "lambda", "²": "^2"},
}


def spell_out_symbols() -> None:
    """From now on, write `rho` for `ρ` where the output's encoding does not have it."""
    codecs.register_error(__name__, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and codecs.lookup(stream.encoding).name != "utf-8":
            stream.reconfigure(errors=__name__)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def _spelling(symbol: str) -> str:
    _, greek, letter = unicodedata.name(symbol, "").partition("GREEK SMALL LETTER ")
    return _SPELLINGS.get(symbol, letter.lower() if greek else ascii(symbol)[1:-1])
