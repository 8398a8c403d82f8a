"""Monte Carlo sweeps: rates over SNR, rho and strategy, averaged over seeded fades."""

from twr.sweeps.running import sweep

__all__ = ["sweep"]
