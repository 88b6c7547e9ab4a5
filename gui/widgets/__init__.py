"""The parts of the window other than the plots."""
