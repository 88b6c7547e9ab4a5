"""Fetch the public recordings from their sources, and lay them out for `fitting.records`."""
