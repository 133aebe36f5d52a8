"""From a scenario to its world. This is where the scenario's files are read."""

import warnings
from datetime import datetime, timedelta

import numpy as np

from ..models.geometry.orbits import SHELL_EPOCH, ElementOrbits, Orbits, ShellOrbits
from ..models.geometry.planes import recovered_moves, shell_moves
from ..models.network.backbone import Backbone
from ..models.network.isl import MEO_FROM_KM, NO_LINKS, Isls, grid_links, joined
from ..models.radio.fleet_radio import Radio
from ..models.support.arrays import NONE
from ..models.support.errors import InputError, InputWarning, some_of
from ..models.support.random_streams import stream
from ..models.world import Stations, Users, World
from .catalogue import CANDIDATE_STATIONS
from .elements import median_epoch, read_elements, usable_orbits
from .isl_file import read_isls, warn_of_blocked_links
from .population import population_of, sample_locations
from .readers.places import holds_graph, read_pops, read_stations, read_users_and_start
from .readers.tables import Source
from .readers.terminals import Motion
from .readers.text import read_text
from .regions import sample_region
from .schema import Constellation, Scenario
from .selection import select, warn_of_strangers

DEFAULT_STATION_COUNT = 80


def build_world(scenario: Scenario) -> World:
    fleet = scenario.constellation
    candidates, station_count, backbone = _candidates(scenario)
    if scenario.ground:
        candidates = candidates.joined_to(
            read_pops(scenario.ground.source, scenario.ground.speed_km_s, scenario.ground.detour)
        )
    if fleet.elements or scenario.time.start:
        start, satellites, left_out = _orbits(scenario, scenario.time.start)
        users, _ = _users(scenario, candidates, start)
    else:
        users, first = _users(scenario, candidates, None)
        start, satellites, left_out = _orbits(scenario, first)
    _warn_of_missed_tracks(scenario, users, start)
    radio = Radio(fleet.payload, fleet.user_link, fleet.feeder_link, scenario.links, satellites.altitude_km)
    isls = _isls(fleet, satellites, left_out, scenario.time.duration)
    regional = bool(users.tracks.size or (scenario.users.region and not scenario.users.file))
    return World(start, satellites, radio, isls, users, candidates, station_count, backbone, regional)


def _orbits(scenario: Scenario, start: datetime | None) -> tuple[datetime, Orbits, set[str]]:
    """Also the names of the element sets that do not fly."""
    path, only, time = scenario.constellation.elements, scenario.constellation.only, scenario.time
    if path is None:
        if only:
            warnings.warn("constellation.only has no effect without constellation.elements", InputWarning, stacklevel=2)
        start = start or SHELL_EPOCH
        return start, ShellOrbits(scenario.constellation.shells, start), set()
    elements = listed = read_elements(path)
    if only:
        elements = select(path, elements, only, start or median_epoch(elements))
    start = start or median_epoch(elements)
    orbits = usable_orbits(path, elements, start, time.duration)
    warn_of_strangers(path, orbits.name, scenario.constellation.operator, only)
    if orbits.stray.any():
        warnings.warn(f"{path}: {_about_strays(orbits)}", InputWarning, stacklevel=2)
    return start, orbits, {each.name for each in listed} - set(orbits.name)


def _about_strays(orbits: Orbits) -> str:
    strays = sorted(np.flatnonzero(orbits.stray).tolist(), key=lambda each: orbits.altitude_km[each])
    names = some_of(f"{orbits.name[each]} at {orbits.altitude_km[each]:,.0f} km" for each in strays)
    shells = ", ".join("{:,.0f} to {:,.0f} km".format(*orbits.altitude_km[each[[0, -1]]]) for each in orbits.layers())
    return (
        f"{len(strays):,} of {len(orbits):,} satellites are strays, outside the fleet's shells ({shells}): {names}. "
        "They stay in the run but do not size or group the beams, and each serves only beams that its footprint covers"
    )


