"""The result folder: writing it, opening it, and telling which recording it belongs to."""
