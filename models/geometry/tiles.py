"""The spatial index that finds the satellites near sites on the ground.

Sites are sorted into tiles, and each tile lies within a cap: a circle on the globe. A satellite's footprint is the cap
from which it can be seen. A site is tested only against the satellites whose footprints overlap its tile's cap, which
avoids testing every pair. The index is beamloop's own.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, group_by
from ..support.kernels import inline_kernel, inner_kernel, kernel
from .earth import POLE_KM
from .vectors import Vector, dot, length, unit, vector

TILE_RAD = 0.08
HILBERT_CELLS = 1024
VERTICAL_DEFLECTION_RAD = math.radians(0.2)
"""The most that the geodetic vertical leans from the geocentric one."""

Cap = tuple[float, float, float, float, float]
"""The direction of its centre, and then the cosine and the sine of its radius."""
Caps = Floats
"""[5, cap], in single precision: a column for each `Cap`, so that many can be tested at once."""


class Tiles(NamedTuple):
    """Tile t holds the sites `site[start[t]:start[t + 1]]`."""

    start: Ints
    site: Ints
    tile: Ints
    """[site]"""
    caps: Caps

    @classmethod
    def by_place(cls, up: Floats) -> "Tiles":
        """Returns tiles about 500 km wide, for sites with these verticals."""
        cubes, tile = np.unique(np.floor(up / TILE_RAD) @ [1e4, 1e2, 1], return_inverse=True)
        start, site = group_by(tile, len(cubes))
        return cls(start=start, site=site, tile=tile, caps=_caps_of_tiles(up, start, site))


class Nearby(NamedTuple):
    """The sites of tile t can see no satellites but `satellite[start[t]:start[t + 1]]`, which are in order."""

    tiles: Tiles
    start: Ints
    satellite: Ints


def nearby(tiles: Tiles, position_km: Floats, elevation_deg: float, motion_rad: Floats) -> Nearby:
    """Lists the satellites that may stand so high in each tile, if each moves by no more than its `motion_rad`."""
    return Nearby(tiles, *_list_nearby(tiles.caps, position_km, math.radians(elevation_deg), motion_rad))


@inline_kernel
def places_near(near: Nearby, site: int) -> range:
    """Returns the places in `near.satellite` of the satellites that the site may see."""
    tile = near.tiles.tile[site]
    return range(near.start[tile], near.start[tile + 1])


def hilbert_order(lat_deg: Floats, lon_deg: Floats) -> Ints:
    """Returns the sites in their order along Hilbert's curve over the map, which keeps neighbours together."""
    return _hilbert_distances(lat_deg, lon_deg).argsort()


@kernel
def _hilbert_distances(lat_deg: Floats, lon_deg: Floats) -> Ints:
    distance = np.empty(len(lat_deg), np.int64)
    for site in range(len(lat_deg)):
        x = int((lon_deg[site] + 180) % 360 * (HILBERT_CELLS / 360))
        y = int((lat_deg[site] + 90) * (HILBERT_CELLS / 360))
        distance[site] = 0
        half = HILBERT_CELLS // 2
        while half:
            right, top = x & half > 0, y & half > 0
            distance[site] += half * half * (3 * right ^ top)
            if not top:
                x, y = (~y, ~x) if right else (y, x)
            half //= 2
    return distance


@inner_kernel
def cap_around(up: Floats, sites: Ints) -> Cap:
    """Returns a cap that holds these sites, given all the sites' verticals."""
    x = y = z = 1e-9
    for site in sites:
        x += up[site, 0]
        y += up[site, 1]
        z += up[site, 2]
    centre = unit((x, y, z))
    cosine = 1.0
    for site in sites:
        cosine = max(-1.0, min(cosine, dot(centre, vector(up, site))))
    return centre[0], centre[1], centre[2], cosine, math.sqrt(1 - cosine * cosine)


@inner_kernel
def footprint(position_km: Vector, elevation_rad: float, motion_rad: float) -> Cap:
    """Returns a cap that holds every place from which a satellite stands so high, while it moves by `motion_rad`."""
    reach_rad = math.acos(min(1.0, POLE_KM * math.cos(elevation_rad) / length(position_km))) - elevation_rad
    reach_rad = min(math.pi, reach_rad + 2 * VERTICAL_DEFLECTION_RAD + motion_rad)
    centre = unit(position_km)
    return centre[0], centre[1], centre[2], math.cos(reach_rad), math.sin(reach_rad)


@inline_kernel
def store_cap(caps: Caps, index: int, cap: Cap) -> None:
    caps[0, index], caps[1, index], caps[2, index], caps[3, index], caps[4, index] = cap


@inline_kernel
def cap_at(caps: Caps, index: int) -> Cap:
    return (
        float(caps[0, index]),
        float(caps[1, index]),
        float(caps[2, index]),
        float(caps[3, index]),
        float(caps[4, index]),
    )


@inner_kernel
def overlapping(cap: Cap, others: Caps, found: Ints) -> int:
    """Lists in `found` the other caps that overlap this one, and returns how many they are.

    Two caps overlap if their centres lie within the sum of their radii, or if that sum is over half a turn.
    """
    x, y, z = np.float32(cap[0]), np.float32(cap[1]), np.float32(cap[2])
    cosine, sine = np.float32(cap[3]), np.float32(cap[4])
    size = others.shape[1]
    for other in range(size):  # apart from the loop below, so that it vectorises
        apart = x * others[0, other] + y * others[1, other] + z * others[2, other]
        found[other] = (apart >= cosine * others[3, other] - sine * others[4, other]) | (others[3, other] <= -cosine)
    count = 0
    for other in range(size):
        if found[other]:
            found[count] = other
            count += 1
    return count


@kernel
def _caps_of_tiles(up: Floats, start: Ints, site: Ints) -> Caps:
    caps = np.empty((5, len(start) - 1), np.float32)
    for tile in range(len(start) - 1):
        store_cap(caps, tile, cap_around(up, site[start[tile] : start[tile + 1]]))
    return caps


@kernel
def _list_nearby(caps: Caps, position_km: Floats, elevation_rad: float, motion_rad: Floats) -> tuple[Ints, Ints]:
    footprints = np.empty((5, len(position_km)), np.float32)
    for satellite in range(len(position_km)):
        store_cap(
            footprints, satellite, footprint(vector(position_km, satellite), elevation_rad, motion_rad[satellite])
        )
    start = np.empty(caps.shape[1] + 1, np.int64)
    start[0] = 0
    listed = np.empty(2 * len(position_km), np.int32)
    for tile in range(caps.shape[1]):
        if start[tile] + len(position_km) > len(listed):
            longer = np.empty(2 * len(listed), np.int32)
            for place in range(start[tile]):
                longer[place] = listed[place]
            listed = longer
        start[tile + 1] = start[tile] + overlapping(cap_at(caps, tile), footprints, listed[start[tile] :])
    return start, listed[: start[-1]]
