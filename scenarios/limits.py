"""How much input is taken. Each is far above real use, so that what is past one is a mistake or a trap."""

MOST_BYTES = 500_000_000
"""Of a file, and of what it unpacks to."""
MOST_NESTING = 100
MOST_CELLS = 100_000_000
"""Of a population grid or a sheet."""
MOST_SATELLITES = 500_000
MOST_LOCATIONS = 2_000_000
"""And rows of any table."""
MOST_STEPS = 10_000_000
