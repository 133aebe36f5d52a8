"""Users and stations from a user's file."""

import re
from pathlib import Path

import numpy as np

from ...models.support.arrays import Floats
from ...models.support.safe_text import from_spreadsheet
from ...models.world import Stations, Users
from ..catalogue import CANDIDATE_STATIONS
from .files import head_of, opened
from .headings import Headings, by_name
from .names import Names, indices
from .notices import counted
from .positions import POSITION, coordinates, extent_of
from .records import FORMATS
from .tables import Aliases, Source, Table, read_table
from .tracks import refuse_tracks

MOST_MBPS = 1e7
NAMES = "name", "stationname", "sitename", "station", "site", "location", "city", "label", "title", "id"
IDS = "id", *(f"{thing}id" for thing in ("location", "user", "terminal", "station", "site")), "no", "number", "index"
GRAPH = re.compile(rb"<graphml|\bgraph\s*\[")


def _id(headings: Headings) -> list[int]:
    return (by_name(IDS, any_one=True)(headings) or [at for at, each in enumerate(headings) if each == "#"])[:1]


PLACE: Aliases = {**POSITION, "name": by_name(NAMES, any_one=True), "id": _id}
DEMAND = {"demand_mbps": ("demandmbps", "demandmbits", "demand", "mbps")}
USER: Aliases = {**PLACE, **DEMAND, "tied_to": ("tiedto",)}


def read_users(source: Source, demand_mbps: float, per_location: int, stations: Stations | None = None) -> Users:
    table = read_table(source, USER, POSITION)
    lat_deg, lon_deg = _fixed_places(table)
    demand = table.numbers("demand_mbps", 0, MOST_MBPS, default=demand_mbps) * per_location
    tied_to = indices(table, "tied_to", Names(stations.name, stations.ids) if stations else Names(()))
    names, ids = (table.texts(column) if column in table.columns else None for column in ("name", "id"))
    table.announce(counted(len(demand), "location"), extent_of(lat_deg, lon_deg))
    return Users(lat_deg, lon_deg, demand, tied_to, per_location, names, ids or ())


def read_stations(source: Source, antennas: int, min_elevation_deg: float) -> Stations:
    table = read_table(source, {**PLACE, "antennas": ("antennas", "gateways")}, POSITION)
    lat_deg, lon_deg = _fixed_places(table)
    counts = table.numbers("antennas", 0, 10_000, default=antennas)
    if len(fractions := np.flatnonzero(counts % 1)):
        raise table.error(fractions[0], f"antennas = {counts[fractions[0]]:g} should be a whole number")
    names = [from_spreadsheet(name) or f"station{index}" for index, name in enumerate(table.texts("name"))]
    if source.path != CANDIDATE_STATIONS:
        table.announce(counted(len(names), "station"), extent_of(lat_deg, lon_deg))
    return Stations(names, lat_deg, lon_deg, counts.astype(np.int64), min_elevation_deg, table.texts("id"))


def holds_graph(path: Path) -> bool:
    with opened(path, f"{FORMATS}, or a network as GraphML or GML") as file:
        return bool(GRAPH.search(head_of(file)[:2000].replace(b"\0", b"")))


def _fixed_places(table: Table) -> tuple[Floats, Floats]:
    place = coordinates(table)
    refuse_tracks(table, *place)
    return place
