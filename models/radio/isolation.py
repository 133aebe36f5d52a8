"""Which links are too close to share a frequency: Pachler (2024), section 3.4.

A satellite below a site's horizon does nothing to it.
"""

import numpy as np

from ..geometry.sites import Sites
from ..geometry.tiles import Nearby
from ..support.arrays import Floats, Ints, distinct, from_db, group_by
from ..support.kernels import in_parallel, kernel
from .antennas import cone_rad, gain_towards
from .fleet_radio import Patterns


def close_pairs(
    patterns: Patterns, sites: Sites, position_km: Floats, site: Ints, satellite: Ints, isolation_db: float
) -> Ints:
    """[pair, 2]: the links (site, satellite) that are isolated by no more than this, either way (Eq. 5.3).

    Isolation is the sum of the two antennas' discrimination, in the lowest band, where the beams are widest.
    An uplink's is that of the reverse downlink, so one test serves both.
    """
    least, sight = float(from_db(-isolation_db)), sites.sight(site, position_km.take(satellite, axis=0))
    # Outside either cone, that antenna alone isolates enough.
    ground_rad, satellite_rad = cone_rad(patterns.ground[0], least), cone_rad(patterns.satellite.max(axis=0), least)
    lowest_rad = np.arcsin(np.einsum("li,li->l", sight, sites.up.take(site, axis=0)).min(initial=1).clip(0))
    nearby = sites.nearby(position_km, distinct(satellite), np.degrees(max(0, lowest_rad - ground_rad)))
    geometry = nearby, sites.up, sites.position_km, position_km, sight
    links = group_by(site, len(sites)), group_by(satellite, len(position_km))
    limits = least, np.cos(ground_rad), np.cos(satellite_rad)
    found = in_parallel(_close_pairs, nearby.tiles, *geometry, *links, patterns, *limits, fewest=64)
    return np.stack(np.divmod(distinct(np.concatenate(found)), max(1, len(site))), axis=1)


@kernel
def _close_pairs(
    start: int,
    stop: int,
    nearby: Nearby,
    up: Floats,
    ground: Floats,
    position: Floats,
    sight: Floats,
    by_site: tuple[Ints, Ints],
    by_satellite: tuple[Ints, Ints],
    patterns: Patterns,
    least: float,
    ground_cosine: float,
    satellite_cosine: float,
) -> Ints:
    """Each pair as one number, once for each way that it is close."""
    found = [0 for _ in range(0)]
    x, y, z = np.empty(len(position)), np.empty(len(position)), np.empty(len(position))
    within = np.empty(len(position), np.bool_)
    for tile in range(start, stop):
        first, count = nearby.satellite_start[tile], nearby.satellite_start[tile + 1] - nearby.satellite_start[tile]
        for c in range(count):
            s = nearby.satellite[first + c]
            x[c], y[c], z[c] = position[s, 0], position[s, 1], position[s, 2]
        for member in range(nearby.site_start[tile], nearby.site_start[tile + 1]):
            site = nearby.site[member]
            gx, gy, gz = ground[site, 0], ground[site, 1], ground[site, 2]
            for own in range(by_site[0][site], by_site[0][site + 1]):
                link = by_site[1][own]
                sx, sy, sz = sight[link, 0], sight[link, 1], sight[link, 2]
                for c in range(count):  # on its own, so that it vectorises
                    dx, dy, dz = x[c] - gx, y[c] - gy, z[c] - gz
                    within[c] = dx * sx + dy * sy + dz * sz >= ground_cosine * np.sqrt(dx * dx + dy * dy + dz * dz)
                for c in range(count):
                    if not within[c]:
                        continue
                    s, dx, dy, dz = nearby.satellite[first + c], x[c] - gx, y[c] - gy, z[c] - gz
                    if dx * up[site, 0] + dy * up[site, 1] + dz * up[site, 2] < 0:
                        continue
                    inverse = 1 / np.sqrt(dx * dx + dy * dy + dz * dz)
                    dx, dy, dz = direction = dx * inverse, dy * inverse, dz * inverse
                    for at in range(by_satellite[0][s], by_satellite[0][s + 1]):
                        other = by_satellite[1][at]
                        cosine = dx * sight[other, 0] + dy * sight[other, 1] + dz * sight[other, 2]
                        if cosine >= satellite_cosine and other != link:
                            heard = gain_towards(patterns.ground, 0, direction, sight, link)
                            sent = gain_towards(patterns.satellite, patterns.tier[s], direction, sight, other)
                            if heard * sent >= least:
                                found.append(min(link, other) * len(sight) + max(link, other))
    return np.array(found, np.int64)
