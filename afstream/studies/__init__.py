"""The five papers' experiments, on the user's own recordings.

Each of `threshold`, `parameters`, `noise`, `electrogram` and `time_frequency` is a module with a
function `run`, which writes tables and figures into a folder and returns them.
"""
