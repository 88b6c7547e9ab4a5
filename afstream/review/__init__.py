"""Correct results: edits in, reviewed tables out. The automatic ones are kept beside them."""
