"""Which links are too close to share a frequency: Pachler (2024), section 3.4.

A satellite below a site's horizon does nothing to it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..geometry.sites import Sites
from ..geometry.tiles import Caps, Tiles, cap_at, footprint, overlapping, store_cap
from ..geometry.vectors import dot, minus, store, unit, vector
from ..support.arrays import Floats, Ints, grouped
from ..support.kernels import allocating_kernel, kernel
from ..support.threads import Work, claim, in_parallel, work_is_left
from .antennas import gain_towards
from .fleet_radio import Isolation


class _Links(NamedTuple):
    sight: Floats
    """[link, 3]: the direction of its satellite from its site."""
    site_start: Ints
    by_site: Ints
    satellite_start: Ints
    by_satellite: Ints
    """These four list the links of each site and of each satellite, as `group_by` does."""
    satellites: Ints
    """Those that have any link."""
    footprints: Caps
    """Where each of those satellites may stand within the cone of a ground antenna."""


def close_pairs(isolation: Isolation, sites: Sites, position_km: Floats, site: Ints, satellite: Ints) -> Ints:
    """Returns the links (site, satellite) that are not isolated enough, either way (Eq. 5.3), as sorted [pair, 2].

    Isolation is the sum of the two antennas' discrimination, in the lowest band, where the beams are widest.
    An uplink's is that of the reverse downlink, so one test serves both.
    """
    tiles = sites.tiles
    tile_us = min(site.size, position_km.shape[0]) / 500 + 0.3 * site.size / tiles.start.size
    given = isolation, tiles, sites.position_km, sites.up, position_km, np.array([site, satellite], np.int64)
    keys = np.concatenate(in_parallel(_close_pairs, tiles.start.size - 1, *given, each_us=tile_us))
    keys.sort()
    return _distinct_pairs(keys)


@kernel
def _distinct_pairs(keys: Ints) -> Ints:
    pairs, count = np.empty((len(keys), 2), np.int64), 0
    for place, key in enumerate(keys):
        if place == 0 or key != keys[place - 1]:
            pairs[count, 0] = key >> 32
            pairs[count, 1] = key & 0xFFFFFFFF
            count += 1
    return pairs[:count]


@allocating_kernel
def _index(
    isolation: Isolation, ground_km: Floats, up: Floats, position_km: Floats, site: Ints, satellite: Ints
) -> _Links:
    sight, lowest_sine = np.empty((len(site), 3)), 1.0
    for link in range(len(site)):
        store(sight, link, unit(minus(vector(position_km, satellite[link]), vector(ground_km, site[link]))))
        lowest_sine = min(lowest_sine, dot(vector(sight, link), vector(up, site[link])))
    site_start, by_site = grouped(site, len(up))
    satellite_start, by_satellite = grouped(satellite, len(position_km))
    satellites, count = np.empty(len(position_km), np.int64), 0
    for own in range(len(position_km)):
        satellites[count] = own
        count += satellite_start[own] < satellite_start[own + 1]
    lowest_rad = max(0.0, math.asin(max(0.0, lowest_sine)) - math.acos(isolation.ground_cosine))
    footprints = np.empty((5, count), np.float32)
    for place in range(count):
        store_cap(footprints, place, footprint(vector(position_km, satellites[place]), lowest_rad, 0.0))
    return _Links(sight, site_start, by_site, satellite_start, by_satellite, satellites[:count], footprints)


@kernel
def _close_pairs(
    work: Work, isolation: Isolation, tiles: Tiles, ground_km: Floats, up: Floats, position_km: Floats, ends: Ints
) -> Ints:
    """Returns each pair as one number, once for each way that it is close. `ends` is the sites and the satellites."""
    links = _index(isolation, ground_km, up, position_km, ends[0], ends[1])
    patterns, sight = isolation.patterns, links.sight
    found = [0 for _ in range(0)]
    near = np.empty(len(links.satellites), np.int32)
    while work_is_left(work):
        for tile in claim(work):
            count = overlapping(cap_at(tiles.caps, tile), links.footprints, near)
            for site in tiles.site[tiles.start[tile] : tiles.start[tile + 1]]:
                for place in range(count):
                    satellite = links.satellites[near[place]]
                    direction = unit(minus(vector(position_km, satellite), vector(ground_km, site)))
                    if dot(direction, vector(up, site)) < 0:
                        continue
                    for own in range(links.site_start[site], links.site_start[site + 1]):
                        link = links.by_site[own]
                        if dot(direction, vector(sight, link)) < isolation.ground_cosine:
                            continue
                        for at in range(links.satellite_start[satellite], links.satellite_start[satellite + 1]):
                            other = links.by_satellite[at]
                            if other != link and dot(direction, vector(sight, other)) >= isolation.satellite_cosine:
                                heard = gain_towards(patterns.ground, 0, direction, sight, link)
                                sent = gain_towards(
                                    patterns.satellite, patterns.tier[satellite], direction, sight, other
                                )
                                if heard * sent >= isolation.least_gain:
                                    found.append(min(link, other) << 32 | max(link, other))
    keys = np.empty(len(found), np.int64)
    for place, key in enumerate(found):
        keys[place] = key
    return keys
