"""Place rows of samples in time, by the clock or counter that came with them."""
