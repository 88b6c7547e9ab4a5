"""From tables of beats and windows to alerts, minutes, episodes and the summary. NumPy only."""
