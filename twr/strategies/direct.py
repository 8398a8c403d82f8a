"""The terminals take turns on the direct link, and the relay stays out of it."""

from twr.strategies.definition import Look, Strategy
from twr.strategies.protocol import declare

STRATEGY = Strategy(
    "direct",
    Look("Direct link", "#888888", (0, (4, 2, 1, 2, 1, 2))),
    *declare(
        ["1", "2"],
        {
            "direct12": "R12 <= C(1, direct12)",
            "direct21": "R21 <= C(2, direct21)",
        },
    ),
)
