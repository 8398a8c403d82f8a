"""Whether a workspace's gains were computed from its coefficients, as in g = abs(h).^2 / N0."""

from itertools import islice

import numpy as np

from twr.files.doubt import Doubt
from twr.files.patterns import proportional, unit_as_copy
from twr.files.tree import Struct, Values
from twr.files.vectors import MOST_COMPARED, MOST_VECTORS, Vector, beside, columns_of

Pairs = list[tuple[Vector, Vector]]
"""The g and the h of each terminal."""

_FAR_APART = 1e6
_OTHER_FORM = (
    "h1 and h2 seem to be the uplinks g1 and g2 in another form. "
    "If they are the downlinks, say so with --down1 h1 --down2 h2"
)


class NoiseDoubt(Doubt):
    """The file holds a link both as coefficients and as gains over the noise."""


def computed(table: Struct, pairs: Pairs, units: str | None) -> bool:
    """Whether each g is its h over a noise. It is a `Doubt` if they are related in another way."""
    if any(g.leaf.dims != h.leaf.dims or "tilde" in h.name for g, h in pairs):
        return False
    values = [(g.values, h.values) for g, h in pairs]
    g, h = _joined(pairs)
    real = not (np.iscomplexobj(g) or np.iscomplexobj(h))
    # In one unit, the h may be true downlinks of the same shape, but not far weaker ones.
    stated = units or all(g.said.unit == h.said.unit == "db" for g, h in pairs)
    if real and (stated or all(proportional(*pair) for pair in values)):
        if g.sum() > _FAR_APART * h.sum() and not stated:
            raise Doubt(_OTHER_FORM)
        return False
    # Flat links have no shape to compare, but the same noise divides both.
    both = None if real or g.size < 4 else unit_as_copy(g, h)
    noises = [] if real else _noises(table, values)
    copies = [unit_as_copy(*pair) or both or _unit_over(noises, *pair) for pair in values]
    if copies == [units or gain.said.unit or "power" for gain, _ in pairs]:
        return True
    # Smooth real curves are easily alike by chance, so both terminals must agree on the unit.
    ways = (copies, [unit_as_copy(h, g) for g, h in values])
    related = any(first and first == second if real else first or second for first, second in ways)
    unlike = np.iscomplexobj(h) != np.iscomplexobj(g) and not units and _factor(g, h) > _FAR_APART
    if unlike or (g.size > 6 and related):
        raise Doubt(_OTHER_FORM)
    return False


def over_noise(pairs: Pairs, units: str | None) -> bool:
    """Whether the g are so far above their h that a noise power has divided them."""
    return (units or pairs[0][0].said.unit or "power") == "power" and _factor(*_joined(pairs)) > 2


def check_noise(root: Struct, h: Vector) -> None:
    """Coefficients must not pass for gains over the noise if the file holds those gains too."""
    if h.said.link not in (None, "h1") or len(h.leaf.dims) != 1:
        return
    others = (v for v in beside(root, h) if v.leaf.dims == h.leaf.dims)
    for g in islice(others, MOST_COMPARED):
        if (x := g.reals) is None or not np.iscomplexobj(h.values):
            continue
        if _factor(x, h.values) > _FAR_APART and unit_as_copy(x, h.values) == "power":
            raise NoiseDoubt(
                f"{g.label} is {h.label} over a noise, so only {h.label} needs --noise",
                "Give that noise",
            )


def _joined(pairs: Pairs) -> tuple[Values, Values]:
    (g1, h1), (g2, h2) = pairs
    return np.concatenate([g1.values, g2.values]), np.concatenate([h1.values, h2.values])


def _factor(g: Values, h: Values) -> float:
    return float(np.abs(g).sum() / (np.abs(h.astype(complex)) ** 2).sum())


def _noises(table: Struct, values: list[tuple[Values, Values]]) -> list[Values]:
    """What may be the noise on each subcarrier: another vector, or a ratio that the links share."""
    (g1, h1), (g2, h2) = values
    others = (v for v in columns_of("", table) if not v.said.link and v.leaf.size == g1.size)
    noises = [x for v in islice(others, MOST_VECTORS) if (x := v.reals) is not None]
    noises += [10 ** (x / 10) for x in noises]
    first, second = np.abs(h1) ** 2 / g1, np.abs(h2) ** 2 / g2
    if g1.size > 2 and proportional(first, second) and not proportional(g1, g2):
        noises.append(first)
    return noises


def _unit_over(noises: list[Values], g: Values, h: Values) -> str | None:
    """The unit in which `g` gives the gains of `h` over one of these noises."""
    return next(filter(None, (unit_as_copy(g, h / np.sqrt(noise)) for noise in noises)), None)
