"""The parts of the stress test, and how many problems each has."""

from collections.abc import Sequence

from twr import strategies

PAPER, GENERAL = "paper", "general"

PROTOCOLS = ("df", "cutset", "direct", "four-phase", "tdbc", "hbc")
"""The strategies of the general part. Each of the others has a part of its own."""

SIZES = {PAPER: 1_000_000, GENERAL: 200_000} | {
    name: 20_000 for name in strategies.NAMES if name not in PROTOCOLS
}


def numbers(parts: Sequence[str], first: int, problems: int | None) -> dict[str, range]:
    """Each part's problems, if the largest has `problems` and the others keep their proportion."""
    largest = max(SIZES[part] for part in parts)
    counts = {part: -(-SIZES[part] * (problems or largest) // largest) for part in parts}
    return {part: range(first, first + count) for part, count in counts.items()}
