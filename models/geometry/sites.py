"""Points on the ground, fixed or moving."""

from copy import copy
from typing import Self

import numpy as np

from ..support.arrays import NONE, Floats, Ints, group_by, lengths, runs, scatter
from ..support.immutable import Immutable, lazy
from .earth import ground_km, up_vectors
from .tiles import Nearby, Tiles, hilbert_order, near
from .tracks import NO_TRACKS, Ground, Tracks


class Sites(Immutable):
    """Points on the ellipsoid, sorted once into tiles about 500 km wide. The last of them may follow `tracks`."""

    lat_deg: Floats
    lon_deg: Floats
    height_km: Floats
    position_km: Floats
    up: Floats
    _tiles: Tiles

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
        self._keep(lat_deg=lat_deg, lon_deg=lon_deg, height_km=height_km, up=up, _tiles=Tiles.by_place(up))
        self._keep(position_km=ground_km(lat_deg, lon_deg) + height_km[:, None] * up)
        vars(self).pop("_in_order_of_place", None)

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

    @lazy
    def ground(self) -> Ground:
        """For kernels, which find a moving site's place from its track, at any time."""
        track = scatter(np.arange(self.tracks.size), self.moving, len(self), NONE)
        return Ground(self.position_km, self.up, track, self.tracks)

    @lazy
    def fastest_km_s(self) -> float:
        return float(self.tracks.fastest_km_s.max(initial=0))

    def sight(self, site: Ints, position_km: Floats) -> Floats:
        """[link, 3]: the direction of each position from its paired site."""
        line_km = position_km - self.position_km.take(site, axis=0)
        return line_km / lengths(line_km)[:, None]

    def look(self, site: Ints, position_km: Floats) -> tuple[Floats, Floats]:
        """The elevation in degrees and the range in km of each position from its paired site."""
        line_km = position_km - self.position_km.take(site, axis=0)
        range_km = lengths(line_km)
        sine = np.einsum("...i,...i", line_km, self.up.take(site, axis=0)) / range_km
        return np.degrees(np.arcsin(np.clip(sine, -1, 1))), range_km

    def nearby(self, position_km: Floats, among: Ints, elevation_deg: float) -> Nearby:
        """For each tile, those of the satellites `among` that may stand this high at one of its sites."""
        return self._tiles.nearby(position_km, among, elevation_deg)

    def candidates(self, site: Ints, position_km: Floats, among: Ints, motion_rad: Floats) -> tuple[Ints, Ints]:
        """What may come into these sites' view by moving so far: pairs of a place in `site` and a satellite."""
        tiles, tile = np.unique(self._tiles.tile[site], return_inverse=True)
        start, satellite = near(self._tiles.caps[tiles], position_km, among, self.min_elevation_deg, motion_rad)
        row, place = runs(np.diff(start)[tile])
        return row, satellite[start[tile[row]] + place]

    def blocks(self, kind: Ints, size: int) -> Tiles:
        """Tiles of at most `size` neighbours of one kind. A site of kind -1 is in none."""
        order = self._in_order_of_place
        return Tiles.in_blocks(self.up, order[group_by(kind[order], int(kind.max(initial=0)) + 1)[1]], kind, size)

    @lazy
    def _in_order_of_place(self) -> Ints:
        return hilbert_order(self.lat_deg, self.lon_deg)
