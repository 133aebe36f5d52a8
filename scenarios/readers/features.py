"""The points of GeoJSON, KML and GPX, and their timed lines. All other features are left out, and counted."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ...models.support.errors import InputError, some_of
from .headings import key_of
from .nested import keyed, unmarked
from .rows import WITHIN, Record, Row, Sheet, flat, from_records
from .timed_lines import TimedPoint, geojson_line, gpx_line, kml_line

ALONG = ", point "
NAMING = "name", "id", "callsign", "mmsi", "icao24"
KML_SHAPES = "LineString", "Polygon", "LinearRing", "Track", "Model"
GPX_SHAPES = {"trk": "track", "rte": "route"}


class Feature(NamedTuple):
    place: str
    properties: dict[str, Any]
    points: list[tuple[Any, Any]]
    """Longitude and latitude."""
    shape: str
    """What it is, if it has no point."""
    line: Sequence[TimedPoint] = ()


def is_from_line(row: Row) -> bool:
    return ALONG in row.place and row.place[-1].isdecimal()


def is_feature(item: Any) -> bool:
    return isinstance(item, dict) and item.get("type") == "Feature"


def geojson_sheet(path: Path, name: str, items: Sequence[Any]) -> Sheet:
    features = []
    for number, item in enumerate(items, 1):
        place, item = f"record {number}", item if isinstance(item, dict) else {}
        if [unmarked(key) for key in item].count("geometry") > 1:
            raise InputError(f"{path}, {place}: has two geometries")
        geometry, properties = item.get("geometry"), item.get("properties")
        shape = str(geometry.get("type")) if isinstance(geometry, dict) else "no geometry"
        points = list(_points(f"{path}, {place}", geometry))
        properties = properties if isinstance(properties, dict) else {}
        features.append(
            Feature(place, properties, points, shape, geojson_line(f"{path}, {place}", geometry, properties))
        )
    return _sheet(path, name, features)


def _points(where: str, geometry: Any) -> Iterator[tuple[Any, Any]]:
    match geometry:
        case {"type": "Point", "coordinates": [] | None}:
            pass
        case {"type": "Point", "coordinates": [lon, lat, *_]} if "coordinates" not in map(
            unmarked, geometry.keys() - {"coordinates"}
        ):
            yield lon, lat
        case {"type": "MultiPoint", "coordinates": list(points)}:
            for point in points:
                yield from _points(where, {"type": "Point", "coordinates": point})
        case {"type": "GeometryCollection", "geometries": list(parts)}:
            for part in parts:
                yield from _points(where, part)
        case {"type": "Point" | "MultiPoint"}:
            raise InputError(f"{where}: its Point should have one longitude and one latitude")


def kml_sheet(path: Path, root: Element) -> Sheet:
    features = []
    for number, mark in enumerate(root.iter("Placemark"), 1):
        place, points = f"placemark {number}", []
        for each in mark.iterfind(".//Point/coordinates"):
            parts = [part.strip() for part in (each.text or "").split(",")]
            if not 2 <= len(parts) <= 3 or any(re.search(r"\s", part) for part in parts):
                raise InputError(f"{path}, {place}: its Point should have one longitude and one latitude")
            points.append((parts[0], parts[1]))
        data = [
            (each.get("name", ""), each.findtext("value", each.text))
            for tag in ("Data", "SimpleData")
            for each in mark.iter(tag)
        ]
        own = {"name": mark.findtext("name"), "time": mark.findtext("TimeStamp/when")}
        properties = {key: value for key, value in own.items() if value}
        properties |= keyed([(f"data {key}" if key.lower() in properties else key, value) for key, value in data])
        shape = next((each.tag for each in mark.iter() if each.tag in KML_SHAPES), "no geometry")
        features.append(Feature(place, properties, points, shape, kml_line(f"{path}, {place}", mark)))
    links = [Feature("a link", {"name": each.findtext("name")}, [], "NetworkLink") for each in root.iter("NetworkLink")]
    return _sheet(path, "", features + links)


def gpx_sheet(path: Path, root: Element) -> Sheet:
    features = []
    for number, each in enumerate((each for each in root if each.tag in ("wpt", *GPX_SHAPES)), 1):
        points = [(each.get("lon"), each.get("lat"))] if each.tag == "wpt" else []
        properties = keyed([(child.tag, child.text) for child in each if not len(child)])
        features.append(
            Feature(f"{each.tag} {number}", properties, points, GPX_SHAPES.get(each.tag, ""), gpx_line(each))
        )
    return _sheet(path, "", features)


def _sheet(path: Path, name: str, features: Sequence[Feature]) -> Sheet:
    sheet = _of_records(path, name, features, [[*_of_points(each)] for each in features])
    if not any(each.line for each in features):
        return sheet
    records = [[*(_of_line(each) if each.line else _of_points(each, timeless=True))] for each in features]
    return sheet._replace(with_lines=_of_records(path, name, features, records))


def _of_points(feature: Feature, timeless: bool = False) -> Iterator[Record]:
    """Beside tracks, a point is a fixed place, whenever it was marked."""
    properties = _of_the_whole(feature) if timeless else feature.properties
    for lon, lat in feature.points:
        yield feature.place, {"lat": lat, "lon": lon} | flat(properties, f"properties{WITHIN}")


def _of_line(feature: Feature) -> Iterator[Record]:
    properties = _of_the_whole(feature)
    if not any(value and key_of(key) in NAMING for key, value in properties.items()):
        properties["name"] = feature.place
    shared = flat(properties, f"properties{WITHIN}")
    for number, (lon, lat, altitude_m, time) in enumerate(feature.line, 1):
        yield (
            f"{feature.place}{ALONG}{number}",
            {"lat": lat, "lon": lon, "time": time, "altitude_m": altitude_m} | shared,
        )


def _of_the_whole(feature: Feature) -> dict[str, Any]:
    """Its properties, but for its times and its lists of a value for each point."""
    items = feature.properties.items()
    return {key: value for key, value in items if not (isinstance(value, list | dict) or "time" in key.lower())}


def _of_records(path: Path, name: str, features: Sequence[Feature], by_feature: Sequence[list[Record]]) -> Sheet:
    records = [record for each in by_feature for record in each]
    others = [
        f"{each.properties.get('name') or each.place} ({each.shape})"
        for each, own in zip(features, by_feature, strict=True)
        if not own
    ]
    if others and not records:
        return Sheet(name, iter(()), [f"none of its features is a point: {some_of(others)}"])
    remark = f"left out {len(others):,} of {len(features):,} features, which are not points: {some_of(others)}"
    return Sheet(name, from_records(path, records), [remark] if others else [])
