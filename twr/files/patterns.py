"""Tests on numbers alone, which tell an index, a summary or a copy from a measured link."""

import numpy as np

from twr.files.tree import Values


def whole(values: Values) -> bool:
    """Whether all are whole numbers."""
    return bool((values == np.round(values)).all())


def measured(values: Values) -> bool:
    """Whether most have the digits of a measurement, unlike numbers that somebody typed."""
    values = values[..., :1000]
    tenths = np.abs(values) % 1 * 10
    tiny = (values != 0) & (np.abs(values) < 1e-6)
    return bool(np.mean(tiny | (np.abs(tenths - np.round(tenths)) > 1e-6)) > 0.6)


def counts(values: Values) -> bool:
    """Whether they could be an index or a frequency axis."""
    if values.size < 3:
        return values.tolist() in ([0], [1], [0, 1], [1, 2])
    # Pilots leave gaps in an index, and FFT order makes it wrap round once.
    falls = int((values[1:] <= values[:-1]).sum())
    wraps = falls == 1 and values[-1] < values[0] and values.size >= 16
    return evenly_spaced(values) or (whole(values) and values.size >= 8 and (falls == 0 or wraps))


def monotone(values: Values) -> bool:
    """Whether they never rise or never fall."""
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def evenly_spaced(values: Values) -> bool:
    """Whether they rise or fall in equal steps, up to rounding."""
    steps = np.diff(values)
    return bool(steps.size and steps[0] and np.allclose(steps, steps[0], rtol=0.02, atol=0))


def smooth(values: Values) -> bool:
    """Whether four values follow each other in about equal steps, or by about equal factors."""
    if values.size < 4:
        return False
    falling = values if abs(values[0]) > abs(values[3]) else values[::-1]
    a, b, c = falling[:2], falling[1:3], falling[2:]
    near = (np.abs(c - guess) <= 0.15 * np.abs(c - b) for guess in (2 * b - a, b * b / a))
    return any((fits | (c == 0)).all() for fits in near)  # A decay is soon rounded to zero.


def period(values: Values) -> int | None:
    """After how many values a count starts again, if it does."""
    values = -values if values.size > 3 and (values[1:4] < values[:3]).all() else values
    falls = values[1:] <= values[:-1]
    length = int(falls.argmax()) + 1 if falls.any() else 0
    first, second = values[:length], values[length : 2 * length]
    if length < 2 or second.size < 2 or not np.array_equal(first[: second.size], second):
        return None
    if length == 2 and first[1] - first[0] != 1:
        return None
    even = length > 2 and evenly_spaced(first)
    throughout = np.array_equal(values[length:], values[:-length])
    return length if (whole(first) or even) and (throughout or (even and length > 4)) else None


def first_run(values: Values) -> int:
    """How many values at the start are the same."""
    return int((values != values[0]).argmax()) or values.size


def in_steps(values: Values) -> bool:
    """Whether each of several values is repeated equally often before the next."""
    run = first_run(values)
    return 1 < run < values.size and np.array_equal(values, values[::run].repeat(run))


def one_shape(table: Values) -> bool:
    """Whether all rows are the same curve, but for a factor and an offset."""
    curves = table[:, :1000] - table[:, :1000].mean(axis=1, keepdims=True)
    curves = curves[curves.any(axis=1)]
    curves = curves / np.abs(curves).max(axis=1, keepdims=True)
    return bool(np.allclose(np.abs(curves), np.abs(curves[:1]), rtol=0, atol=1e-6))


def summary(value: complex, others: Values) -> str | None:
    """The name of the statistic of `others` that `value` is, to its last digit."""
    texts = map(np.format_float_positional, (value.real, value.imag))
    digit = 10.0 ** -max(len(text.partition(".")[2]) for text in texts)
    spread = others.std()
    close = min(np.clip(digit, 3e-4 * spread, 3e-3 * spread), max(digit, abs(value) / 100))
    close = max(close, min(0.501 * digit, spread / 100))  # What rounding alone explains.
    statistics = [("mean", others.mean(), close), ("sum", others.sum(), close)]
    if not np.iscomplexobj(others):
        # Of dB, the mean may be taken before the logarithm.
        statistics.append(("mean", 10 * np.log10(np.mean(10 ** (others / 10))), close))
        # Values on a coarse grid, also one in dB, tie by chance.
        fine = digit < spread / 20 and (others.min() <= 0 or measured(10 * np.log10(others)))
        if fine and np.count_nonzero(others == value) < 2:
            statistics.append(("median", np.median(others), close))
            statistics += [("maximum", others.max(), 0), ("minimum", others.min(), 0)]
    found = [name for name, x, slack in statistics if abs(value - x) <= slack]
    if not (found and value) or spread <= 1e-9 * abs(value):
        return None
    # A curve that is symmetric about its mean, such as a sine, may well end on it.
    ordered = np.sort(others)
    return None if np.allclose(ordered + ordered[::-1], 2 * value, atol=0) else found[0]


def proportional(a: Values, b: Values, slack: float = 0.02) -> bool:
    """Whether two vectors that are not flat agree up to a factor and rounding."""
    a, b = a / a.sum(), b / b.sum()
    tolerance = min(slack if a.size >= 6 else 1e-3, 2 * slack * np.ptp(b) / b.max())
    return bool(tolerance > 1e-9 and (abs(a - b) <= tolerance * (b + 0.005 * b.max())).all())


def unit_as_copy(values: Values, coefficients: Values) -> str | None:
    """The unit in which real `values` give the gains of `coefficients`, up to a factor."""
    if np.iscomplexobj(values):
        return None
    gains = np.abs(coefficients.astype(np.complex128)) ** 2
    ways = {"power": values, "amplitude": values**2, "db": 10 ** (values / 10)}
    # Two smooth real links are easily alike by chance.
    slack = 0.02 if np.iscomplexobj(coefficients) else 5e-4
    return next((unit for unit, copy in ways.items() if proportional(copy, gains, slack)), None)


def is_spectrum(values: Values, taps: Values) -> bool:
    """Whether `values` are the DFT of `taps`, in any unit and with or without an fftshift."""
    if values.size < max(taps.size, 4) or taps.size < 2 or (values.size < 8 and whole(values)):
        return False
    spectrum = np.fft.fft(taps, values.size)
    real = np.abs(values) if np.iscomplexobj(values) else values.astype(np.float64)
    return any(unit_as_copy(real, order) for order in (spectrum, np.fft.fftshift(spectrum)))
