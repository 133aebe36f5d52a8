"""What links do to each other through their antenna patterns: Pachler (2024), section 3.4.

A satellite below a site's horizon does nothing to it.
"""

import numpy as np

from .arrays import NONE, Floats, Ints, from_db, group_by
from .kernels import in_parallel, kernel, lean_kernel
from .radio import Patterns, Radio
from .sites import Nearby, Sites
from .spectrum import Channels

Vector = tuple[float, float, float]


def interference_ratio(
    radio: Radio, beams: Sites, position_km: Floats, satellite: Ints, held: Channels, occupant: Ints
) -> Floats:
    """I/C at each beam's centre, from every co-channel beam of its polarisation, averaged over its channels.

    `satellite` is -1 for a silent beam. Every beam is taken to transmit at its EIRP-density limit.
    """
    nearby = beams.nearby(position_km, np.unique(satellite[satellite != NONE]), 0)
    ratio = np.zeros(len(beams))
    geometry = nearby, beams.up, beams.position_km, position_km, _sight(beams.position_km, position_km[satellite])
    spectrum = radio.spectrum.bandwidth_mhz, radio.spectrum.band, held, occupant
    antennas = radio.user_patterns, from_db(radio.eirp_dbw_hz)
    in_parallel(_sum_interference, nearby.tiles, *geometry, satellite, *spectrum, *antennas, ratio)
    return ratio


def close_pairs(
    patterns: Patterns, sites: Sites, position_km: Floats, site: Ints, satellite: Ints, isolation_db: float
) -> Ints:
    """[pair, 2]: the links (site, satellite) that are isolated by no more than this, either way (Eq. 5.3).

    Isolation is the sum of the two antennas' discrimination, in the lowest band, where the beams are widest.
    An uplink's is that of the reverse downlink, so one test serves both.
    """
    nearby = sites.nearby(position_km, np.unique(satellite), 0)
    geometry = nearby, sites.up, sites.position_km, position_km, _sight(sites.position_km[site], position_km[satellite])
    links = group_by(site, len(sites)), group_by(satellite, len(position_km))
    found = in_parallel(_close_pairs, nearby.tiles, *geometry, *links, patterns, float(from_db(-isolation_db)))
    low, high = np.sort(np.concatenate(found).reshape(-1, 2), axis=1).T
    return np.stack(np.divmod(np.unique(low * len(site) + high), max(1, len(site))), axis=1)


def _sight(ground_km: Floats, position_km: Floats) -> Floats:
    """[link, 4]: the direction from the ground to the satellite, and the range."""
    line_km = position_km - ground_km
    range_km = np.linalg.norm(line_km, axis=1, keepdims=True)
    return np.hstack([line_km / range_km, range_km])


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


@lean_kernel
def _sum_interference(
    start: int,
    stop: int,
    nearby: Nearby,
    up: Floats,
    ground: Floats,
    position: Floats,
    sight: Floats,
    satellite: Ints,
    bandwidth: Floats,
    band: Ints,
    held: Channels,
    occupant: Ints,
    patterns: Patterns,
    eirp: Floats,
    ratio: Floats,
) -> None:
    transmit, tier, receive = patterns
    for tile in range(start, stop):
        candidates = nearby.satellite[nearby.satellite_start[tile] : nearby.satellite_start[tile + 1]]
        for beam in nearby.site[nearby.site_start[tile] : nearby.site_start[tile + 1]]:
            if satellite[beam] == NONE:
                continue
            first, polarization = held.first_channel[beam], held.polarization[beam]
            last = first + held.channels[beam]
            total = 0.0
            for s in candidates:
                direction, inverse_range = _toward(ground, up, beam, position, s)
                if inverse_range == 0:
                    continue
                sent = 0.0
                for channel in range(first, last):
                    for reuse in range(occupant.shape[3]):
                        other = occupant[s, polarization, channel, reuse]
                        if other != NONE and other != beam:
                            sent += bandwidth[channel] * _gain(transmit, tier[s], direction, sight, other)
                if sent > 0:
                    total += sent * eirp[s] * inverse_range**2 * _gain(receive, band[first], direction, sight, beam)
            ratio[beam] = total * sight[beam, 3] ** 2 / (eirp[satellite[beam]] * bandwidth[first:last].sum())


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
