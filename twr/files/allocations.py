"""Allocations from files: this package's own, and those saved from other programs."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from twr import strategies
from twr.files.cells import number
from twr.files.formats.opening import open_tree, single_value
from twr.files.links import pick
from twr.files.names import (
    allocation_name,
    is_own_allocation,
    normal,
)
from twr.files.powers import in_budget_units, row_order
from twr.files.problems import Fields, stored_problem
from twr.files.tree import Leaf, Struct, describe, listing
from twr.files.vectors import Vector, arrays_in, columns_of, only_array, row_numbers, split
from twr.model.problem import POWERS
from twr.model.validation import Array
from twr.strategies.definition import Strategy

_SHARE = re.compile(r"(?<!\w)t ?[=:]? ?([-+.\d][-+.,\deE]*(?<![.,]))")
_IN_PHASE = re.compile(r"(p_?(?:1|2|r|relay))_(?:phase_?)?(\d+)(_.*)?")
_PHASE_SHARE = re.compile(r"(?:t|tau|shares?)_?(\d+)")


class Allocation(NamedTuple):
    """What a file says about an allocation."""

    powers: Array
    """p1, p2 and pr with shape (3, N), or powers by phase with shape (phases, 3, N)."""
    t: float | tuple[float, ...] | None
    """The terminals' share of the time, or each phase's."""
    problem: dict[str, Any]
    """Arguments of `twr.solve`: the strategy, and all that a file of this package's states."""
    origins: dict[str, str]
    notes: tuple[str, ...]


def read_allocation(
    path: str | os.PathLike[str],
    n: int,
    selectors: Mapping[str, str],
    t: float | Sequence[float] | None = None,
    decimal: str | None = None,
    *,
    numbers: Array | None = None,
    bare_budget: float | None = None,
    strategy: str | Strategy | None = None,
) -> Allocation:
    """Read the powers on `n` subcarriers, and the shares of time unless `t` gives them.

    `numbers` are the subcarrier numbers in the channel's file, if it has any. `bare_budget` is the
    largest budget, if the user gave no unit with any of them. `strategy` replaces the file's.
    """
    with open_tree(path, decimal) as root:
        own, notes = is_own_allocation(root.names), root.notes
        problem = stored_problem(Fields(root)) if own else {}
        if not own and (rho := next((x for x in root.names if normal(x) == "rho"), None)):
            notes += (f"its {rho} is not used; --rho sets the ratio",)
        found = problem["strategy"] = strategies.get(strategy or problem.get("strategy", "df"))
        chosen = {name: pick(root, "select", text) for name, text in selectors.items()}
        parts = _find_powers(root, n, found, chosen)
        if not parts and (parts := _by_order(root, n)):
            notes += (f"the columns are unnamed, so they were read as {', '.join(parts)}",)
        index, column = parts.pop("index", None), parts.pop("t", None)
        vectors, places = _placed(root, n, found, parts)
        origins = {name: vector.label for name, vector in parts.items()}
        if t is None:
            t, origin = _find_time(root, found, chosen, column)
        else:
            origin = "--t"
        if t is not None:
            t = _time(t, found)
            origins["t" if found.has_t else "shares"] = origin
        rows, unit_notes = in_budget_units(root, vectors, n, bare_budget)
        notes += unit_notes
        powers = np.zeros((3, n) if len(places[0]) == 1 else (len(found.phases), 3, n))
        powers[tuple(zip(*places, strict=True))] = rows
        numbered = index.leaf.values.real if index else row_numbers(root, vectors[0])
        # This package numbers the rows that it writes from 0, whatever the channel's file had.
        if (order := row_order(numbered, None if own else numbers)) is not None:
            powers = powers[..., order]
            if "mask" in problem and problem["mask"].shape[-1:] == (n,):
                problem["mask"] = problem["mask"][..., order]
            notes += ("its rows were put in the channel's order by their subcarrier numbers",)
    return Allocation(powers, t, problem, origins, notes)


def _find_powers(
    root: Struct, n: int, strategy: Strategy, chosen: dict[str, Vector]
) -> dict[str, Vector]:
    """The array `powers` of all phases, or else a vector for each sender and each silent node."""
    if "powers" in chosen:
        return {"powers": chosen["powers"]}
    silent = [name for name, rows in zip(POWERS, strategy.rows_of, strict=True) if not rows]
    names = [*strategy.sender_names, *silent]
    if unknown := chosen.keys() - {*names, "t", "shares"}:
        raise ValueError(
            f"--select {min(unknown)}: the powers of {strategy.name!r} are {', '.join(names)}"
        )
    arrays = arrays_in(root)
    whole = [v for v in arrays if normal(v.name).split("_")[0] == "powers"]
    senders = strategy.sender_names
    # Rows can be told from columns only if their numbers differ.
    by_sender = [v for v in whole if v.leaf.shape == (len(senders), n) != (n, n) and n > 1]
    whole = [v for v in whole if v.leaf.shape == (len(strategy.phases), 3, n)]
    picked = chosen.keys() & set(names)
    # Vectors by name go first, because a user who edits a result edits those.
    parts = {x: chosen.get(x) or _by_name(arrays, n, x, strategy) for x in names}
    if not picked and not all(parts[x] for x in senders):
        if len(whole) == 1:
            return {"powers": whole[0]}
        if len(by_sender) == 1:
            return dict(zip(senders, split(by_sender[0], 0), strict=True))
    return {name: vector for name, vector in parts.items() if vector}


