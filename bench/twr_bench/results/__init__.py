"""Saved results: their format, their folder, and the statistics drawn from them."""
