"""The scripts that fit the engine's models, and the recordings that they learn from."""
