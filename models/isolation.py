"""Which links are too close to share a frequency: Pachler (2024), section 3.4.

A satellite below a site's horizon does nothing to it.
"""

import numpy as np

from .arrays import Floats, Ints, from_db, group_by
from .kernels import in_parallel, kernel, lean_kernel
from .radio import Patterns
from .sites import Nearby, Sites

Vector = tuple[float, float, float]


def close_pairs(
    patterns: Patterns, sites: Sites, position_km: Floats, site: Ints, satellite: Ints, isolation_db: float
) -> Ints:
    """[pair, 2]: the links (site, satellite) that are isolated by no more than this, either way (Eq. 5.3).

    Isolation is the sum of the two antennas' discrimination, in the lowest band, where the beams are widest.
    An uplink's is that of the reverse downlink, so one test serves both.
    """
    nearby = sites.nearby(position_km, np.unique(satellite), 0)
    geometry = nearby, sites.up, sites.position_km, position_km, sites.sight(site, position_km[satellite])
    links = group_by(site, len(sites)), group_by(satellite, len(position_km))
    found = in_parallel(_close_pairs, nearby.tiles, *geometry, *links, patterns, float(from_db(-isolation_db)))
    low, high = np.sort(np.concatenate(found).reshape(-1, 2), axis=1).T
    return np.stack(np.divmod(np.unique(low * len(site) + high), max(1, len(site))), axis=1)


@lean_kernel
def _gain(tables: Floats, row: int, direction: Vector, sight: Floats, link: int) -> float:
    """A tabulated pattern, at the angle between a direction and a link's line of sight."""
    cosine = direction[0] * sight[link, 0] + direction[1] * sight[link, 1] + direction[2] * sight[link, 2]
    at = np.sqrt(np.sqrt(max(0.0, 0.5 - 0.5 * cosine))) * (tables.shape[1] - 1)
    below = min(int(at), tables.shape[1] - 2)
    gain: float = tables[row, below] + (at - below) * (tables[row, below + 1] - tables[row, below])
    return gain


@lean_kernel
def _toward(ground: Floats, up: Floats, site: int, position: Floats, s: int) -> tuple[Vector, float]:
    """The direction of a satellite from a site, and one over its range: 0 if it is below the horizon."""
    x, y, z = position[s, 0] - ground[site, 0], position[s, 1] - ground[site, 1], position[s, 2] - ground[site, 2]
    if x * up[site, 0] + y * up[site, 1] + z * up[site, 2] < 0:
        return (x, y, z), 0.0
    inverse = 1 / np.sqrt(x * x + y * y + z * z)
    return (x * inverse, y * inverse, z * inverse), inverse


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
                    s = candidates[c]
                    direction, inverse_range = _toward(ground, up, site, position, s)
                    heard = _gain(patterns.ground, 0, direction, sight, link) if inverse_range else 0.0
                    for at in range(by_satellite[0][s], by_satellite[0][s + 1]):
                        other = by_satellite[1][at]
                        if (
                            other != link
                            and heard * _gain(patterns.satellite, patterns.tier[s], direction, sight, other) >= least
                        ):
                            found.append(link)
                            found.append(other)
    return np.array(found, np.int64)
