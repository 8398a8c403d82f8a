"""Energy efficiency against rate on one channel, and the most efficient point of each protocol."""

import matplotlib.pyplot as plt
import numpy as np

import twr

CIRCUIT = 8  # The power that the electronics draw, in the unit of the budgets.
PROTOCOLS = {"df": "DF", "tdbc": "TDBC", "four-phase": "Four-phase DF", "direct": "No relay"}

channel = twr.channels.rayleigh(16, snr_db=10, seed=0, direct_snr_db=-3)
totals = np.geomspace(0.01, 2000, 120)

figure, ax = plt.subplots(layout="constrained")
for (name, label), dashes in zip(PROTOCOLS.items(), ["-", "--", "-.", ":"], strict=True):
    rates = twr.solve_batch(channel, total=totals, strategy=name, objective=twr.SumRate()).value
    (line,) = ax.plot(rates, rates / (totals + CIRCUIT), dashes, label=label)
    best = twr.solve(channel, strategy=name, objective=twr.Efficiency(CIRCUIT))
    ax.plot(best.r12 + best.r21, best.value, "o", color=line.get_color())
ax.plot([], [], "ko", label="Most efficient")
ax.set_xlabel("Sum rate (bits per channel use)")
ax.set_ylabel("Energy efficiency (bits per channel use per unit of power)")
ax.set(xlim=(0, 80), ylim=(0, None))
ax.grid(alpha=0.3)
ax.legend(frameon=False)
figure.savefig("efficiency.png")
