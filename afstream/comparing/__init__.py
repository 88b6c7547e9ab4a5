"""Ranges and episodes of one result: pure functions, quick enough for the window."""
