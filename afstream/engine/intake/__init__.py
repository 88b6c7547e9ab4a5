"""Check what the engine is given, and tell ECG leads from other channels."""
