"""Users, stations and points of presence from a user's file."""

import re
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from ...models.network.ground import PointsOfPresence
from ...models.support.arrays import Floats, Ints
from ...models.support.errors import InputError, some_of
from ...models.support.safe_text import from_spreadsheet
from ...models.world import Stations, Users
from ..catalogue import CANDIDATE_STATIONS
from .features import is_from_line
from .files import head_of, opened
from .flightradar import with_position_split
from .headings import Headings, by_name
from .names import Names, indices
from .notices import counted, warn
from .positions import POSITION, coordinates, extent_of
from .records import FORMATS, readings
from .rows import Fits, Sheet
from .tables import Aliases, Source, Table, read_table
from .terminals import Motion, Terminals, read_terminals, with_positions
from .tracks import Evidence, weigh

MOST_MBPS = 1e7
NAMES = "name", "stationname", "sitename", "station", "site", "location", "city", "label", "title", "id"
IDS = "id", *(f"{thing}id" for thing in ("location", "user", "terminal", "station", "site")), "no", "number", "index"
GRAPH = re.compile(rb"<graphml|\bgraph\s*\[")


def _id(headings: Headings) -> list[int]:
    return (by_name(IDS, any_one=True)(headings) or [at for at, each in enumerate(headings) if each == "#"])[:1]


PLACE: Aliases = {**POSITION, "name": by_name(NAMES, any_one=True), "id": _id}
DEMAND = {"demand_mbps": ("demandmbps", "demandmbits", "demand", "mbps")}
USER = {**PLACE, **DEMAND, "tied_to": ("tiedto",)}


def read_users_and_start(
    source: Source, demand_mbps: float, per_location: int, stations: Stations | None, motion: Motion
) -> tuple[Users, datetime | None]:
    """Also the run's start, if tracks have set it."""
    wanted = USER | {each: by_name(()) for each in ("time_s", "altitude")}  # found only if the key columns names them
    table = read_table(source, wanted, POSITION, None if motion.moving is False else partial(_with_tracks, source))
    whole, table = table, table if motion.moving is False else with_positions(table)
    lat_deg, lon_deg = coordinates(table)
    evidence = weigh(table, lat_deg, lon_deg, may_stand=True) if motion.moving is None else Evidence()
    moving = motion.moving or bool(evidence.of_tracks) or any(map(is_from_line, table.rows))
    if not moving and table is not whole:
        table, (lat_deg, lon_deg) = whole, coordinates(whole)
    demand = table.numbers("demand_mbps", 0, MOST_MBPS, default=demand_mbps) * per_location
    tied_to = indices(table, "tied_to", Names(stations.name, stations.ids) if stations else Names(()))
    if not moving:
        if evidence.doubt:
            warn(table.path, f"{evidence.doubt}; users.moving = true or false settles it")
        names, ids = (table.texts(column) if column in table.columns else None for column in ("name", "id"))
        table.announce(counted(len(demand), "location"), extent_of(lat_deg, lon_deg))
        return Users(lat_deg, lon_deg, demand, tied_to, per_location, names, ids or ()), None
    if unplaced := len(whole.rows) - len(table.rows):
        warn(table.path, f"left out {unplaced:,} of {counted(len(whole.rows), 'row')} whose position is not available")
    found = read_terminals(table, lat_deg, lon_deg, motion)
    return _users_on(table, found, lat_deg, lon_deg, demand, tied_to, per_location), found.start


def _with_tracks(source: Source, fits: Fits) -> list[Sheet]:
    return [with_position_split(each.with_lines or each) for each in readings(source.path, fits, source.encoding)]


def _users_on(
    table: Table, found: Terminals, lat_deg: Floats, lon_deg: Floats, demand: Floats, tied_to: Ints, per_location: int
) -> Users:
    """A terminal has the demand and the tie of its first row."""
    first, used = np.array([rows[0] for rows in found.rows]), np.concatenate(found.rows)
    for column, values, cure in ("demand_mbps", demand, "; give its course in demand.file"), ("tied_to", tied_to, ""):
        stated = np.array(table.texts(column), bool)
        if varying := [
            at for at, rows in enumerate(found.rows) if (stated[rows] & (values[rows] != values[rows[0]])).any()
        ]:
            names = some_of(found.names[at] for at in varying)
            warn(table.path, f"the {column} of {names} changes along the track, and only its first is read{cure}")
    fixed = len(first) - len(found.moving)
    what = counted(len(found.moving), "moving terminal") + f" and {counted(fixed, 'fixed one')}" * bool(fixed)
    table.announce(f"{what} in {counted(len(used), 'row')}", extent_of(lat_deg[used], lon_deg[used]))
    lat_deg, lon_deg = lat_deg[first], lon_deg[first]
    lat_deg[found.moving], lon_deg[found.moving], _ = found.tracks.at(0.0)
    who = per_location, found.names, found.ids
    return Users(lat_deg, lon_deg, demand[first], tied_to[first], *who, found.tracks, found.moving)


def read_pops(source: Source, speed_km_s: float, detour: float) -> PointsOfPresence:
    table = read_table(source, PLACE, POSITION)
    lat_deg, lon_deg = _fixed_places(table)
    names = [from_spreadsheet(name) or f"pop{index}" for index, name in enumerate(table.texts("name"))]
    table.announce(f"{counted(len(names), 'point')} of presence", extent_of(lat_deg, lon_deg))
    return PointsOfPresence(names, lat_deg, lon_deg, speed_km_s, detour)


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
    evidence = weigh(table, *place, may_stand=False)
    if evidence.of_tracks:
        cure = "only users can move, so give each one position; if these are fixed places, rename the column"
        raise InputError(f"{table.path}: {evidence.of_tracks}; {cure}")
    if evidence.doubt:
        warn(table.path, evidence.doubt)
    return place
