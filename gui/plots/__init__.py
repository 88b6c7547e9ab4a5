"""The trend, the signal at the cursor and the spectrogram."""
