"""Users' text in CSV cells, kept from being run as a formula by a spreadsheet."""

import re

# Text that already starts with quotes gets one more, so that the inverse is exact.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r\n])")


def spreadsheet_safe(text: str) -> str:
    """Put a quote before text that a spreadsheet would take for a formula."""
    return "'" + text if _FORMULA.match(text) else text


def spreadsheet_original(text: str) -> str:
    """The inverse of `spreadsheet_safe`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
