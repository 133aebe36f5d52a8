"""Users and stations from a user's file."""

from collections.abc import Sequence

import numpy as np

from ...models.support.arrays import Floats
from ...models.support.safe_text import from_spreadsheet
from ...models.world import Stations, Users
from .series import Names, indices
from .tables import Source, Table, read_table

MOST_MBPS = 1e7
UNITS = "", "deg", "degrees", "dd"
PLACE = {
    "lat": (*(name + unit for unit in (*UNITS, "n") for name in ("lat", "latitude")), "y"),
    "lon": (*(name + unit for unit in (*UNITS, "e") for name in ("lon", "longitude", "lng", "long")), "x"),
    "name": ("name", "stationname", "sitename", "station", "site", "location", "city", "label", "title", "id"),
}
DEMAND = {"demand_mbps": ("demandmbps", "demandmbits", "demand", "mbps")}
USER = PLACE | DEMAND | {"tied_to": ("tiedto",)}


def read_users(source: Source, demand_mbps: float, per_location: int, stations: Sequence[str] = ()) -> Users:
    table = read_table(source, USER, ("lat", "lon"))
    demand = table.numbers("demand_mbps", 0, MOST_MBPS, default=demand_mbps) * per_location
    names = table.texts("name") if "name" in table.columns else None
    return Users(*coordinates(table), demand, indices(table, "tied_to", Names(stations)), per_location, names)


def read_stations(source: Source, antennas: int, min_elevation_deg: float) -> Stations:
    table = read_table(source, PLACE | {"antennas": ("antennas", "gateways")}, ("lat", "lon"))
    counts = table.numbers("antennas", 0, 10_000, default=antennas)
    if len(fractions := np.flatnonzero(counts % 1)):
        raise table.error(fractions[0], f"antennas = {counts[fractions[0]]:g} should be a whole number")
    names = [from_spreadsheet(name) or f"station{index}" for index, name in enumerate(table.texts("name"))]
    return Stations(names, *coordinates(table), counts.astype(np.int64), min_elevation_deg)


def coordinates(table: Table) -> tuple[Floats, Floats]:
    lat_deg, lon_deg = table.angles("lat", -90, 90, "NS"), table.angles("lon", -180, 360, "EW")
    return lat_deg, np.where(lon_deg > 180, np.round(lon_deg - 360, 10), lon_deg)
