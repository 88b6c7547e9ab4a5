"""The rhythm network: its material, its twin in PyTorch, and its training."""
