"""What feeder links do to each other through their antenna patterns.

A satellite's feeder antenna hears every gateway above whose horizon it stands. The gateways of one station share the
path to it, with its range and its weather, so they are summed first, and the rest is worked out once for each path.
"""

import numpy as np

from ..geometry.sites import Sites
from ..support.arrays import Bools, Floats, Ints, from_db, group_by, runs, sum_by
from ..support.kernels import inner_kernel, kernel
from ..weather.fades import Fades
from .antennas import TABLE_POINTS, gain_towards, table_gain, table_index
from .fleet_radio import Patterns, Radio
from .scan_loss import feeder_scan_loss_db

FAINTEST = 1e-8
"""A gateway is left out where the two antennas together isolate it by more than this, which nearly all are."""


def feeder_interference_ratio(
    radio: Radio, stations: Sites, fades: Fades, position_km: Floats, station: Ints, satellite: Ints, taking_turns: Ints
) -> Floats:
    """[link, band]: I/C at the satellite of each link (station, satellite), with every gateway at full power.

    `taking_turns` is [pair, 2]: the links that share their time, and so never hear each other.
    """
    target_km, links = position_km[satellite], len(station)
    turns = *group_by(taking_turns.ravel(), links), taking_turns[:, ::-1].ravel()
    geometry = stations.position_km, stations.up, target_km, stations.sight(station, target_km)
    victim, source = _paths(stations, target_km)
    patterns = radio.feeder_patterns, np.maximum.accumulate(radio.feeder_patterns.ground.max(axis=0)[::-1])
    leak = _leaks(victim, source, *geometry, satellite, group_by(station, len(stations)), turns, *patterns)
    heard = leak.any(axis=1)
    victim, source, leak = victim[heard], source[heard], leak[heard]

    # The interfering paths, and after them each link's own.
    link, site = np.append(victim, np.arange(links)), np.append(source, station)
    elevation_deg, range_km = stations.look(site, target_km[link])
    clear_db = feeder_scan_loss_db(radio, satellite[link], range_km, elevation_deg) + 20 * np.log10(range_km)
    loss_db = clear_db + fades.db(site, radio.feeder_link.frequencies_ghz[:, None], elevation_deg)
    stray_db, own_db = np.split(loss_db, [len(victim)], axis=1)
    ratios = leak.T * from_db(np.minimum(own_db.take(victim, axis=1) - stray_db, 300))
    return np.stack([sum_by(victim, each, links) for each in ratios], axis=1)


def _paths(stations: Sites, target_km: Floats) -> tuple[Ints, Ints]:
    """Each link, with each station that may have its satellite above the horizon."""
    nearby = stations.nearby(target_km, np.arange(len(target_km)), 0)
    tile, _ = runs(np.diff(nearby.site_start))
    row, place = runs(np.diff(nearby.satellite_start)[tile])
    return nearby.satellite[nearby.satellite_start[tile[row]] + place], nearby.site[row]


@kernel
def _leaks(
    victim: Ints,
    source: Ints,
    ground: Floats,
    up: Floats,
    target: Floats,
    sight: Floats,
    satellite: Ints,
    by_station: tuple[Ints, Ints],
    turns: tuple[Ints, Ints, Ints],
    patterns: Patterns,
    envelope: Floats,
) -> Floats:
    """[path, band]: the product of the two antennas' gains as shares of their peaks, summed over the gateways.

    `envelope` is the most gain that a gateway has at or beyond each angle of its table, from the back to the front.
    """
    leak = np.zeros((len(victim), len(patterns.ground)))
    silent = np.zeros(len(sight), np.bool_)
    for path in range(len(victim)):
        link, site = victim[path], source[path]
        x, y, z = (
            target[link, 0] - ground[site, 0],
            target[link, 1] - ground[site, 1],
            target[link, 2] - ground[site, 2],
        )
        if x * up[site, 0] + y * up[site, 1] + z * up[site, 2] < 0:
            continue
        inverse = 1 / np.sqrt(x * x + y * y + z * z)
        x, y, z = x * inverse, y * inverse, z * inverse
        heard = gain_towards(patterns.satellite, patterns.tier[satellite[link]], (x, y, z), sight, link)
        cone = 1 - 2 * ((TABLE_POINTS - np.searchsorted(envelope, FAINTEST / heard)) / (TABLE_POINTS - 1)) ** 4
        _mark(silent, link, turns, True)
        for at in range(by_station[0][site], by_station[0][site + 1]):
            other = by_station[1][at]
            if x * sight[other, 0] + y * sight[other, 1] + z * sight[other, 2] >= cone and not silent[other]:
                sent_at = table_index(x - sight[other, 0], y - sight[other, 1], z - sight[other, 2])
                for band in range(len(patterns.ground)):
                    leak[path, band] += heard * table_gain(patterns.ground[band], sent_at)
        _mark(silent, link, turns, False)
    return leak


@inner_kernel
def _mark(silent: Bools, link: int, turns: tuple[Ints, Ints, Ints], value: bool) -> None:
    """The link itself, and those that it takes turns with."""
    start, members, partner = turns
    silent[link] = value
    for at in range(start[link], start[link + 1]):
        silent[partner[members[at]]] = value
