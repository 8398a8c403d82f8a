"""The largest input that is read. Each is checked on declared sizes, before memory is taken."""

from twr.channels.fading import MAX_SUBCARRIERS

MAX_UNPACKED_BYTES = 2**31
"""A text file, a workbook or one array, after decompression."""
MAX_JSON_BYTES = 2**30
MAX_COLUMNS = 2**14
MAX_SNAPSHOTS = 2**20
MAX_PARTS = 2**20
"""The cells and fields within one MATLAB variable."""


def check_bytes(what: str, size: int, limit: int = MAX_UNPACKED_BYTES) -> None:
    """Refuse data that would unpack to more than the limit."""
    if size > limit:
        raise ValueError(f"{what} takes {size:,} bytes unpacked; the limit is {limit:,}")


def check_subcarriers(what: str, count: int) -> None:
    """Refuse a link that is longer than the limit."""
    if count > MAX_SUBCARRIERS:
        raise ValueError(
            f"{what} has {count:,} values; the limit is 2^24 = {MAX_SUBCARRIERS:,} subcarriers"
        )
