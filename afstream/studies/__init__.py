"""The five papers' experiments, and comparisons, on the user's own recordings.

Each of `threshold`, `episodes`, `parameters`, `noise`, `electrogram`, `time_frequency` and
`comparison` is a module with a function `run`, which writes tables and figures and returns them.
"""
