"""What to tell a user whose file does not say by itself how to read it."""

import re
import shlex

from twr.files import ordering
from twr.files.names import is_axis
from twr.files.ordering import Vector
from twr.files.tree import Struct, leaves

_WORDING = {"db": r"(?<![a-z])db", "amplitude": r"amplitude|magnitude"}


def suggested_units(text: str) -> list[str]:
    """The units that a title or a name hints at."""
    return [unit for unit, pattern in _WORDING.items() if re.search(pattern, text, re.IGNORECASE)]


def advice(root: Struct) -> str:
    """Flags that would work, as an example."""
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
