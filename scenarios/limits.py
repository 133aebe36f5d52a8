"""How much input is taken. Each is far above real use, so that what is past one is a mistake or a trap."""

MOST_BYTES = 500_000_000
"""Of a file, and of what it unpacks to. A grid that is read in blocks is held to its number of cells."""
MOST_NESTING = 100
MOST_NODES = 10_000_000
"""Objects and lists of a JSON file, or elements of an XML file."""
MOST_CELLS = 100_000_000
"""Of a table. A population grid with more is coarsened as it is read."""
MOST_GRID_CELLS = 2_000_000_000
MOST_SATELLITES = 500_000
MOST_LOCATIONS = 2_000_000
"""And rows of any table."""
MOST_STEPS = 10_000_000
