"""What keeps Newton's method safe on a dual with kinks. Near an ordinary optimum none of it acts.

| Module       | The trouble that it meets                                                   |
| ------------ | --------------------------------------------------------------------------- |
| `trust`      | The derivatives do not see that a subcarrier is about to change hands.      |
| `linesearch` | A step overshoots, or passes a kink.                                        |
| `orders`     | The wrong terminal is first, or ties leave one short whichever is first.    |
| `brackets`   | At low SNR the relay's dual is nearly a polygon.                            |
| `pacing`     | t and the phases chase each other's errors.                                 |
| `advance`    | Chooses among the above for each step.                                      |
| `limits`     | A flow is dead, or a number does not fit a double.                          |
"""
