"""Readers of the files that users bring. Each tells the format from the content."""
