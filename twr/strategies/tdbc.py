"""Time-division broadcast: the terminals take turns, and the relay answers both at once."""

from twr.strategies.definition import Look, Strategy
from twr.strategies.protocol import declare

STRATEGY = Strategy(
    "tdbc",
    Look("TDBC", "#CC79A7", (0, (5, 1.5))),
    *declare(
        ["1", "2", "relay"],
        {
            "up1": "R12 <= C(1, up1)",
            "up2": "R21 <= C(2, up2)",
            "down2": "R12 <= C(1, direct12) + C(3, down2)",
            "down1": "R21 <= C(2, direct21) + C(3, down1)",
        },
    ),
)
