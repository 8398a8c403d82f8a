"""The report of a run, drawn from its saved data alone."""
