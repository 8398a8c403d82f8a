"""A reading under audit, with what stands around it in the file."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice, takewhile

import numpy as np

from twr.files import patterns
from twr.files.names import is_axis
from twr.files.tree import Struct, Values
from twr.files.vectors import MOST_COMPARED, Axis, Vector, axes, beside, columns_of, tables_around


class Case:
    """A reading, and what stands around it in the file."""

    def __init__(self, root: Struct, links: Sequence[Vector], units: str | None, guessed: bool):
        self.root, self.links, self.units, self.guessed = root, links, units, guessed
        self.first = links[0]
        self.n = self.first.n
        label, self.table = tables_around(root, self.first)[0]
        self.in_table = bool(self.table.places)
        """Whether rows bind the vectors together. In a workspace, lengths may agree by chance."""
        columns = columns_of(label, self.table) if self.in_table else []
        self.keys = list(takewhile(lambda column: column.name != self.first.name, columns))
        """The columns before the links, where a table says what its rows are."""
        self.others = [
            other
            for other in beside(root, self.first)
            if all(other.leaf is not link.leaf and other.label != link.label for link in links)
        ]
        self.alongside = [
            other
            for other in self.others
            if other.leaf.dims == (self.n,)
            and not (other.name in self.table.margin and other.reals is None)
        ]
        """The other vectors that have a value for each of the supposed subcarriers."""
        self.tabular = all(other.leaf.size in (1, self.n) for other in self.others)
        """Whether all vectors are equally long, which is then no coincidence."""
        link = self.first.said.link
        self.own_names = link not in (None, "h1", "h2")
        """Whether the links have names such as up1 or g1, which stand for gains on subcarriers."""
        self.sideways = "row" in next(iter(self.table.places), "") or ",:]" in self.first.label
        """Whether each link is a row."""
        self.headed = bool(link) and not self.sideways
        """Whether the name of a link stands over all of its values."""
        whole = not self.first.label.endswith("]")
        self.remarks: Mapping[int, str] = self.table.remarks if whole else {}
        self.lines = (
            np.arange(self.n) if self.table.lines is None or not whole else self.table.lines
        )
        """The row in the file of each subcarrier, or else its index."""

    @cached_property
    def counted(self) -> bool:
        """Whether the first vector alongside counts the rows evenly, under whatever name."""
        firsts = (other.reals for other in self.alongside[:1])
        return any(values is not None and patterns.evenly_spaced(values) for values in firsts)

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """For each role that a name can give, the vector alongside that has it and varies."""
        return axes(self.alongside)

    @property
    def spectral(self) -> Axis | None:
        """The axis that says that the rows are subcarriers, if there is one."""
        return self.axes.get("frequency") or self.axes.get("subcarrier")

    def is_key(self, axis: Axis) -> bool:
        """Whether it is one of the columns before the links."""
        return any(key.label == axis.label for key in self.keys)

    def comparable(self, shortest: int, longest: int) -> Iterator[tuple[Vector, Values]]:
        """The vectors of such lengths, links included, that may hold a link in another form."""
        others = (other for other in self.others if not is_axis(other.name))
        fitting = (v for v in (*self.links, *others) if shortest <= v.leaf.size <= longest)
        for vector in islice(fitting, MOST_COMPARED):
            with suppress(ValueError):  # A column of text.
                yield vector, vector.values
