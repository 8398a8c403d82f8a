"""Running solvers: which problems, which solvers, the worker processes, timing and scoring."""
