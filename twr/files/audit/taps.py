"""Checks that the links are a frequency response, and not the taps of an impulse response."""

import re

import numpy as np

from twr.files import ordering, patterns
from twr.files.audit.case import Axis, Case
from twr.files.doubt import Doubt
from twr.files.names import meaning, normal
from twr.files.prose import claims

TAPS = "taps of an impulse response, not subcarriers"
TRANSFORM = "Save the frequency response instead, as in fft(h, N)"

_MOST_TAPS, _LONGEST_SPECTRUM = 2**13, 2**16


def spectra(case: Case) -> None:
    """No link may have its own FFT beside it."""
    for link in case.links[::2] if case.n <= _MOST_TAPS else ():
        for other, values in case.comparable(case.n, _LONGEST_SPECTRUM):
            if other is not link and patterns.is_spectrum(values, link.leaf.values.ravel()):
                raise Doubt(f"{link.label} holds {TAPS}: {other.label} is its FFT", TRANSFORM)


def delays(case: Case) -> None:
    """Neither a vector of delays, nor a count of taps, nor a title may fit the links."""
    witness = None
    if (axis := case.axes.get("delay")) and _goes_with_the_links(case, axis):
        witness = axis.label
    elif not case.spectral:
        title = "the text above the table" if "taps" in claims(case.root, case.first) else None
        witness = title or _count_of_taps(case) or _longer_spectrum(case)
    if witness and _may_be_taps(case):
        raise Doubt(f"by {witness}, the rows are {TAPS}", TRANSFORM)


def _goes_with_the_links(case: Case, axis: Axis) -> bool:
    """Where a table has frequencies too, the links go with the nearest axis to their left."""
    rising = bool((np.diff(axis.values) >= 0).all())  # A group delay does not rise.
    if case.spectral is None:
        return rising or not case.own_names
    order = [vector.label for vector in ordering.columns_of("", case.root)]
    labels = (case.spectral.label, axis.label, case.first.label)
    if not rising or not case.root.places or not set(labels) <= set(order):
        return False
    frequency, delay, link = map(order.index, labels)
    return delay < link and not delay < frequency < link


def _count_of_taps(case: Case) -> str | None:
    """A scalar such as L that is the links' length, beside a larger number of subcarriers."""
    scalars = {v.name: ordering.real_values(v) for v in case.others if v.leaf.size == 1}
    stated = {name: float(value[0]) for name, value in scalars.items() if value is not None}
    taps = [k for k, x in stated.items() if x == case.n and re.search("^l$|tap", normal(k))]
    longer = [
        k for k, x in stated.items() if x > case.n and re.fullmatch("n_?(fft|sc)?", normal(k))
    ]
    return f"{taps[0]} and {longer[0]}" if taps and longer else None


def _longer_spectrum(case: Case) -> str | None:
    """Frequencies that belong to longer complex vectors, and not to the links."""
    axes = {v.leaf.size: v for v in case.others if meaning(v.name).role == "frequency"}
    for size, axis in axes.items():
        if size > case.n and any(np.iscomplexobj(x) for _, x in case.comparable(size, size)):
            return axis.label
    return None


def _may_be_taps(case: Case) -> bool:
    """In a workspace, lengths may agree by chance: gains or a spectrum are not taken for taps."""
    if len(case.first.leaf.dims) > 1 or case.n > _MOST_TAPS:
        return True
    if not case.root.places and any(
        meaning(other.name).taps and ordering.real_values(other) is None for other in case.alongside
    ):
        return False  # The delays belong to these.
    values = case.first.leaf.values.ravel()
    if not (case.root.places or np.iscomplexobj(values) or values.min() < 0 or case.guessed):
        return case.tabular and "delay" in case.axes and not case.own_names
    return not any(patterns.is_spectrum(values, taps) for _, taps in case.comparable(2, case.n))
