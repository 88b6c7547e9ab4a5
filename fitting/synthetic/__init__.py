"""Synthetic patients: real beat shapes, drawn at the times of real or made-up rhythms."""
