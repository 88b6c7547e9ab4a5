"""Sample entropy and approximate entropy, counted exactly."""
