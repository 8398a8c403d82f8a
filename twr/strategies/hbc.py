"""Hybrid broadcast: the phases of TDBC, and also the one of DF in which both terminals send."""

from twr.strategies.definition import Look, Strategy
from twr.strategies.protocol import declare

STRATEGY = Strategy(
    "hbc",
    Look("HBC", "#882255", (0, (8, 2, 2, 2))),
    *declare(
        ["1", "2", "1 and 2", "relay"],
        {
            "up1": "R12 <= C(1, up1) + C(3, up1)",
            "up2": "R21 <= C(2, up2) + C(3, up2)",
            "sum": "R12 + R21 <= C(1, up1) + C(2, up2) + C(3, up1 + up2)",
            "down2": "R12 <= C(1, direct12) + C(4, down2)",
            "down1": "R21 <= C(2, direct21) + C(4, down1)",
        },
    ),
)
