"""Which links are too close to share a frequency: Pachler (2024), section 3.4.

A satellite below a site's horizon does nothing to it.
"""

import numpy as np

from ..geometry.sites import Sites
from ..geometry.tiles import Nearby
from ..support.arrays import Floats, Ints, distinct, from_db, group_by
from ..support.kernels import in_parallel, kernel
from .antennas import gain_towards
from .fleet_radio import Patterns


def close_pairs(
    patterns: Patterns, sites: Sites, position_km: Floats, site: Ints, satellite: Ints, isolation_db: float
) -> Ints:
    """[pair, 2]: the links (site, satellite) that are isolated by no more than this, either way (Eq. 5.3).

    Isolation is the sum of the two antennas' discrimination, in the lowest band, where the beams are widest.
    An uplink's is that of the reverse downlink, so one test serves both.
    """
    nearby = sites.nearby(position_km, distinct(satellite), 0)
    geometry = nearby, sites.up, sites.position_km, position_km, sites.sight(site, position_km[satellite])
    links = group_by(site, len(sites)), group_by(satellite, len(position_km))
    found = in_parallel(_close_pairs, nearby.tiles, *geometry, *links, patterns, float(from_db(-isolation_db)))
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
) -> Ints:
    """Each pair as one number, once for each way that it is close."""
    found = [0][:0]
    # Outside this cone the ground antenna alone isolates enough. Nearly every satellite is, so that test vectorises.
    last = min(np.flatnonzero(patterns.ground[0] >= least)[-1] + 1, patterns.ground.shape[1] - 1)
    cone = 1 - 2 * (last / (patterns.ground.shape[1] - 1)) ** 4
    for tile in range(start, stop):
        candidates = nearby.satellite[nearby.satellite_start[tile] : nearby.satellite_start[tile + 1]]
        x, y, z = position[candidates, 0], position[candidates, 1], position[candidates, 2]
        within = np.empty(len(candidates), np.bool_)
        for site in nearby.site[nearby.site_start[tile] : nearby.site_start[tile + 1]]:
            gx, gy, gz = ground[site, 0], ground[site, 1], ground[site, 2]
            for link in by_site[1][by_site[0][site] : by_site[0][site + 1]]:
                sx, sy, sz = sight[link, 0], sight[link, 1], sight[link, 2]
                for c in range(len(x)):
                    dx, dy, dz = x[c] - gx, y[c] - gy, z[c] - gz
                    within[c] = dx * sx + dy * sy + dz * sz >= cone * np.sqrt(dx * dx + dy * dy + dz * dz)
                for c in range(len(x)):
                    if not within[c]:
                        continue
                    s, dx, dy, dz = candidates[c], x[c] - gx, y[c] - gy, z[c] - gz
                    if dx * up[site, 0] + dy * up[site, 1] + dz * up[site, 2] < 0:
                        continue
                    inverse = 1 / np.sqrt(dx * dx + dy * dy + dz * dz)
                    direction = dx * inverse, dy * inverse, dz * inverse
                    heard = gain_towards(patterns.ground, 0, direction, sight, link)
                    for at in range(by_satellite[0][s], by_satellite[0][s + 1]):
                        other = by_satellite[1][at]
                        sent = gain_towards(patterns.satellite, patterns.tier[s], direction, sight, other)
                        if other != link and heard * sent >= least:
                            found.append(min(link, other) * len(sight) + max(link, other))
    return np.array(found, np.int64)
