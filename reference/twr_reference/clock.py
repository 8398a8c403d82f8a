"""The wall time and the processor time of a stretch of code."""

import time
from typing import NamedTuple


class Elapsed(NamedTuple):
    """Seconds by both clocks. Other programs lengthen the first, and hardly the second."""

    wall: float = 0.0
    processor: float = 0.0


class Stopwatch:
    """Runs from its creation."""

    def __init__(self) -> None:
        self._processor, self._wall = time.process_time(), time.perf_counter()

    def read(self) -> Elapsed:
        wall = time.perf_counter() - self._wall
        return Elapsed(wall, time.process_time() - self._processor)
