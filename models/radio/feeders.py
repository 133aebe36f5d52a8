"""What the feeder links carry, given which station talks to which satellite.

Each link has its own budget under its station's weather. Links that come too close to each other share their time,
as in Pachler (2024), Eq. 6.7, and the rest interfere: a satellite's feeder antenna hears every gateway above whose
horizon it stands, and all of them send at full power.
"""

import math
from typing import NamedTuple

import numpy as np

from ..geometry.sites import Sites
from ..geometry.vectors import Vector, dot, look, minus, store, unit, vector
from ..support.arrays import Bools, Floats, Ints, grouped
from ..support.kernels import allocating_kernel, inline_kernel, kernel
from ..support.tables import Row, Table
from ..support.threads import Work, claim, in_parallel, work_is_left
from ..weather.attenuation import Atmosphere, attenuation_db
from ..weather.fades import Fades
from .antennas import TABLE_POINTS, gain_towards, table_gain, table_index
from .fleet_radio import Patterns, Radio, RadioTables
from .isolation import close_pairs
from .link_budget import NEPERS_PER_DB, feeder_band_mbps, feeder_path_gain

FAINTEST = 1e-8
"""A gateway is left out where the two antennas together isolate it by more than this, which nearly all are."""
GREATEST_ADVANTAGE_DB = 300.0
"""Of the weather on an interferer's path over that on a link's own. It keeps the sums finite."""


class Feeders(NamedTuple):
    """One entry for each feeder link."""

    station: Ints
    satellite: Ints


class FeederBudget(Row):
    station: int
    satellite: int
    elevation_deg: float
    range_km: float
    attenuation_db: float
    """In the highest band."""
    capacity_mbps: float


class _Scene(NamedTuple):
    radio: RadioTables
    air: Atmosphere
    patterns: Patterns
    envelope: Floats
    ground_km: Floats
    up: Floats
    position_km: Floats


class _Room(NamedTuple):
    """Room to work on one link in."""

    silent: Bools
    """[link]: whether this one does not hear it."""
    leak: Floats
    own_db: Floats
    """[band]: the attenuation on its own path."""


class _Neighbours(NamedTuple):
    """What the links need to know of each other."""

    sight: Floats
    """[link, 3]: the direction of its satellite from its station."""
    station_start: Ints
    by_station: Ints
    """With `station_start`, the links of each station, as `group_by` lists them."""
    turn_start: Ints
    takes_turns_with: Ints
    """With `turn_start`, the links that each shares its time with, and so never hears."""


NO_PAIRS = np.empty((0, 2), np.int64)


def budgets_alone(
    radio: Radio, stations: Sites, fades: Fades, position_km: Floats, feeders: Feeders
) -> Table[FeederBudget]:
    """Returns the budget of each link as if there were no others."""
    return judge_feeders(radio, stations, fades, position_km, feeders, NO_PAIRS, hearing=False)[0]


def feeder_budgets(
    radio: Radio, stations: Sites, fades: Fades, position_km: Floats, feeders: Feeders
) -> Table[FeederBudget]:
    """Returns the budget of each link among the others: it shares its time with the closest, and hears the rest."""
    pairs = close_pairs(radio.feeder_isolation, stations, position_km, feeders.station, feeders.satellite)
    hearing = radio.rules.computes_feeder_interference
    return judge_feeders(radio, stations, fades, position_km, feeders, pairs, hearing)[0]


def judge_feeders(
    radio: Radio,
    stations: Sites,
    fades: Fades,
    position_km: Floats,
    feeders: Feeders,
    taking_turns: Ints,
    hearing: bool,
) -> tuple[Table[FeederBudget], Floats]:
    """Returns each link's budget, and the I/C at its satellite in each band, which is 0 without `hearing`.

    `taking_turns` is [pair, 2].
    """
    count, bands = feeders.station.size, radio.feeder_patterns.ground.shape[0]
    scene = _Scene(
        radio=radio.tables,
        air=fades.atmosphere,
        patterns=radio.feeder_patterns,
        envelope=radio.gateway_envelope,
        ground_km=stations.position_km,
        up=stations.up,
        position_km=position_km,
    )
    budgets = FeederBudget.table(count, station=feeders.station, satellite=feeders.satellite)
    ratio = np.zeros((count, bands))
    in_parallel(_judge, count, scene, taking_turns, hearing, budgets, ratio, each_us=0.2 * bands + 1.2 * hearing)
    return budgets, ratio


@kernel
def time_shares(pairs: Ints, links: int) -> Floats:
    """Returns even shares, so that no link and those it interferes with use more than the whole (Eq. 6.7)."""
    rivals = np.zeros(links, np.int64)
    for pair in range(len(pairs)):
        rivals[pairs[pair, 0]] += 1
        rivals[pairs[pair, 1]] += 1
    share = np.empty(links)
    for link in range(links):
        share[link] = 1 / (1 + rivals[link])
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        share[one] = min(share[one], 1 / (1 + rivals[other]))
        share[other] = min(share[other], 1 / (1 + rivals[one]))
    return share


