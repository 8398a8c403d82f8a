"""The same problems as `twr` solves, stated for general solvers."""
