"""A region from a GeoJSON file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...models.geometry.regions import Polygons
from ...models.support.arrays import Floats
from ...models.support.errors import InputError, some_of
from .documents import check_in_degrees
from .nested import parse_json
from .notices import announce, counted, warn
from .positions import extent_of
from .text import read_text


def read_polygons(path: Path) -> Polygons:
    document = parse_json(path, read_text(path, "polygons in GeoJSON"))
    check_in_degrees(path, document)
    others: list[str] = []
    polygons = [[_ring(path, ring) for ring in rings] for rings in _polygons(document, others)]
    if not polygons:
        raise InputError(f"{path}: holds no GeoJSON Polygon or MultiPolygon, so it gives no region")
    if others:
        warn(path, f"left out {counted(len(others), 'shape')} with no area: {some_of(dict.fromkeys(others))}")
    lon_deg, lat_deg = np.vstack([rings[0] for rings in polygons]).T
    announce(path, f"{counted(len(polygons), 'polygon')}; {extent_of(lat_deg, lon_deg)}")
    return Polygons(polygons)


def _polygons(node: Any, others: list[str]) -> Iterator[list[Any]]:
    match node:
        case {"type": "Polygon", "coordinates": [_, *_] as rings}:
            yield rings
        case {"type": "MultiPolygon", "coordinates": [_, *_] as parts}:
            for rings in parts:
                yield from _polygons({"type": "Polygon", "coordinates": rings}, others)
        case {"features": list(parts)} | {"geometries": list(parts)} | list(parts):
            for part in parts:
                yield from _polygons(part, others)
        case {"geometry": geometry}:
            yield from _polygons(geometry, others)
        case _:
            others.append(str(node.get("type"))[:30] if isinstance(node, dict) else "no geometry")


def _ring(path: Path, corners: Any) -> Floats:
    try:
        ring = np.array([corner[:2] for corner in corners if isinstance(corner, list)], float)
    except (TypeError, ValueError, OverflowError):
        ring = np.empty(0)
    if ring.shape[1:] != (2,) or len(ring) < 3 or len(ring) != len(corners) or not (np.abs(ring) <= (360, 90)).all():
        raise InputError(f"{path}: each ring should have three or more corners, as [longitude, latitude] in degrees")
    return ring
