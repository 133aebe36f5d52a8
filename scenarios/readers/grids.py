"""Where people live, from a GeoTIFF, an ESRI ASCII grid or a table of points."""

import io
import math
import re
from pathlib import Path

import numpy as np

from ...models.population import Cells, Grid
from ...models.support.arrays import Floats
from ...models.support.errors import InputError
from .blocks import Gatherer
from .esri import is_esri, read_esri
from .files import head_of, opened, read_whole
from .geotiff import TIFF_MARKS, read_geotiff
from .headings import Headings, by_name, last_key
from .notices import announce, counted, extent
from .numbers import number
from .places import PLACE
from .positions import coordinates, extent_of
from .tables import NoTable, Source, read_table

FORMATS = "a GeoTIFF, an ESRI ASCII grid, or a table with the columns lat, lon and population"
PEOPLE = "population", "pop", "people", "populationcount", "popcount", "inhabitants", "z", "value", "count", "weight"
WIDEST_CELL_DEG = 5


def read_grid(path: Path) -> Grid | Cells:
    with opened(path, FORMATS) as file:
        head, gatherer = head_of(file), None
        if head.startswith(TIFF_MARKS):  # read out of order, which is slow inside an archive
            gatherer = read_geotiff(
                path, file if isinstance(file, io.BufferedReader) else io.BytesIO(read_whole(path, file))
            )
        elif is_esri(head):
            gatherer = read_esri(path, file)
    return _points(path) if gatherer is None else _finished(path, gatherer)


def _total(path: Path, people: Floats) -> str:
    with np.errstate(over="ignore"):
        total = people.sum(dtype=float)
    if not 0 < total < 1e30:
        raise InputError(f"{path}: no cell has any people, or some have impossibly many; check its no-data value")
    return f"{total:,.0f} people"


def _finished(path: Path, gatherer: Gatherer) -> Grid:
    grid, (rows, columns), merged = gatherer.grid, gatherer.shape, gatherer.merged
    south_deg, east_deg = (
        grid.north_deg - rows * grid.height_deg / merged,
        grid.west_deg + columns * grid.width_deg / merged,
    )
    cells = f"{rows:,} by {columns:,} cells" + (f", joined {merged} by {merged}" if merged > 1 else "")
    announce(
        path, f"{_total(path, grid.people)} in {cells}; {extent(south_deg, grid.north_deg, grid.west_deg, east_deg)}"
    )
    return grid


def _people(headings: Headings) -> list[int]:
    """Such as pop_2020; or else Z, which may be a height; or else a third column with a year, such as ken_2020."""
    named = by_name(PEOPLE[:6])(headings) or [
        at for at, each in enumerate(headings) if last_key(each).startswith("pop")
    ]
    dated = [at for at, each in enumerate(headings) if len(headings) == 3 and re.search(r"\D(19|20)\d\d$", each)]
    return named or by_name(PEOPLE)(headings) or dated


def _points(path: Path) -> Cells:
    """Points on a lattice are the centres of its cells. Other points, and towns with names, stand for themselves."""
    wanted = {**PLACE, "population": _people}, ("lat", "lon", "population")
    try:
        table = read_table(Source(path), *wanted)
    except NoTable:
        try:
            if ".xyz" not in map(str.lower, path.suffixes):
                raise
            table = read_table(Source(path, {"lon": 1, "lat": 2, "population": 3}), *wanted)
        except NoTable:
            raise InputError(f"{path}: found no grid of people; give {FORMATS}") from None
    lat_deg, lon_deg = coordinates(table)
    texts = ["" if text.lower() in ("nan", "na", "-nan") else text for text in table.texts("population")]
    people = table.parsed("population", texts, lambda text: number(text, table.decimal_mark), default=0).clip(0)
    named = table.columns.get("name") != table.columns.get("id") and "name" in table.columns
    fills_a_box = 4 <= len(people) == len(set(lat_deg)) * len(set(lon_deg))
    size_deg = 0 if named and not fills_a_box else _lattice_deg(lat_deg, lon_deg)
    cells = f"{counted(len(people), 'cell')} of {size_deg:.4g}°" if size_deg else counted(len(people), "point")
    table.announce(f"{_total(path, people)} in {cells}", extent_of(lat_deg, lon_deg))
    return Cells(people, lat_deg + size_deg / 2, lon_deg - size_deg / 2, size_deg)


def _lattice_deg(lat_deg: Floats, lon_deg: Floats) -> float:
    """The side of the square cells whose centres these are, or 0."""
    gaps_deg = np.concatenate([np.diff(np.unique(each.round(6))) for each in (lat_deg, lon_deg)])
    size_deg = float(gaps_deg.min(initial=math.inf))
    if size_deg > WIDEST_CELL_DEG:
        return 0
    near = gaps_deg[gaps_deg < 10.5 * size_deg] / size_deg  # rounding blurs the wider gaps
    return size_deg if np.allclose(near, near.round(), atol=0.05, rtol=0) else 0
