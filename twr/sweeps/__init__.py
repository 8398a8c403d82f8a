"""Monte Carlo sweeps: an objective over SNR, power, relay position and rho, on seeded fades."""

from twr.sweeps.front import sweep

__all__ = ["sweep"]
