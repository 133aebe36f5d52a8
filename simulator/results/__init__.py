"""Reads a run file: its summary and its tables."""
