"""Compare results with reference annotations, in the manner of ANSI/AAMI EC57."""
