"""Arrays, compiled kernels, errors, settings and random streams. Nothing here knows about satellites."""
