"""Faults, mains, filters and resampling."""
