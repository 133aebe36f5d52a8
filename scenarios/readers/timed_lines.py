"""The lines of GeoJSON, KML and GPX that have a time for each point, and so are tracks."""

from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ...models.support.errors import InputError

TIME_LISTS = "coordTimes", "times", "timestamps", "time", "timestamp"


class TimedPoint(NamedTuple):
    lon: Any
    lat: Any
    altitude_m: Any
    time: Any


def geojson_line(where: str, geometry: Any, properties: dict[str, Any]) -> list[TimedPoint]:
    """The times are a list among the properties, or the fourth number of each point."""
    match geometry:
        case {"type": "LineString" | "MultiLineString", "coordinates": list(points)}:
            points = _joined(points) if geometry["type"] == "MultiLineString" else points
        case _:
            return []
    inner = properties.get("coordinateProperties")
    holders = [inner, properties] if isinstance(inner, dict) else [properties]
    times = next(
        (_joined(each[key]) for each in holders for key in TIME_LISTS if isinstance(each.get(key), list)), None
    )
    if not all(isinstance(point, list) and len(point) >= 2 for point in points):
        return []
    if times is None:
        return [TimedPoint(*point[:4]) for point in points] if all(len(point) > 3 for point in points) else []
    _check_counts(where, points, times)
    return [
        TimedPoint(point[0], point[1], (point[2:] or [None])[0], at) for point, at in zip(points, times, strict=True)
    ]


def kml_line(where: str, mark: Element) -> list[TimedPoint]:
    """KML puts a track on the ground unless its altitudeMode says otherwise."""
    found, aloft = [], (mark.findtext(".//altitudeMode") or "clamp").strip() in ("absolute", "relativeToGround")
    for track in mark.iter("Track"):
        points, times = [(each.text or "").split() for each in track.iterfind("coord")], track.findall("when")
        _check_counts(where, points, times)
        for point, when in zip(points, times, strict=True):
            lon, lat, altitude_m, *_ = *point, None, None, None
            found.append(TimedPoint(lon, lat, altitude_m if aloft else None, when.text))
    return found


def gpx_line(track: Element) -> list[TimedPoint]:
    points = [
        TimedPoint(each.get("lon"), each.get("lat"), each.findtext("ele"), each.findtext("time"))
        for each in track.iter()
        if each.tag in ("trkpt", "rtept")
    ]
    return points if sum(bool(each.time) for each in points) > 1 else []


def _joined(parts: list[Any]) -> list[Any]:
    return [item for part in parts for item in (part if isinstance(part, list) else [part])]


def _check_counts(where: str, points: list[Any], times: list[Any]) -> None:
    if len(points) != len(times):
        raise InputError(f"{where}: its line has {len(points):,} points but {len(times):,} times")
