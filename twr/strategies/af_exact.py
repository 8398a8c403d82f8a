"""Amplify-and-forward with the signal model's amplification: +½ where the paper has +1."""

from dataclasses import replace

from twr.strategies import af
from twr.strategies.definition import Look

_EXACT = af.Amplifier(0.5)

STRATEGY = replace(
    af.STRATEGY,
    name="af-exact",
    look=Look("AF, exact gain", "#8C2D04", (0, (4, 1, 1, 1, 1, 1))),
    formula=_EXACT,
    surplus=_EXACT.surplus,
)
