"""From beats and windows to minutes, episodes, alerts and the summary. No signal is read here."""
