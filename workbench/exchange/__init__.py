"""Moves runs in and out of a study as tables."""
