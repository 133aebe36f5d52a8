"""Writes a run's tables to files that other programs read."""
