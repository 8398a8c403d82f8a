"""Numbers as a reader wants them."""

import math
from collections.abc import Sequence

from twr_bench.results.growth import Growth
from twr_bench.results.stats import Fit

NOTHING = "–"


def figure(value: float) -> str:
    """Three significant digits, with no exponent for large numbers."""
    if not math.isfinite(value):
        return NOTHING
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:#.3g}"


def count(value: float) -> str:
    return f"{value:,.0f}" if math.isfinite(value) else NOTHING


def seconds(value: float) -> str:
    if not math.isfinite(value):
        return NOTHING
    scale, unit = (1, "s") if value >= 0.9995 else (1e3, "ms") if value >= 9.995e-4 else (1e6, "µs")
    return f"{figure(value * scale)} {unit}"


def error(value: float) -> str:
    return "0" if value == 0 else f"{value:.1e}"


def share(count: int, total: int) -> str:
    """A percentage that reads 0 or 100 only if it is."""
    if total == 0:
        return NOTHING
    percent = 100 * count / total
    return f"{percent if count in (0, total) else min(max(percent, 1), 99):.0f}%"


def percent(share: float) -> str:
    """A share of the optimum. One that would round to 100% reads as above 99.99%."""
    if not math.isfinite(share):
        return NOTHING
    return ">99.99%" if share > 0.9999 else f"{share:.2%}"


def level(tol: float) -> str:
    """A tolerance as it is typed: 1e-6."""
    digits, _, power = f"{tol:e}".partition("e")
    return f"{float(digits):g}e{int(power)}"


def faster(ratio: float) -> str:
    """A speed-up with its direction."""
    if not 0 < ratio < math.inf:
        return NOTHING
    return f"{figure(max(ratio, 1 / ratio))} times {'faster' if ratio >= 1 else 'slower'}"


def power(fit: Fit) -> str:
    return f"N^{fit.exponent:z.2f}"


def exponent(fit: Fit | None) -> str:
    if fit is None:
        return NOTHING
    return f"{fit.exponent:z.2f} ({fit.low:z.2f} to {fit.high:z.2f})"


def caveat(growth: Growth) -> str:
    """What follows an exponent that does not come from whole solves of every instance."""
    return f" ({growth.family} only)" if growth.family else " (extrapolated)" * growth.extrapolated


def span(fit: Fit) -> str:
    return f"{fit.smallest:,} to {fit.largest:,}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
