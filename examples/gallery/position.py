"""The sum rate of every protocol against the relay's position."""

import matplotlib.pyplot as plt
import numpy as np

import twr

PROTOCOLS = {
    "hbc": "HBC",
    "tdbc": "TDBC",
    "df": "Two-phase DF",
    "four-phase": "Four-phase DF",
    "lattice": "Lattice",
    "af": "AF",
    "direct": "No relay",
}

table = twr.sweep(
    snr_db=0,  # Over the whole distance, and so on the direct link.
    position=np.linspace(0.05, 0.95, 19),
    exponent=3,
    strategy=list(PROTOCOLS),
    objective=twr.SumRate(),
    fades=200,
)

figure, ax = plt.subplots(layout="constrained")
for (name, label), marker in zip(PROTOCOLS.items(), "os^Dv<P", strict=True):
    rows = table[table.strategy == name]
    ax.plot(rows.position, rows.value, marker=marker, markersize=4, label=label)
ax.set_xlabel("Relay position (0 at terminal 1, 1 at terminal 2)")
ax.set_ylabel("Mean sum rate (bits per channel use)")
ax.set_xlim(0, 1)
ax.grid(alpha=0.3)
figure.legend(loc="outside lower center", ncols=4, frameon=False)
figure.savefig("position.png")
