"""Selectors such as `h[0,0]`, `Channel.gain` or `H{2}(:,1)`. They are parsed, never evaluated.

Square brackets count from 0 and leave out the end of a range, as in Python. Round brackets and
braces count from 1 and include it, as in MATLAB.
"""

import math
import re
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from twr.files.names import meaning, spelt_out
from twr.files.tree import Cell, Leaf, Node, Struct, describe, is_vector

_MAX_LENGTH = 1000
_NAME = r"""(?P<name>[^\W\d]\w*)|"(?P<double>[^"]*)"|'(?P<single>[^']*)'"""
_FIELD = re.compile(rf"\s*(?:{_NAME})\s*")
_KEY = re.compile(r"""\[\s*(?:"([^"]*)"|'([^']*)')\s*\]\s*""")
_BRACKETS = re.compile(r"(?:\[([^][]*)\]|\(([^()]*)\)|\{([^{}]*)\})\s*")
_FROM_ZERO = re.compile(r"[-+]?[0-9]{1,18}")
_FROM_ONE = re.compile(r"[0-9]{1,18}|end")


class Index(NamedTuple):
    """One pair of brackets: for each axis, the text between its colons."""

    axes: tuple[tuple[str, ...], ...]
    matlab: bool


Step: TypeAlias = str | Index


def parse(text: str) -> list[Step]:
    """Split a selector into names and indices."""
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"a selector has at most {_MAX_LENGTH} characters")
    text = text.strip()
    steps: list[Step] = []
    at = 0
    while at < len(text) or not steps:
        dotted = bool(steps) and text[at] == "."
        field = _FIELD.match(text, at + dotted) if dotted or not steps else None
        if match := field or _KEY.match(text, at):
            steps.append(match[match.lastindex or 0])
        elif match := _BRACKETS.match(text, at):
            steps.append(_index(match[match.lastindex or 0], matlab=match.lastindex != 1))
        else:
            raise ValueError(
                f"character {at + 1} is not understood; a selector is a name followed by "
                ".field, [0,:] or (1,:)"
            )
        at = match.end()
    return steps


def mentioned(text: str) -> set[str]:
    """The names that a selector may stand for, in lower case."""
    steps: list[Step] = [text]
    with suppress(ValueError):
        steps += parse(text)
    return {step.casefold() for step in steps if isinstance(step, str)}


def _index(text: str, matlab: bool) -> Index:
    axes = tuple(tuple(part.strip() for part in axis.split(":")) for axis in text.split(","))
    for parts in axes:
        if matlab:
            good = parts == ("", "") or all(map(_FROM_ONE.fullmatch, parts))
        else:
            good = parts != ("",) and all(_FROM_ZERO.fullmatch(part) for part in parts if part)
        if not good or len(parts) > 3:
            raise ValueError(f"{':'.join(parts)!r} is not a whole number, a range or ':'")
    return Index(axes, matlab)


def select(root: Struct, text: str) -> tuple[Leaf, str]:
    """The array that a selector picks, and the last name on the way to it."""
    # A column's name may be given as it stands, whatever characters it has.
    literal = _names(root, text, loosely=not re.search(r"""[.\[({"']""", text))
    steps: list[Step] = [text] if literal else parse(text)
    if isinstance(steps[0], Index):
        if len(root.names) != 1:
            raise ValueError("it must start with a name")
        steps.insert(0, root.names[0])
    node: Node = root
    name = ""
    for step in steps:
        if isinstance(step, Index):
            node = _apply(node, step)
        else:
            node, name = _field(node, step)
    if not isinstance(node, Leaf):
        raise ValueError(f"it is not an array of numbers {describe(node)}")
    return node, name


