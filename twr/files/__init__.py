"""Channel and allocation files. Only the names in `__all__` are public."""

from twr.files.loading import load, load_snapshots

__all__ = ["load", "load_snapshots"]
