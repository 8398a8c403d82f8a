"""Rates and bounds in plain NumPy, which share no arithmetic with the compiled solvers."""
