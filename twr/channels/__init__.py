"""Random channels. A link's mean gain is 10^(snr_db/10), so a budget of N gives that SNR."""

from twr.channels.fading import MODELS, draw, rayleigh

__all__ = ["MODELS", "draw", "rayleigh"]
