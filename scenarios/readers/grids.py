"""Grids of people in latitude and longitude: ESRI ASCII and GeoTIFF."""

import io
import logging
from pathlib import Path

import numpy as np

from ...models.population import Grid
from ...models.support.arrays import Floats
from ...models.support.errors import InputError
from ..limits import MOST_CELLS
from .text import decode, read_bytes

TIFF_MARKS = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
NO_DATA_TAG, GEOGRAPHIC, PIXEL_IS_POINT = 42113, 2, 2
SLACK_DEG = 1e-3


def read_grid(path: Path) -> Grid:
    data = read_bytes(path)
    grid, no_data = _geotiff(path, data) if data.startswith(TIFF_MARKS) else _esri(path, decode(path, data))
    (rows, columns), people = grid.people.shape, grid.people
    pole_deg, round_deg = 90 + SLACK_DEG + grid.height_deg / 2, 360 + SLACK_DEG + grid.width_deg
    lat_fits = -pole_deg <= grid.north_deg - rows * grid.height_deg < grid.north_deg <= pole_deg
    if not (lat_fits and abs(grid.west_deg) <= 360 and 0 < columns * grid.width_deg <= round_deg):
        raise InputError(f"{path}: its extent is not in degrees; reproject it to latitude and longitude (EPSG:4326)")
    people = np.where(np.isfinite(people) & (people > 0) & ~np.isclose(people, no_data, rtol=1e-6, atol=0), people, 0)
    if not 0 < people.sum(dtype=float) < 1e30:
        raise InputError(f"{path}: no cell has any people, or some have impossibly many; check its no-data value")
    return grid._replace(people=people)


def _esri(path: Path, text: str) -> tuple[Grid, float]:
    lines = text.split("\n")
    header: dict[str, float] = {}
    for number, line in enumerate(lines, 1):
        words = line.replace(",", ".").split()
        if words and not (len(words) == 2 and words[0][0].isalpha() and words[0].lower() != "nan"):
            break
        header |= {words[0].lower(): _values(path, number, words[1])[0]} if words else {}
    try:
        width_deg, height_deg = (header["cellsize"] if "cellsize" in header else header[key] for key in ("dx", "dy"))
        west_deg = header["xllcorner"] if "xllcorner" in header else header["xllcenter"] - width_deg / 2
        south_deg = header["yllcorner"] if "yllcorner" in header else header["yllcenter"] - height_deg / 2
        rows, columns = header["nrows"], header["ncols"]
    except KeyError as error:
        raise InputError(f"{path}: not a GeoTIFF, nor an ESRI ASCII grid: its header has no {error.args[0]}") from None
    people = np.concatenate([_values(path, at, line) for at, line in enumerate(lines[number - 1 :], number)])
    if len(people) != rows * columns or rows % 1 or min(rows, columns) < 1:
        raise InputError(f"{path}: has {len(people):,} values for {rows:g} rows of {columns:g}; it may be truncated")
    grid = Grid(people.reshape(int(rows), -1), south_deg + rows * height_deg, west_deg, height_deg, width_deg)
    return grid, header.get("nodata_value", np.nan)


def _values(path: Path, number: int, line: str) -> Floats:
    try:
        return np.array(line.replace(",", ".").split(), float)
    except ValueError:
        raise InputError(f"{path}, line {number}: should hold only numbers") from None


def _geotiff(path: Path, data: bytes) -> tuple[Grid, float]:
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # it grumbles about no-data values that are read below
    try:
        with tifffile.TiffFile(io.BytesIO(data)) as file:
            page, keys = file.pages.first, file.geotiff_metadata or {}
            if page.size > MOST_CELLS:
                raise ValueError(f"it has over {MOST_CELLS:,} cells, which is past the limit; coarsen it")
            people, no_data = np.squeeze(page.asarray()), float(page.tags.valueof(NO_DATA_TAG, "nan"))
    except Exception as error:  # a damaged file can fail in any of the codecs
        raise InputError(f"{path}: not a readable TIFF: {error}") from None
    try:
        width_deg, height_deg, _ = keys["ModelPixelScale"]
        column, row, _, lon_deg, lat_deg, _ = keys["ModelTiepoint"]
    except (KeyError, ValueError, TypeError):
        raise InputError(f"{path}: a TIFF with no place on the Earth; export it as a north-up GeoTIFF") from None
    if keys.get("GTModelTypeGeoKey", GEOGRAPHIC) != GEOGRAPHIC or people.ndim != 2:
        raise InputError(f"{path}: should have one band, in latitude and longitude (EPSG:4326); convert it")
    half = 0.5 * (keys.get("GTRasterTypeGeoKey") == PIXEL_IS_POINT)
    north_deg, west_deg = lat_deg + (row + half) * height_deg, lon_deg - (column + half) * width_deg
    return Grid(people, north_deg, west_deg, height_deg, width_deg), no_data
