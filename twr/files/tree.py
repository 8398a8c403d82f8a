"""The contents of a file of any format, as a tree whose parts are read only when asked for."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Values: TypeAlias = NDArray[Any]

_DEPTH = 4
_VISITED = 2000
_LISTED = 20


class Leaf:
    """An array of real or complex numbers."""

    def __init__(self, shape: tuple[int, ...], read: Callable[[], Values]) -> None:
        self.shape = shape
        self._read = read

    @cached_property
    def values(self) -> Values:
        """The numbers themselves."""
        return self._read()

    @property
    def size(self) -> int:
        """How many numbers there are."""
        return math.prod(self.shape)

    @property
    def dims(self) -> tuple[int, ...]:
        """The shape without its axes of length 1, so the same for a row and a column."""
        return tuple(length for length in self.shape if length != 1)

    def __getitem__(self, index: tuple[int | slice, ...]) -> "Leaf":
        shape = np.broadcast_to(False, self.shape)[index].shape
        return Leaf(shape, lambda: np.asarray(self.values[index]))

    def squeezed(self) -> "Leaf":
        """The same numbers, of shape `dims`."""
        index = tuple(0 if length == 1 else slice(None) for length in self.shape)
        return self if self.dims == self.shape else self[index]

    def locate(self, label: str, index: int) -> str:
        """Where a vector's element is, in words."""
        return f"{label}, element {index + 1} of {self.size}"


@dataclass(frozen=True)
class Other:
    """Something that holds no numbers."""

    kind: str
    text: str | None = None


@dataclass(frozen=True)
class Cell:
    """A MATLAB cell array or struct array."""

    shape: tuple[int, ...]
    item: Callable[[tuple[int, ...]], "Node"]


class Struct:
    """Named parts: a file's variables, a struct's fields or a table's columns."""

    notes: tuple[str, ...] = ()
    """What the reader passed over."""
    title = ""
    """The name of a table's worksheet."""
    preamble = ""
    """The text above a table."""
    footer = ""
    """The text below it."""
    remarks: Mapping[int, str] = MappingProxyType({})
    """The comments among a table's rows, by row."""
    lines: Values | None = None
    """The row in the file of each of a table's values."""
    index: str | None = None
    """The field that labels a table's rows, if it is known by its place."""
    places: Mapping[str, str] = MappingProxyType({})
    """The name of the field at each place of a table, such as column2."""
    margin: frozenset[str] = frozenset()
    """The fields that an empty column parts from the start of a table."""
    hint: str | None = None
    """What to tell the user in place of suggested flags."""
    otherwise: Callable[[], "Struct"] | None = None
    """Reads the file as selectors may also see it: a short table turned, or JSON as it stands."""
    unjoined: "Struct | None" = None
    """The struct as the file has it, before real and imaginary parts were joined."""

    def __init__(self, fields: Mapping[str, Callable[[], "Node"]], unnamed: bool = False) -> None:
        self._fields = {name: cache(read) for name, read in fields.items()}
        self.unnamed = unnamed
        """Whether the names were made up, so that only the order has a meaning."""

    @classmethod
    def of(cls, nodes: Mapping[str, "Node"], unnamed: bool = False) -> "Struct":
        """A struct of parts that are already at hand."""
        return cls({name: _constant(node) for name, node in nodes.items()}, unnamed)

    def with_fields(self, fields: Mapping[str, Callable[[], "Node"]]) -> "Struct":
        """The same struct with other parts."""
        changed = copy(self)
        changed._fields = {name: cache(read) for name, read in fields.items()}
        return changed

    @property
    def names(self) -> list[str]:
        """The names, in the file's order."""
        return list(self._fields)

    def __getitem__(self, name: str) -> "Node":
        return self._fields[name]()


Node: TypeAlias = Leaf | Other | Cell | Struct


def _constant(node: Node) -> Callable[[], Node]:
    return lambda: node


def from_array(shape: tuple[int, ...], dtype: np.dtype[Any], read: Callable[[], Values]) -> Node:
    """The node for a NumPy array that `read` gives. Named fields make a struct."""
    if dtype.names:
        whole = cache(read)

        def field(name: str) -> Node:
            return from_array(shape + dtype[name].shape, dtype[name].base, lambda: whole()[name])

        return Struct.of({name: field(name) for name in dtype.names})
    if dtype.kind in "fiuc":
        return Leaf(shape, read)
    if dtype.kind == "U" and math.prod(shape) == 1 and dtype.itemsize <= 2**20:
        return Other("text", str(read().item()))
    kinds = {
        "O": "pickled Python objects, which are never loaded; save arrays with np.savez",
        "b": "true or false",
    }
    return Other(kinds.get(dtype.kind, "text"))


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Report a library's failure on a damaged file, which can be of any type, as bad input."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise ValueError(f"it is truncated, damaged or not {kind} ({cause})") from error


def field_label(parent: str, name: str) -> str:
    """The selector of a named part."""
    plain = name if re.fullmatch(r"[^\W\d]\w*", name) else f'"{name}"'
    return f"{parent}.{plain}" if parent else plain


def walk(root: Struct) -> Iterator[tuple[str, Node]]:
    """Each part with its selector, as far as is useful to show or to search."""
    return islice(_walk("", root, _DEPTH), _VISITED)


def _walk(label: str, node: Node, depth: int) -> Iterator[tuple[str, Node]]:
    yield label, node
    if depth and isinstance(node, Struct):
        for name in node.names:
            yield from _walk(field_label(label, name), node[name], depth - 1)
    elif depth and isinstance(node, Cell):
        for flat in range(min(math.prod(node.shape), _LISTED)):
            index = tuple(map(int, np.unravel_index(flat, node.shape)))
            text = str(flat) if is_vector(node.shape) else ",".join(map(str, index))
            yield from _walk(f"{label}[{text}]", node.item(index), depth - 1)


def is_vector(shape: tuple[int, ...]) -> bool:
    """Whether at most one axis has another length than 1."""
    return sum(length != 1 for length in shape) <= 1


def leaves(root: Struct) -> dict[str, Leaf]:
    """The arrays of numbers, by selector."""
    return {label: node for label, node in walk(root) if isinstance(node, Leaf)}


def describe(node: Node) -> str:
    """A part's shape or kind, in brackets."""
    if isinstance(node, Other):
        return f"({node.kind})"
    if isinstance(node, Struct):
        return "(struct)"
    shape = "x".join(map(str, node.shape)) or "1"
    return f"({shape} cell)" if isinstance(node, Cell) else f"({shape})"


def listing(root: Struct) -> str:
    """What the file holds, on one line."""
    parts = [
        " ".join(f"{label:.80} {describe(node)}".splitlines())
        for label, node in walk(root)
        if not isinstance(node, Struct)
    ]
    more = ", and more" if len(parts) > _LISTED else ""
    return ", ".join(parts[:_LISTED]) + more or "nothing"
