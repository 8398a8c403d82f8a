"""Checks that the links are a frequency response, and not the taps of an impulse response."""

import re

import numpy as np

from twr.files import patterns
from twr.files.audit.case import Case
from twr.files.doubt import Doubt
from twr.files.names import SPECTRAL, normal
from twr.files.prose import claims
from twr.files.vectors import Axis, lengths

TAPS = "taps of an impulse response, not subcarriers"
TRANSFORM = "Save the frequency response instead, as in fft(h, N)"

_MOST_TAPS, _LONGEST_SPECTRUM = 2**13, 2**16


def spectra(case: Case) -> None:
    """No link may have its own FFT beside it."""
    for link in case.links[::2] if case.n <= _MOST_TAPS else ():
        gains = (real := link.reals) is not None and real.min() >= 0  # Theirs is a correlation.
        for other, values in case.comparable(case.n + gains, _LONGEST_SPECTRUM):
            if (
                other is not link
                and not other.said.taps
                and patterns.is_spectrum(values, link.values)
            ):
                raise Doubt(f"{link.label} holds {TAPS}: {other.label} is its FFT", TRANSFORM)


def delays(case: Case) -> None:
    """Neither a vector of delays, nor a count of taps, nor a title may fit the links."""
    if (witness := _witness(case)) and _may_be_taps(case):
        raise Doubt(f"by {witness}, the rows are {TAPS}", TRANSFORM)


def _witness(case: Case) -> str | None:
    """What says that the rows are taps."""
    if (axis := case.axes.get("delay")) and _goes_with_the_links(case, axis):
        return axis.label
    if case.spectral:
        return None
    if "taps" in claims(case.root, case.first):
        return "the text above the table"
    # Frequencies that belong to longer complex vectors do not belong to the links.
    frequencies = {} if case.own_names else lengths(case.others, ["frequency"])
    for size, vector in frequencies.items():
        if size > case.n and any(np.iscomplexobj(x) for _, x in case.comparable(size, size)):
            return vector.label
    return _count_of_taps(case)


def _goes_with_the_links(case: Case, axis: Axis) -> bool:
    """Where a table has frequencies too, the links go with the nearest axis to their left."""
    rising = bool((np.diff(axis.values) >= 0).all())  # A group delay does not rise.
    nearest = [key.role for key in case.keys if key.role in ("delay", *SPECTRAL)][-1:] == ["delay"]
    if case.spectral:
        return rising and nearest
    if case.in_table and not nearest:
        return rising and case.n > 3
    return rising or not case.own_names


def _count_of_taps(case: Case) -> str | None:
    """A scalar such as L that is the links' length, beside a larger number of subcarriers."""
    scalars = (v for v in case.others if v.leaf.size == 1)
    stated = {v.name: value[0] for v in scalars if (value := v.reals) is not None}
    taps = [k for k, x in stated.items() if x == case.n and re.search("^l$|tap", normal(k))]
    longer = [
        k for k, x in stated.items() if x > case.n and re.fullmatch("n_?(fft|sc)?", normal(k))
    ]
    return f"{taps[0]} and {longer[0]}" if taps and longer else None


def _may_be_taps(case: Case) -> bool:
    """In a workspace, lengths may agree by chance: gains or a spectrum are not taken for taps."""
    if len(case.first.leaf.dims) > 1 or case.n > _MOST_TAPS:
        return True
    values = case.first.values
    if not case.in_table:
        owners = [other for other in case.alongside if other.said.taps]  # Of the delays.
        gains = not (np.iscomplexobj(values) or values.min() < 0 or case.guessed)
        if any(gains or case.own_names or other.reals is None for other in owners):
            return False
        if gains:
            return case.tabular and "delay" in case.axes
    return not any(patterns.is_spectrum(values, taps) for _, taps in case.comparable(2, case.n))