def _names(table: Struct, name: str, loosely: bool) -> list[str]:
    """The fields with this name, in any case. Loosely, also at this place or without its unit."""
    if name in table.names:
        return [name]
    similar = [other for other in table.names if other.casefold() == name.casefold()]
    if similar or not loosely:
        return similar
    if (placed := table.places.get(name.casefold())) in table.names:
        return [str(placed)]
    wanted = meaning(name)
    if wanted.unit or wanted.part or not wanted.stem:
        return []
    stems = {n: meaning(re.sub(r"(?<=\w) ?[(\[][^(\[]*[)\]]$", "", n)).stem for n in table.names}
    alike = (n for n in table.names if wanted.stem in (meaning(n).stem, stems[n]))
    return [n for n in alike if not meaning(n).part and meaning(n).role != "phase"]


def _field(node: Node, name: str) -> tuple[Node, str]:
    if not isinstance(node, Struct):
        raise ValueError(f"what comes before {name!r} has no fields {describe(node)}")
    found = _names(node, name, loosely=True)
    if len(found) != 1:
        raise ValueError(f"there is no {name!r}")
    return node[found[0]], spelt_out(node.names)[node.names.index(found[0])]


def _apply(node: Node, index: Index) -> Node:
    if isinstance(node, Leaf):
        if index.matlab and index.axes == (("", ""),):
            return Leaf((node.size,), lambda: node.values.ravel(order="F"))
        # In Python x[0] is the whole of a 1xN array, but x[:8] can only mean its first elements.
        along = index.matlab or len(index.axes[0]) > 1
        if len(index.axes) == 1 and along and len(node.dims) == 1:
            return node.squeezed()[_resolve(index, node.dims)]
        return node[_resolve(index, node.shape)]
    if isinstance(node, Cell):
        flat = len(index.axes) == 1 and (index.matlab or is_vector(node.shape))
        shape = (math.prod(node.shape),) if flat else node.shape
        place = tuple(axis for axis in _resolve(index, shape) if isinstance(axis, int))
        if len(place) != len(shape):
            raise ValueError(f"pick one element of the cell {describe(node)}")
        if flat:
            place = tuple(map(int, np.unravel_index(place[0], node.shape, order="F")))
        return node.item(place)
    if isinstance(node, Struct) and set(index.axes) == {("1" if index.matlab else "0",)}:
        return node  # To MATLAB a struct is a 1x1 array.
    raise ValueError(f"only arrays and cells take an index, not this {describe(node)}")


def _resolve(index: Index, shape: tuple[int, ...]) -> tuple[int | slice, ...]:
    given = len(index.axes)
    if given > len(shape) or (index.matlab and given < len(shape)):
        raise ValueError(f"it gives {given} indices for an array of shape {shape}")
    convert = _matlab_axis if index.matlab else _python_axis
    return tuple(map(convert, index.axes, shape))


def _python_axis(parts: tuple[str, ...], length: int) -> int | slice:
    numbers = [int(part) if part else None for part in parts]
    if len(numbers) == 3 and numbers[2] == 0:
        raise ValueError("a range cannot have a step of 0")
    # A range that NumPy would cut short without a word is more likely a mistake.
    last = length - 1 if len(parts) == 1 else length
    for number in numbers[:2]:
        if number is not None and not -length <= number <= last:
            raise ValueError(
                f"index {number} is outside an axis of length {length}; [ ] count from 0"
            )
    return int(parts[0]) % length if len(parts) == 1 else slice(*numbers)


def _matlab_axis(parts: tuple[str, ...], length: int) -> int | slice:
    if parts == ("", ""):
        return slice(None)
    numbers = [length if part == "end" else int(part) for part in parts]
    for number in (numbers[0], numbers[-1]):
        if not 1 <= number <= length:
            raise ValueError(
                f"index {number} is outside an axis of length {length}; ( ) and {{ }} count from 1"
            )
    if len(numbers) == 1:
        return numbers[0] - 1
    step = numbers[1] if len(numbers) == 3 else 1
    if step == 0:
        raise ValueError("a range cannot have a step of 0")
    return slice(numbers[0] - 1, numbers[-1], step)
