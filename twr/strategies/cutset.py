"""The cut-set bound on every strategy with two phases: DF without its limit on the sum."""

from twr.strategies import df
from twr.strategies.definition import Look, Strategy

_LOOK = Look("Cut-set bound", "#000000", (0, (1, 1.5)))

STRATEGY = Strategy("cutset", _LOOK, df.PHASES, df.LIMITS_WITHOUT_SUM, df.METHODS)
