"""One-way relaying in each direction in turn. The far terminal listens to both hops."""

from twr.strategies.definition import Look, Strategy
from twr.strategies.protocol import declare

STRATEGY = Strategy(
    "four-phase",
    Look("Four-phase DF", "#999933", (0, (3, 1, 1, 1))),
    *declare(
        ["1", "relay", "2", "relay"],
        {
            "up1": "R12 <= C(1, up1)",
            "up2": "R21 <= C(3, up2)",
            "down2": "R12 <= C(1, direct12) + C(2, down2)",
            "down1": "R21 <= C(3, direct21) + C(4, down1)",
        },
    ),
)
