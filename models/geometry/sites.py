"""Points on the ground, with the spatial index that finds the satellites near them.

Sites are sorted once into tiles. Each tile is then tested only against the satellites that can be seen from somewhere
in it, which avoids testing every pair. The index is beamloop's own.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, frozen, group_by, lengths, runs
from ..support.immutable import Immutable
from ..support.kernels import in_parallel, kernel
from .earth import POLE_KM, ground_km, reach_rad, up_vectors

TILE_RAD = 0.08
VERTICAL_DEFLECTION_RAD = np.radians(0.2)
"""The most that the geodetic vertical leans from the geocentric one."""


class Nearby(NamedTuple):
    """Tile t holds `site[site_start[t]:site_start[t + 1]]`, which can see no satellite but the tile's own."""

    site_start: Ints
    site: Ints
    satellite_start: Ints
    satellite: Ints

    @property
    def tiles(self) -> int:
        return len(self.site_start) - 1


class Sites(Immutable):
    """Points on the ellipsoid, sorted once into tiles about 500 km wide."""

    def __init__(
        self,
        lat_deg: Floats,
        lon_deg: Floats,
        min_elevation_deg: float,
        keep_out_deg: float = 0,
        altitudes_km: Floats | None = None,
        least_perigee_km: Floats | None = None,
    ) -> None:
        self.altitudes_km = np.tile([0, np.inf], (len(lat_deg), 1)) if altitudes_km is None else altitudes_km
        """[site, 2]: the least and greatest mean altitude of the satellites that it may use."""
        self.least_perigee_km = np.zeros(len(lat_deg)) if least_perigee_km is None else least_perigee_km
        """[site]: of the stray satellites that it may use. A lower one's footprint could miss some of its users."""
        self.lat_deg, self.lon_deg = np.array(lat_deg, float), np.array(lon_deg, float)
        self.min_elevation_deg, self.keep_out_deg = min_elevation_deg, keep_out_deg
        self.position_km = ground_km(self.lat_deg, self.lon_deg)
        self.up = up_vectors(self.lat_deg, self.lon_deg)
        cubes, tile = np.unique(np.floor(self.up / TILE_RAD), axis=0, return_inverse=True)
        self._tile = tile.ravel()
        self._start, self._member = group_by(self._tile, len(cubes))
        self._centre = (cubes + 0.5) / lengths(cubes + 0.5)[:, None]
        self._radius_rad = 2 * np.arcsin(lengths(self.up - self._centre[self._tile]).max(initial=0) / 2)

    def __len__(self) -> int:
        return len(self.lat_deg)

    def sight(self, site: Ints, position_km: Floats) -> Floats:
        """[link, 3]: the direction of each position from its paired site."""
        line_km = position_km - self.position_km[site]
        return line_km / lengths(line_km)[:, None]

    def look(self, site: Ints, position_km: Floats) -> tuple[Floats, Floats]:
        """The elevation in degrees and the range in km of each position from its paired site."""
        line_km = position_km - self.position_km[site]
        range_km = lengths(line_km)
        sine = np.einsum("...i,...i", line_km, self.up[site]) / range_km
        return np.degrees(np.arcsin(np.clip(sine, -1, 1))), range_km

    def nearby(self, position_km: Floats, among: Ints, elevation_deg: float) -> Nearby:
        """For each tile, those of the satellites `among` that may stand this high at one of its sites."""
        return Nearby(self._start, self._member, *self._near(self._centre, position_km, among, elevation_deg, 0))

    def candidates(self, site: Ints, position_km: Floats, among: Ints, motion_rad: Floats) -> tuple[Ints, Ints]:
        """What may come into these sites' view by moving so far: pairs of a place in `site` and a satellite."""
        tiles, tile = np.unique(self._tile[site], return_inverse=True)
        start, satellite = self._near(self._centre[tiles], position_km, among, self.min_elevation_deg, motion_rad)
        row, place = runs(np.diff(start)[tile])
        return row, satellite[start[tile[row]] + place]

    def _near(
        self, centre: Floats, position_km: Floats, among: Ints, elevation_deg: float, motion_rad: Floats | float
    ) -> tuple[Ints, Ints]:
        radius_km = lengths(position_km[among])
        reach = reach_rad(radius_km, elevation_deg, POLE_KM) + 2 * VERTICAL_DEFLECTION_RAD + self._radius_rad
        x, y, z = np.ascontiguousarray(position_km[among].T)
        parts = in_parallel(_within, len(centre), frozen(centre), x, y, z, radius_km * np.cos(reach + motion_rad))
        counts, found = (np.concatenate(part) for part in zip(*parts, strict=True))
        return np.append(0, np.cumsum(counts)), among[found]


@kernel
def _within(start: int, stop: int, centre: Floats, x: Floats, y: Floats, z: Floats, least: Floats) -> tuple[Ints, Ints]:
    counts = np.zeros(stop - start, np.int64)
    found = np.empty(2 * len(x) + 8, np.int64)
    inside = np.zeros(len(x) // 8 * 8 + 8, np.bool_)
    eights = inside.view(np.uint64)  # few are inside, so they are passed over eight at a time
    total = 0
    for tile in range(start, stop):
        cx, cy, cz = centre[tile, 0], centre[tile, 1], centre[tile, 2]
        for s in range(len(x)):  # on its own, so that it vectorises
            inside[s] = cx * x[s] + cy * y[s] + cz * z[s] >= least[s]
        if total + len(inside) > len(found):
            found = np.concatenate((found, np.empty_like(found)))
        before = total
        for at in range(len(eights)):
            if eights[at]:
                for s in range(8 * at, 8 * at + 8):
                    found[total] = s
                    total += inside[s]
        counts[tile - start] = total - before
    return counts, found[:total]
