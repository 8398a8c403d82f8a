"""Checks that each vector is a link of its own."""

import re
from itertools import combinations

import numpy as np

from twr.files import patterns
from twr.files.audit.case import Case
from twr.files.audit.taps import TAPS, TRANSFORM
from twr.files.doubt import Doubt
from twr.files.gains import UNITS
from twr.files.names import OF_CHANNELS, SPECTRAL, is_known, meaning
from twr.files.tree import Values
from twr.files.vectors import MOST_VECTORS, lengths


def names(case: Case) -> None:
    """Each link's name must allow it to be one."""
    for link in case.links:
        said = link.said
        if said.taps or any(meaning(outer).taps for outer in link.label.split(".")[:-1]):
            raise Doubt(f"by its name, {link.label} holds {TAPS}", TRANSFORM)
        # Names such as f, k, f1 and user are common for gains too.
        common = len(said.stem) <= 2 or said.role in OF_CHANNELS
        sliced = "," in link.label.removesuffix(f'"{link.name}"')  # The name is a whole matrix's.
        if not said.role or sliced or (common and not case.guessed):
            continue
        if not said.numbered or (said.role == "phase" and (link.values.real < 0).any()):
            raise Doubt(f"by its name, {link.label} is no link but holds the {said.role}")
        alike = (other.said.numbered and other.said.role == said.role for other in case.others)
        if said.role in SPECTRAL and any(alike):
            raise _across(link.label)


def series(case: Case) -> None:
    """In a table that is wider than long, h1 and h2 must not be two of h0, h1, h2 and so on."""
    form = re.sub(r"\d+", "0", case.first.name)
    alike = [v for v in (*case.links, *case.alongside) if re.sub(r"\d+", "0", v.name) == form]
    wide = case.in_table and not case.spectral and len(alike) > max(case.n, MOST_VECTORS)
    if wide and (case.guessed or is_known(case.first.name)):
        raise _across(case.first.label)


def _across(label: str) -> Doubt:
    return Doubt(
        f"{label} is one subcarrier, so the subcarriers run across the columns",
        "Pick two of the rows, which are called row2, row3 and so on",
    )


def orientation(case: Case) -> None:
    """Links that are matrices must have a snapshot in each row."""
    dims = case.first.leaf.dims
    axis = lengths(case.others, SPECTRAL).get(dims[0]) if len(dims) == 2 else None
    if axis and not case.spectral:
        raise Doubt(f"by {axis.label}, the subcarriers of {case.first.label} run down its columns")


def copies(case: Case) -> None:
    """A link that was computed from coefficients in the file must be read in its true unit."""
    for other, source in case.comparable(case.n, case.n):
        for link in case.links if np.iscomplexobj(source) else ():
            unit = patterns.unit_as_copy(link.values, source)
            if unit and unit != "power" and not (case.units or link.said.unit):
                cause = f"{link.label} holds the {UNITS[unit]} of {other.label}"
                raise Doubt(cause, f"Add --units {unit}")
            if unit and case.guessed and other in case.links:
                raise Doubt(f"{link.label} and {other.label} are the same link")


def regular(case: Case) -> None:
    """No link may be too regular to be one, unless the links are made up and all are."""
    real = {link.label: x for link in case.links if (x := link.reals) is not None}
    kinds = {label: kind for label, values in real.items() if (kind := _regularity(values, case))}
    rest = [link.values for link in case.links if link.label not in kinds]
    flat = all((link.values == link.values.flat[0]).all() for link in case.links)
    for label, kind in kinds.items() if rest and case.n >= 3 and not flat else ():
        fractions = all((np.abs(values) % 0.25 != 0).all() for values in rest)
        from_zero = np.array_equal(real[label], np.arange(case.n))
        if fractions or from_zero or (case.n >= 5 and patterns.counts(real[label])):
            raise Doubt(f"{label} looks like {kind}, not a link")


def _regularity(values: Values, case: Case) -> str | None:
    if patterns.counts(values) or (patterns.period(values) or 0) > 2:
        return "an index or a frequency"
    if patterns.whole(values) and patterns.in_steps(values):
        return "the number of a run"
    # Of two columns, a constant one is more likely a flat link than a setting beside a lone link.
    constant = patterns.first_run(values) == values.size > 3 and len(case.links) > 2
    far = constant and patterns.whole(values) and values[0] >= 20
    return "a setting such as a distance" if far else None


def summaries(case: Case) -> None:
    """No link may be the mean or the sum of two others."""
    heads = {link.label: link.values[:1000] for link in case.links}
    real = {k: x for k, x in heads.items() if not np.iscomplexobj(x) and patterns.measured(x)}
    real = {k: x for k, x in real.items() if not patterns.smooth(x[:4])}
    for (first, a), (second, b) in combinations(real.items(), 2):
        apart = case.n > 3 and np.ptp(a) > 0 and not np.allclose(a, b, rtol=0.1, atol=0)
        for label, x in real.items() if apart and not patterns.proportional(a, b) else ():
            ways = (np.allclose(x, (a + b) / k, rtol=2e-3, atol=0) for k in (1, 2))
            if label not in (first, second) and any(ways):
                raise Doubt(f"{label} is the mean or sum of {first} and {second}, not a link")
