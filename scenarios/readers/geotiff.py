"""A GeoTIFF in latitude and longitude, a tile or a strip at a time."""

import logging
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...models.support.arrays import Floats
from ...models.support.errors import InputError
from ..limits import MOST_BYTES, MOST_CELLS
from .blocks import BLOCK_CELLS, WINDOWS_NAN, Gatherer
from .notices import warn

TIFF_MARKS = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
NO_DATA_TAG, GEOGRAPHIC, PIXEL_IS_POINT, GREENWICH, DEGREE = 42113, 2, 2, 8901, (9102, 9122)
READ_BYTES = 16_000_000


def read_geotiff(path: Path, file: IO[bytes]) -> Gatherer:
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # it grumbles about no-data values that are read below
    try:
        with tifffile.TiffFile(file, name=path.name) as tiff:
            page, keys = tiff.pages.first, tiff.geotiff_metadata or {}
            shape = page.imagelength, page.imagewidth
            corner_deg, cell_deg = _placement(path, keys)
            if page.size != math.prod(shape) or np.dtype(page.dtype).kind not in "biuf" or page.dtype is None:
                raise InputError(f"{path}: should have one band of numbers; convert it")
            no_data = WINDOWS_NAN.sub("nan", str(page.tags.valueof(NO_DATA_TAG, "nan"))).replace(",", ".")
            gatherer = Gatherer(path, shape, corner_deg, cell_deg, float(no_data.strip() or "nan"))
            for row, column, block in _blocks(path, tiff.filehandle, page):
                gatherer.add(row, column, block)
            if _has_second_image(tiff, page):
                warn(path, "holds several images, of which the first is read; export the one that you want")
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail in any of the codecs
        raise InputError(f"{path}: not a readable TIFF: {error}") from None
    return gatherer


def _placement(path: Path, keys: Mapping[str, Any]) -> tuple[tuple[float, float], tuple[float, float]]:
    """The north-west corner, and a cell's height and width."""
    match keys:
        case {"ModelPixelScale": [width_deg, height_deg, _], "ModelTiepoint": [column, row, _, lon_deg, lat_deg, _]}:
            pass
        case {"ModelTransformation": [[width_deg, 0, _, lon_deg], [0, down_deg, _, lat_deg], *_]}:
            column, row, height_deg = 0, 0, -down_deg
        case _:
            raise InputError(f"{path}: a TIFF with no place on the Earth; export it as a north-up GeoTIFF")
    in_degrees = keys.get("GeogAngularUnitsGeoKey", DEGREE[0]) in DEGREE
    from_greenwich = keys.get("GeogPrimeMeridianGeoKey", GREENWICH) == GREENWICH or not keys.get(
        "GeogPrimeMeridianLongGeoKey", 1
    )
    if keys.get("GTModelTypeGeoKey", GEOGRAPHIC) != GEOGRAPHIC or not (in_degrees and from_greenwich):
        raise InputError(f"{path}: should be in latitude and longitude (EPSG:4326); convert it")
    half = 0.5 * (keys.get("GTRasterTypeGeoKey") == PIXEL_IS_POINT)
    return (lat_deg + (row + half) * height_deg, lon_deg - (column + half) * width_deg), (height_deg, width_deg)


def _blocks(path: Path, handle: Any, page: Any) -> Iterator[tuple[int, int, Floats]]:
    """Each block, after its first row and column."""
    rows, columns, ends = page.imagelength, page.imagewidth, np.add(page.dataoffsets, page.databytecounts, dtype=float)
    if len(ends) < math.prod(page.chunked) or ends.max() > handle.size:
        raise InputError(f"{path}: the TIFF is truncated; fetch it again")
    if page.is_final:  # stored as it is, perhaps in one strip
        handle.seek(page.dataoffsets[0])
        for row in range(0, rows, step := max(1, BLOCK_CELLS // columns)):
            count = min(step, rows - row) * columns
            yield row, 0, handle.read_array(page.parent.byteorder + page.dtype.char, count).reshape(-1, columns)
        return
    if math.prod(page.chunks) > MOST_CELLS or max(page.databytecounts) > MOST_BYTES:
        raise InputError(f"{path}: one of its strips has over {MOST_CELLS:,} cells, which is past the limit; tile it")
    for block, (_, _, row, column, _), _ in page.segments(maxworkers=1, buffersize=READ_BYTES):
        if block is not None:  # a sparse file leaves out its empty tiles
            yield row, column, block[0, :, :, 0]


def _has_second_image(tiff: Any, first: Any) -> bool:
    """Other than an overview or a mask."""
    try:
        second = tiff.pages[1]
    except IndexError:
        return False
    return bool(second.shape == first.shape and not second.is_mask)
