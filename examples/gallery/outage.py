"""The probability that a fade cannot carry 8 bits per channel use each way, against SNR."""

import matplotlib.pyplot as plt
import numpy as np

import twr

RATE = 8
STRATEGIES = {"df": "DF", "df-equal": "DF, equal power", "af-equal": "AF, equal power"}

table = twr.sweep(np.arange(0, 14, 1.5), strategy=list(STRATEGIES), outage=RATE, fades=10_000)

figure, ax = plt.subplots(layout="constrained")
for (name, label), marker in zip(STRATEGIES.items(), "os^", strict=True):
    rows = table[(table.strategy == name) & (table.outage > 0)]
    bars = rows.outage - rows.outage_low, rows.outage_high - rows.outage
    ax.errorbar(rows.snr_db, rows.outage, bars, marker=marker, markersize=4, capsize=2, label=label)
ax.set_xlabel("Mean SNR (dB)")
ax.set_ylabel(f"Outage probability, Pr($R_{{12}}$ < {RATE})")
ax.set(yscale="log", ylim=(1e-5, 1.5))
ax.grid(alpha=0.3)
ax.legend(frameon=False)
figure.savefig("outage.png")
