"""Flightradar24's CSV of one flight, which has both angles in one cell, and altitudes in feet with no unit."""

from collections.abc import Iterator

from .headings import key_of
from .rows import Row, Sheet

HEADINGS = {"timestamp", "utc", "callsign", "position", "altitude"}


def with_position_split(sheet: Sheet) -> Sheet:
    """Any other sheet stays as it is."""
    return sheet._replace(rows=_split(sheet.rows))


def _split(rows: Iterator[Row]) -> Iterator[Row]:
    at = None
    for number, row in enumerate(rows):
        if number == 0 and set(keys := [key_of(cell) for cell in row.cells]) >= HEADINGS:
            at, cells = keys.index("position"), [*row.cells]
            cells[keys.index("altitude")], cells[at] = "Altitude (ft)", "Latitude,Longitude"
            row = row._replace(cells=cells)
        if at is not None and at < len(row.cells):
            lat, _, lon = row.cells[at].partition(",")
            row = row._replace(cells=[*row.cells[:at], lat.strip(), lon.strip(), *row.cells[at + 1 :]])
        yield row
