"""Place the relay by bisection on the derivative of the mean rate in its position."""

import matplotlib.pyplot as plt
import numpy as np

import twr

EXPONENT, POWER = 3, (64, 4, 16)  # Terminal 2 has far less power than terminal 1.
fades = twr.channels.rayleigh(16, snr_db=0, seed=0, size=200)


def rate_and_slope(x):
    gain1, gain2 = fades.up1 * x**-EXPONENT, fades.up2 * (1 - x) ** -EXPONENT
    solved = twr.solve_batch(twr.Channel(gain1, gain2), POWER)
    d = solved.derivatives
    # The chain rule. Each gain serves an uplink and a downlink.
    slopes = EXPONENT * ((d.up2 + d.down2) * gain2 / (1 - x) - (d.up1 + d.down1) * gain1 / x)
    return solved.r12.mean(), slopes.sum(axis=1).mean()


figure, ax = plt.subplots(layout="constrained")
places = np.linspace(0.3, 0.95, 27)
ax.plot(places, [rate_and_slope(x)[0] for x in places], color="grey", label="Mean rate")
low, high, near = 0.0, 1.0, np.array([-0.04, 0.04])
for step in range(7):
    x = (low + high) / 2
    rate, slope = rate_and_slope(x)
    low, high = (x, high) if slope > 0 else (low, x)
    ax.plot(x + near, rate + slope * near, "C0", linewidth=1)
    ax.plot(x, rate, "C0o", label=None if step else "Steps, with their derivatives")
ax.plot(x, rate, "C3*", markersize=14, label=f"Best position, {x:.2f}")
ax.set_xlabel("Relay position (0 at terminal 1, 1 at terminal 2)")
ax.set_ylabel("Mean $R_{12} = R_{21}$ (bits per channel use)")
ax.legend(frameon=False)
figure.savefig("placement.png")
