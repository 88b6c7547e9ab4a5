"""From what the stages found to beats, windows and provisional readings."""
