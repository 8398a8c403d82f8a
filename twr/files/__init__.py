"""Channel and allocation files."""
