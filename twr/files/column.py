"""A vector that a file holds as text."""

from collections.abc import Callable, Iterator

import numpy as np

from twr.files.cells import SEPARATOR, number, plain_numbers, tidy
from twr.files.tree import Leaf, Values

Marks = Callable[[], tuple[str | None, bool]]
"""Gives the table's decimal mark, and whether the user stated it."""


class Column(Leaf):
    """The cells of a column, kept as compact text until their numbers are needed."""

    def __init__(
        self, blocks: list[str], place: Callable[[int], str], marks: Marks, fault: str | None = None
    ) -> None:
        super().__init__((sum(block.count(SEPARATOR) + 1 for block in blocks),), self._parse)
        self._blocks, self._place, self._marks, self._fault = blocks, place, marks, fault

    def locate(self, label: str, index: int) -> str:
        return self._place(index)

    def cells(self) -> Iterator[str]:
        """The text of each cell."""
        return (tidy(cell) for block in self._blocks for cell in block.split(SEPARATOR))

    def distinct(self) -> set[str]:
        """The different texts in the cells that are not empty."""
        cells = set().union(*(block.split(SEPARATOR) for block in self._blocks))
        return {tidy(cell) for cell in cells} - {""}

    def categories(self) -> Values:
        """A number for each cell, which is the same where the text is."""
        return np.unique(list(self.cells()), return_inverse=True)[1]

    def _parse(self) -> Values:
        if self._fault:
            raise ValueError(self._fault)
        mark, certain = self._marks()
        parts: list[Values] = []
        done = 0
        for block in self._blocks:
            values = plain_numbers(block, mark)
            if values is None:
                numbers = []
                for index, cell in enumerate(block.split(SEPARATOR), done):
                    try:
                        numbers.append(number(cell, mark, certain))
                    except ValueError as error:
                        raise ValueError(f"{self._place(index)}: {error}") from None
                values = np.array(numbers)
            parts.append(values)
            done += values.size
        return np.concatenate(parts)
