"""Users and stations from a user's file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..models.arrays import Floats
from ..models.world import Stations, Users
from .series import Names, indices
from .tables import Table, read_table

PLACE = {
    "lat": ("lat", "latitude", "latdeg", "latitudedeg", "latitudedegrees"),
    "lon": ("lon", "longitude", "lng", "long", "londeg", "longitudedeg", "longitudedegrees"),
    "name": ("name", "station", "site", "location", "city", "label", "id"),
}


USER = PLACE | {"demand_mbps": ("demandmbps", "demand", "mbps"), "tied_to": ("tiedto",)}


def read_users(path: Path, demand_mbps: float, per_location: int, stations: Sequence[str] = ()) -> Users:
    table = read_table(path, USER, ("lat", "lon"))
    demand = table.numbers("demand_mbps", 0, default=demand_mbps) * per_location
    names = table.texts("name") if "name" in table.columns else None
    return Users(*_coordinates(table), demand, indices(table, "tied_to", Names(stations)), per_location, names)


def read_stations(path: Path, antennas: int, min_elevation_deg: float) -> Stations:
    table = read_table(path, PLACE | {"antennas": ("antennas", "gateways")}, ("lat", "lon"))
    counts = table.numbers("antennas", 0, 10_000, default=antennas)
    if len(fractions := np.flatnonzero(counts % 1)):
        raise table.error(fractions[0], f"antennas = {counts[fractions[0]]:g} should be a whole number")
    names = [name or f"station{index}" for index, name in enumerate(table.texts("name"))]
    return Stations(names, *_coordinates(table), counts.astype(np.int64), min_elevation_deg)


def _coordinates(table: Table) -> tuple[Floats, Floats]:
    lat_deg, lon_deg = table.numbers("lat", -90, 90), table.numbers("lon", -180, 360)
    return lat_deg, np.where(lon_deg > 180, np.round(lon_deg - 360, 10), lon_deg)
