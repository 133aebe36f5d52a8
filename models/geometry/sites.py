"""Points on the ground, with the spatial index that finds the satellites near them.

Sites are sorted once into tiles. Each tile is then tested only against the satellites that can be seen from somewhere
in it, which avoids testing every pair. The index is beamloop's own.
"""

from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..support.arrays import NONE, Floats, Ints, frozen, group_by, lengths, runs, scatter
from ..support.immutable import Immutable
from ..support.kernels import in_parallel, kernel
from .earth import POLE_KM, ground_km, reach_rad, up_vectors
from .tracks import NO_TRACKS, Ground, Tracks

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
    """Points on the ellipsoid, sorted once into tiles about 500 km wide. The last of them may follow `tracks`."""

    lat_deg: Floats
    lon_deg: Floats
    height_km: Floats
    position_km: Floats
    up: Floats
    _tile: Ints
    _start: Ints
    _member: Ints
    _centre: Floats
    _radius_rad: float

    def __init__(
        self,
        lat_deg: Floats,
        lon_deg: Floats,
        min_elevation_deg: float,
        keep_out_deg: float = 0,
        altitudes_km: Floats | None = None,
        least_perigee_km: Floats | None = None,
        tracks: Tracks = NO_TRACKS,
    ) -> None:
        self.altitudes_km = np.tile([0, np.inf], (len(lat_deg), 1)) if altitudes_km is None else altitudes_km
        """[site, 2]: the least and greatest mean altitude of the satellites that it may use."""
        self.least_perigee_km = np.zeros(len(lat_deg)) if least_perigee_km is None else least_perigee_km
        """[site]: of the stray satellites that it may use. A lower one's footprint could miss some of its users."""
        self.min_elevation_deg, self.keep_out_deg, self.tracks = min_elevation_deg, keep_out_deg, tracks
        self.moving = np.arange(len(lat_deg) - tracks.size, len(lat_deg))
        """[track]: its site."""
        self.present = np.ones(len(lat_deg), bool)
        """[site]: false for a terminal that is outside its track."""
        self._settle(np.array(lat_deg, float), np.array(lon_deg, float), np.zeros(len(lat_deg)))

    def _settle(self, lat_deg: Floats, lon_deg: Floats, height_km: Floats) -> None:
        up = up_vectors(lat_deg, lon_deg)
        cube = np.floor(up / TILE_RAD)
        _, first, tile = np.unique(cube @ [1e4, 1e2, 1], return_index=True, return_inverse=True)
        centre, (start, member) = (cube[first] + 0.5) / lengths(cube[first] + 0.5)[:, None], group_by(tile, len(first))
        self._keep(lat_deg=lat_deg, lon_deg=lon_deg, height_km=height_km, up=up)
        self._keep(position_km=ground_km(lat_deg, lon_deg) + height_km[:, None] * up)
        radius_rad = 2 * np.arcsin(lengths(up - centre[tile]).max(initial=0) / 2)
        self._keep(_tile=tile, _start=start, _member=member, _centre=centre, _radius_rad=radius_rad)

    def __len__(self) -> int:
        return len(self.lat_deg)

    def at(self, time_s: float) -> Self:
        """With those that move where they are at this time."""
        if not self.tracks.size:
            return self
        later, fixed = copy(self), len(self) - self.tracks.size
        now = zip((self.lat_deg, self.lon_deg, self.height_km), self.tracks.at(time_s), strict=True)
        later._settle(*(np.append(each[:fixed], moved) for each, moved in now))
        later._keep(present=np.append(self.present[:fixed], self.tracks.present(time_s)))
        return later

    @cached_property
    def ground(self) -> Ground:
        """For kernels, which find a moving site's place from its track, at any time."""
        track = scatter(np.arange(self.tracks.size), self.moving, len(self), NONE)
        return Ground(self.position_km, self.up, track, self.tracks)

    @cached_property
    def fastest_km_s(self) -> float:
        return float(self.tracks.fastest_km_s.max(initial=0))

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