@kernel
def _judge(
    work: Work, scene: _Scene, taking_turns: Ints, hearing: bool, budgets: Table[FeederBudget], ratio: Floats
) -> None:
    radio, bands = scene.radio, scene.radio.feeder_bands
    neighbours = _neighbours(scene.ground_km, scene.position_km, budgets, taking_turns)
    share = time_shares(taking_turns, len(budgets))
    room = _Room(silent=np.zeros(len(budgets), np.bool_), leak=np.empty(len(bands)), own_db=np.empty(len(bands)))
    while work_is_left(work):
        for link in claim(work):
            own = budgets[link]
            target_km = vector(scene.position_km, own.satellite)
            sine, own.range_km = look(vector(scene.ground_km, own.station), vector(scene.up, own.station), target_km)
            own.elevation_deg = math.degrees(math.asin(sine))
            path_gain = feeder_path_gain(radio, own.satellite, sine, own.range_km)
            for band in range(len(bands)):
                own.attenuation_db = attenuation_db(scene.air, own.station, bands[band].frequency_ghz, sine)
                room.own_db[band] = own.attenuation_db
            if hearing:
                _hear(scene, neighbours, link, own.satellite, path_gain, room, ratio)
            for band in range(len(bands)):
                faded_gain = path_gain * math.exp(-NEPERS_PER_DB * room.own_db[band])
                own.capacity_mbps += feeder_band_mbps(radio, own.satellite, band, faded_gain, ratio[link, band])
            own.capacity_mbps *= share[link]


@allocating_kernel
def _neighbours(ground_km: Floats, position_km: Floats, links: Table[FeederBudget], pairs: Ints) -> _Neighbours:
    sight, station = np.empty((len(links), 3)), np.empty(len(links), np.int64)
    for index, link in enumerate(links):
        station[index] = link.station
        store(sight, index, unit(minus(vector(position_km, link.satellite), vector(ground_km, link.station))))
    ends = np.empty(2 * len(pairs), np.int64)
    for place in range(len(ends)):
        ends[place] = pairs[place // 2, place % 2]
    turn_start, partners = grouped(ends, len(station))
    for place in range(len(partners)):
        partners[place] = ends[partners[place] ^ 1]
    station_start, by_station = grouped(station, len(ground_km))
    return _Neighbours(sight, station_start, by_station, turn_start, partners)


@inline_kernel
def _hear(
    scene: _Scene, neighbours: _Neighbours, link: int, satellite: int, own_gain: float, room: _Room, ratio: Floats
) -> None:
    """Fills in one link's I/C. A station's gateways share its path to the satellite, so they are summed first."""
    radio, patterns, target_km = scene.radio, scene.patterns, vector(scene.position_km, satellite)
    _silence(room.silent, neighbours, link, True)
    for station in range(len(scene.up)):
        line_km = minus(target_km, vector(scene.ground_km, station))
        if dot(line_km, vector(scene.up, station)) < 0:
            continue
        direction = unit(line_km)
        heard = gain_towards(patterns.satellite, patterns.tier[satellite], direction, neighbours.sight, link)
        if _sum_gateways(
            patterns.ground, scene.envelope, neighbours, room.silent, station, direction, heard, room.leak
        ):
            sine, stray_km = look(vector(scene.ground_km, station), vector(scene.up, station), target_km)
            advantage = feeder_path_gain(radio, satellite, sine, stray_km) / own_gain
            for band, own in enumerate(radio.feeder_bands):
                drier_db = room.own_db[band] - attenuation_db(scene.air, station, own.frequency_ghz, sine)
                drier = math.exp(NEPERS_PER_DB * min(drier_db, GREATEST_ADVANTAGE_DB))
                ratio[link, band] += room.leak[band] * advantage * drier
    _silence(room.silent, neighbours, link, False)


@inline_kernel
def _silence(silent: Bools, neighbours: _Neighbours, link: int, value: bool) -> None:
    """Marks a link, and those that it takes turns with."""
    silent[link] = value
    for place in range(neighbours.turn_start[link], neighbours.turn_start[link + 1]):
        silent[neighbours.takes_turns_with[place]] = value


@inline_kernel
def _sum_gateways(
    gains: Floats,
    envelope: Floats,
    neighbours: _Neighbours,
    silent: Bools,
    station: int,
    direction: Vector,
    heard: float,
    leak: Floats,
) -> bool:
    """Fills `leak` with each band's sum of the two antennas' gains as shares of their peaks. Returns whether any is.

    `envelope` is the most gain that a gateway has at or beyond each angle of its table.
    """
    low, high = 0, TABLE_POINTS
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if heard * envelope[middle] >= FAINTEST else (low, middle)
    cone_cosine = 1 - 2 * (low / (TABLE_POINTS - 1)) ** 4
    found = False
    for place in range(neighbours.station_start[station], neighbours.station_start[station + 1]):
        other = neighbours.by_station[place]
        if dot(direction, vector(neighbours.sight, other)) >= cone_cosine and not silent[other]:
            x, y, z = minus(direction, vector(neighbours.sight, other))
            for band in range(len(leak)):
                leak[band] = heard * table_gain(gains[band], table_index(x, y, z)) + (leak[band] if found else 0.0)
            found = True
    return found
