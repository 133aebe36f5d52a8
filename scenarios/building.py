"""From a scenario to its world. This is where the scenario's files are read."""

import warnings
from datetime import datetime

import numpy as np

from ..models.errors import InputError, InputWarning
from ..models.isl import NO_LINKS, Isls, grid_links, shell_moves
from ..models.orbits import SHELL_EPOCH, Orbits, ShellOrbits
from ..models.radio import Radio
from ..models.randomness import stream
from ..models.world import Stations, Users, World
from .catalogue import CANDIDATE_STATIONS
from .elements import median_epoch, read_elements, usable_orbits
from .places import read_stations, read_users
from .population import bundled_population
from .schema import Constellation, Scenario

DEFAULT_STATION_COUNT = 80


def build_world(scenario: Scenario) -> World:
    fleet = scenario.constellation
    users, (candidates, station_count) = _users(scenario), _candidates(scenario)
    start, satellites = _orbits(scenario)
    radio = Radio(fleet.payload, fleet.user_link, fleet.feeder_link, scenario.links, satellites.altitude_km)
    return World(start, satellites, radio, _isls(fleet), users, candidates, station_count)


def _orbits(scenario: Scenario) -> tuple[datetime, Orbits]:
    path, time = scenario.constellation.elements, scenario.time
    if path is None:
        start = time.start or SHELL_EPOCH
        return start, ShellOrbits(scenario.constellation.shells, start)
    elements = read_elements(path)
    start = time.start or median_epoch(elements)
    return start, usable_orbits(path, elements, start, time.duration)


def _isls(fleet: Constellation) -> Isls:
    pattern = fleet.isl
    if fleet.elements and pattern not in ("none", "nearest"):
        message = f'element sets have no planes for the ISL pattern "{pattern}", so they use "nearest"'
        warnings.warn(message, InputWarning, stacklevel=2)
        pattern = "nearest"
    fixed = NO_LINKS if pattern in ("none", "nearest") else grid_links(pattern, shell_moves(fleet.shells))
    return Isls(fixed, pattern == "nearest", fleet.isl_gbps * 1000, fleet.isl_clearance_km)


def _users(scenario: Scenario) -> Users:
    users = scenario.users
    if users.file:
        return read_users(users.file, users.demand_mbps, users.per_location)
    lat_deg, lon_deg = bundled_population().sample(users.locations, stream(scenario.seed, "users"))
    return Users(lat_deg, lon_deg, np.full(users.locations, users.demand_mbps * users.per_location), users.per_location)


def _candidates(scenario: Scenario) -> tuple[Stations, int]:
    stations, min_elevation_deg = scenario.stations, scenario.constellation.feeder_link.min_elevation_deg
    candidates = read_stations(stations.file or CANDIDATE_STATIONS, stations.antennas, min_elevation_deg)
    count = stations.count or (len(candidates) if stations.file else DEFAULT_STATION_COUNT)
    if count > len(candidates):
        raise InputError(
            f"stations.count = {count}, but {stations.file or 'the bundled list'} has only {len(candidates)} "
            "candidates; lower the count, or give more in stations.file"
        )
    return candidates, count
