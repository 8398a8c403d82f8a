"""Amplify-and-forward with the signal model's amplification, and each budget spread evenly."""

from dataclasses import replace

from twr.strategies import af_equal, af_exact
from twr.strategies.definition import Look

STRATEGY = replace(
    af_equal.STRATEGY,
    name="af-exact-equal",
    look=Look("AF, exact gain, equal power", "#A6761D", (0, (3, 2))),
    formula=af_exact.STRATEGY.formula,
)
