"""The problems of `twr`, stated for general solvers."""

from twr_reference.dispatch import available, solve, solvers
from twr_reference.result import Result

__all__ = ["Result", "available", "solve", "solvers"]
