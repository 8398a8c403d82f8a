"""Seeded hard problems, each checked without trust in the solver."""