def _isls(fleet: Constellation, satellites: Orbits, left_out: set[str], duration_s: float) -> Isls:
    meo, terms = satellites.altitude_km > MEO_FROM_KM, (fleet.isl_gbps * 1000, fleet.isl_clearance_km)
    if fleet.isl_file:
        isls = Isls(read_isls(fleet.isl_file, satellites, left_out), np.zeros_like(meo), meo, 0, *terms)
        warn_of_blocked_links(fleet.isl_file, isls, satellites, duration_s)
        return isls
    pattern = np.where(meo, fleet.meo_isl or fleet.isl, fleet.isl)
    fixed = NO_LINKS
    if grids := sorted(set(pattern) - {"none", "nearest"}):
        moves = recovered_moves(satellites) if isinstance(satellites, ElementOrbits) else shell_moves(fleet.shells)
        links = (grid_links(grid, moves) for grid in grids)
        fixed = joined(*(each.where(pattern[each[0]] == grid) for each, grid in zip(links, grids, strict=True)))
        if lone := int((np.isin(pattern, grids) & (moves["next"] == NONE)).sum()):
            message = f"{fleet.elements}: {lone:,} of {len(meo):,} satellites fit no plane, so they have no ISLs"
            warnings.warn(f'{message}; constellation.isl = "nearest" links them all', InputWarning, stacklevel=2)
    return Isls(fixed, pattern == "nearest", meo, fleet.meo_links, *terms)


def _users(scenario: Scenario, candidates: Stations, start: datetime | None) -> tuple[Users, datetime | None]:
    """With no `start`, also the time at which their tracks begin, if they have dates."""
    users, rng = scenario.users, stream(scenario.seed, "users")
    if users.file:
        motion = Motion(users.moving, users.altitude_unit, start, scenario.time.end_s, scenario.time.step)
        return read_users_and_start(users.source, users.demand_mbps, users.per_location, candidates, motion)
    if users.region or users.shares:
        lat_deg, lon_deg = sample_region(users, *population_of(users.population), rng)
    else:
        lat_deg, lon_deg = sample_locations(users.population, users.locations, rng)
    demand_mbps = np.full(users.locations, users.demand_mbps * users.per_location)
    return Users(lat_deg, lon_deg, demand_mbps, np.full(users.locations, NONE), users.per_location), None


def _warn_of_missed_tracks(scenario: Scenario, users: Users, start: datetime) -> None:
    tracks, end_s = users.tracks, scenario.time.end_s
    missed = np.flatnonzero(tracks.from_s.clip(0) >= tracks.until_s.clip(max=end_s))
    if len(missed) and users.name:
        first, last, end = (
            f"{start + timedelta(seconds=float(np.clip(each, -1e10, 1e10))):%Y-%m-%d %H:%M}"
            for each in (tracks.time_s.min(), tracks.time_s.max(), end_s)
        )
        message = (
            f"{scenario.users.file}: {len(missed):,} of {tracks.size:,} tracks miss every step of the run "
            f"({some_of(users.name[each] for each in users.moving[missed])}). The tracks last from {first} to {last} "
            f"UTC, and the run from {start:%Y-%m-%d %H:%M} to {end}; set time.start or time.duration"
        )
        warnings.warn(message, InputWarning, stacklevel=2)


def _candidates(scenario: Scenario) -> tuple[Stations, int, Backbone | None]:
    stations, min_elevation_deg = scenario.stations, scenario.constellation.feeder_link.min_elevation_deg
    if stations.file and holds_graph(stations.file):
        from .readers.topology import read_topology  # networkx is slow to import

        candidates, backbone = read_topology(
            stations.file, read_text(stations.file), stations.antennas, min_elevation_deg
        )
    else:
        source = stations.source if stations.file else Source(CANDIDATE_STATIONS)
        candidates, backbone = read_stations(source, stations.antennas, min_elevation_deg), None
    count = stations.count or (len(candidates) if stations.file else DEFAULT_STATION_COUNT)
    if count > len(candidates):
        raise InputError(
            f"too few candidates: stations.count = {count}, but {stations.file or 'the bundled list'} has "
            f"only {len(candidates)}; lower the count, or give more in stations.file"
        )
    return candidates, count, backbone
