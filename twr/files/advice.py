"""What to tell a user whose file does not say by itself how to read it."""

import re
import shlex

from twr.files import ordering
from twr.files.names import is_axis, is_own_allocation
from twr.files.ordering import Vector
from twr.files.tree import Struct, leaves

_WORDING = {"db": r"(?<![a-z])db", "amplitude": r"amplitude|magnitude"}


def suggested_units(text: str) -> list[str]:
    """The units that a title or a name hints at."""
    return [unit for unit, pattern in _WORDING.items() if re.search(pattern, text, re.IGNORECASE)]


def advice(root: Struct) -> str:
    """Flags that would work, as an example."""
    if is_own_allocation(root.names):
        return "It is an allocation, not a channel; twr verify takes the channel first"
    arrays = [Vector(at, leaf) for at, leaf in leaves(root).items() if leaf.size > 1]
    likely = [
        vector
        for vector in arrays
        if not is_axis(vector.label)
        and not re.search(r"freq|delay|phase|time|tap", vector.label, re.I)
    ]
    if root.unnamed and len(likely) > 1 and ordering.numbers_rows(likely[0]):
        del likely[0]
    examples: list[str] = []
    for vector in likely or arrays:
        dims = vector.leaf.dims
        if len(dims) > 1:
            others = [axis for axis in range(len(dims)) if axis != dims.index(max(dims))]
            choices = (dict.fromkeys(others, 0) | {others[-1]: k} for k in (0, 1))
            examples = examples or [ordering.take(vector, choice).label for choice in choices]
        elif not examples:
            examples = [other.label for other in likely or arrays if other.leaf.dims == dims]
    if not examples:
        return "Name the links up1 and up2, or pick them with --up1 and --up2"
    first, second = (shlex.quote(label) for label in (examples * 2)[:2])
    units = "".join(f" --units {unit}" for unit in suggested_units(first)[:1])
    return f"Pick the links, for example with --up1 {first} --up2 {second}{units}"


def snapshot_advice(up1: Vector, up2: Vector) -> str:
    """Flags that pick one channel from links that are matrices."""

    def flags(first: Vector, second: Vector) -> str:
        return f"--up1 {shlex.quote(first.label)} --up2 {shlex.quote(second.label)}"

    rows = flags(ordering.snapshot_of(up1, 0), ordering.snapshot_of(up2, 0))
    text = f"Pick one with --snapshot 0, or pick vectors as in {rows}"
    if up1.label.endswith("]"):  # A slice, whose axes have been told apart already.
        return text
    columns = flags(ordering.take(up1, {1: 0}), ordering.take(up2, {1: 0}))
    return f"{text}; if the subcarriers run down the columns, {columns}"