def _placed(
    root: Struct, n: int, strategy: Strategy, parts: dict[str, Vector]
) -> tuple[list[Vector], list[tuple[int, ...]]]:
    """Each vector of powers, and its index in `Allocation.powers`."""
    if whole := parts.get("powers"):
        shape = (len(strategy.phases), 3, n)
        if whole.leaf.shape != shape:
            raise ValueError(
                f"{whole.label} {describe(whole.leaf)} must have the shape {shape}: "
                "phases, nodes and subcarriers"
            )
        places = list(np.ndindex(shape[:2]))
        return [
            Vector(f"{whole.label}{list(at)}", whole.leaf[at], whole.name) for at in places
        ], places
    names = strategy.sender_names
    if missing := [name for name in names if name not in parts]:
        raise ValueError(
            f"it has no {missing[0]} with {n} values. It holds {listing(root)}. "
            f"Name the powers {', '.join(names[:-1])} and {names[-1]}, "
            f"or pick each as in --select '{missing[0]}=x(:,1)'"
        )
    if set(names) <= set(POWERS):
        return list(parts.values()), [(POWERS.index(name),) for name in parts]
    senders = dict(zip(names, strategy.senders, strict=True))
    # A node that should be silent is out of turn in any phase.
    return list(parts.values()), [senders.get(name) or (0, POWERS.index(name)) for name in parts]


def _find_time(
    root: Struct, strategy: Strategy, chosen: dict[str, Vector], column: Vector | None
) -> tuple[Any, str]:
    """The shares of time, if the file has them, and where they are."""
    vector = chosen.get("shares") or chosen.get("t")
    arrays = arrays_in(root)
    if vector is None and strategy.has_t:
        if vector := _by_name(arrays, 1, "t", strategy) or column:
            return single_value(vector.label, vector.leaf), vector.label
        if len(stated := set(_SHARE.findall(root.preamble))) == 1:
            return number(stated.pop(), ".", certain=False).real, "the text above the table"
    if vector is None:
        each = {int(m[1]): v for v in arrays if (m := _PHASE_SHARE.fullmatch(normal(v.name)))}
        if sorted(each) == list(range(1, len(strategy.phases) + 1)):
            parts = [each[phase] for phase in sorted(each)]
            labels = ", ".join(part.label for part in parts)
            return [single_value(part.label, part.leaf) for part in parts], labels
        named = (v for name in ("shares", "tau", "t") for v in arrays if normal(v.name) == name)
        vector = next((v for v in named if v.leaf.size == len(strategy.phases)), None)
    if vector is None:
        return None, ""
    if vector.leaf.size == len(strategy.phases) and not (strategy.has_t and "t" in chosen):
        return vector.leaf.values.ravel().tolist(), vector.label
    return single_value(vector.label, vector.leaf), vector.label


def _time(given: Any, strategy: Strategy) -> float | tuple[float, ...]:
    shares = tuple(given) if isinstance(given, list | tuple) else (given,)
    for share in shares:
        if not isinstance(share, int | float) or not np.isfinite(share):
            raise ValueError(f"t must be a finite number, got {share!r:.40}")
    return shares[0] if len(shares) == 1 and strategy.has_t else shares


def _part(name: str, strategy: Strategy) -> str | None:
    """The sender's name, or t, that a name such as "P1 (mW)" or p1_phase3 stands for."""
    if match := _IN_PHASE.fullmatch(normal(name)):
        node = allocation_name(match[1] + (match[3] or ""))
        sender = (int(match[2]) - 1, POWERS.index(node)) if node in POWERS else None
        if not strategy.has_t and sender in strategy.senders:
            return strategy.sender_names[strategy.senders.index(sender)]
    return allocation_name(name)


def _by_name(arrays: list[Vector], n: int, part: str, strategy: Strategy) -> Vector | None:
    """A workspace also has budgets such as P1, so length, spelling and depth decide in turn."""
    alike = [vector for vector in arrays if _part(vector.name, strategy) == part]
    if part == "t":  # Where tau is there too, t is the epigraph variable as often as not.
        alike = [vector for vector in alike if vector.name != "T"] or alike
    else:
        alike = [v for v in alike if v.leaf.size == n] or [v for v in alike if v.leaf.size > 1]
        if n == 1:
            alike = [vector for vector in alike if vector.name == part] or alike
    alike = [vector for vector in alike if vector.label == vector.name] or alike
    if len(alike) > 1:
        labels = " or ".join(vector.label for vector in alike[:5])
        raise ValueError(f"{part} may be {labels}. Pick one as in --select {part}={alike[0].label}")
    return alike[0] if alike else None


def _by_order(root: Struct, n: int) -> dict[str, Vector]:
    array = only_array(root)
    if root.unnamed and array is None:
        mentioned = [allocation_name(word) for word in re.findall(r"\w+", root.preamble)]
        if [name for name in mentioned if name in POWERS] not in ([], list(POWERS)):
            return {}
        vectors = columns_of("", root)
    elif array and len(dims := array.leaf.dims) == 2 and n in dims and min(dims) <= 5:
        vectors = split(array, 1 if dims[0] == n else 0)
    else:
        return {}
    names: tuple[str, ...] = (*POWERS, "t")
    if len(vectors) in (4, 5) and _sorted(vectors[0]).counts:
        constant = len(vectors) == 4 and np.ptp(vectors[3].leaf.values) == 0
        if constant and n > 1:
            return {}  # Either an index and three powers, or three powers and t.
        names = ("index", *names)
    return dict(zip(names, vectors, strict=False)) if 3 <= len(vectors) <= len(names) else {}


def _sorted(vector: Vector) -> Vector:
    """A vector in rising order, if it holds each of a run of whole numbers once."""
    values = np.sort(vector.leaf.values.ravel())
    counts = values[0] in (0, 1) and (np.diff(values) == 1).all()
    return vector._replace(leaf=Leaf(values.shape, lambda: values)) if counts else vector
