"""The benchmark harness behind the `twr-bench` command."""
