"""Points on the ground, fixed or moving."""

import math
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from ..support.arrays import Bools, Floats, Ints, lengths
from ..support.immutable import Immutable, lazy
from ..support.kernels import inline_kernel, lean_kernel
from ..support.tables import Row, Table
from .earth import above_ground_km, ground_km, up_vectors
from .tiles import Tiles, hilbert_order
from .tracks import NO_TRACKS, TrackPoint, Tracks, point_at
from .vectors import Vector, store


class Site(Row):
    """A site with its own limits, as the rule of access reads it."""

    x_km: float
    y_km: float
    z_km: float
    up_x: float
    up_y: float
    up_z: float
    min_sine: float
    """Of its least elevation."""
    keep_out_deg: float
    lowest_km: float
    highest_km: float
    """With `lowest_km`, the mean altitudes of the satellites that it may use."""
    least_perigee_km: float
    first_point: int
    last_point: int
    """With `first_point`, the ends of its track. Both are 0 for a site that is fixed."""
    fastest_km_s: float
    from_s: float = -math.inf
    until_s: float = math.inf
    """It is present from `from_s` until just before this time."""


class Ground(NamedTuple):
    """Sites as kernels take them. It is the same at all times."""

    sites: Table[Site]
    points: Table[TrackPoint]


class Sites(Immutable):
    """Points on the ellipsoid. The last of them may follow `tracks`."""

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
        count = len(lat_deg)
        self.lat_deg: Floats = np.array(lat_deg, float)
        self.lon_deg: Floats = np.array(lon_deg, float)
        self.height_km: Floats = np.zeros(count)
        self.up = up_vectors(self.lat_deg, self.lon_deg)
        self.position_km = ground_km(self.lat_deg, self.lon_deg)
        self.min_elevation_deg = min_elevation_deg
        self.keep_out_deg = keep_out_deg
        self.altitudes_km = np.tile([0, np.inf], (count, 1)) if altitudes_km is None else altitudes_km
        """[site, 2]: the least and greatest mean altitude of the satellites that it may use."""
        self.least_perigee_km = np.zeros(count) if least_perigee_km is None else least_perigee_km
        """[site]: of the stray satellites that it may use. A lower one's footprint could miss some of its users."""
        self.tracks = tracks
        self.moving = np.arange(count - tracks.size, count)
        """[track]: its site."""
        self.present: Bools = np.ones(count, bool)
        """[site]: false for a terminal that is outside its track."""
        self.fastest_km_s = float(tracks.fastest_km_s.max(initial=0))
        self.ground = Ground(self._table(), tracks.points)

    def _table(self) -> Table[Site]:
        sites = Site.table(
            len(self),
            min_sine=np.sin(np.radians(self.min_elevation_deg)),
            keep_out_deg=self.keep_out_deg,
            lowest_km=self.altitudes_km[:, 0],
            highest_km=self.altitudes_km[:, 1],
            least_perigee_km=self.least_perigee_km,
        )
        sites["x_km"], sites["y_km"], sites["z_km"] = self.position_km.T
        sites["up_x"], sites["up_y"], sites["up_z"] = self.up.T
        moving = sites[len(self) - self.tracks.size :]
        moving["first_point"] = self.tracks.start[:-1]
        moving["last_point"] = self.tracks.start[1:] - 1
        moving["fastest_km_s"] = self.tracks.fastest_km_s
        moving["from_s"] = self.tracks.from_s
        moving["until_s"] = self.tracks.until_s
        return sites

    def __len__(self) -> int:
        return self.lat_deg.size

    def at(self, time_s: float) -> Self:
        """Returns the same sites, with those that move where they are at this time."""
        if not self.moving.size:
            return self
        places = _Places(*(getattr(self, name).copy() for name in _Places._fields))
        _move(self.ground, float(time_s), places)
        later = copy(self)
        later._keep(**places._asdict())
        for name in "tiles", "in_order_of_place":
            vars(later).pop(name, None)
        return later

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

    @lazy
    def tiles(self) -> Tiles:
        return Tiles.by_place(self.up)

    @lazy
    def in_order_of_place(self) -> Ints:
        """The sites in an order that keeps neighbours together."""
        return hilbert_order(self.lat_deg, self.lon_deg)


@inline_kernel
def place_at(site: Site, points: Table[TrackPoint], time_s: float) -> tuple[Vector, Vector]:
    """Returns a site's position in km and its vertical."""
    if site.last_point:
        up, height_km = point_at(points, site.first_point, site.last_point, time_s)
        return above_ground_km(up, height_km), up
    return (site.x_km, site.y_km, site.z_km), (site.up_x, site.up_y, site.up_z)


class _Places(NamedTuple):
    """The attributes of `Sites` that change as they move."""

    lat_deg: Floats
    lon_deg: Floats
    height_km: Floats
    up: Floats
    position_km: Floats
    present: Bools


@lean_kernel
def _move(ground: Ground, time_s: float, places: _Places) -> None:
    for index, site in enumerate(ground.sites):
        if site.last_point:
            up, height_km = point_at(ground.points, site.first_point, site.last_point, time_s)
            places.lat_deg[index] = math.degrees(math.atan2(up[2], math.hypot(up[0], up[1])))
            places.lon_deg[index] = math.degrees(math.atan2(up[1], up[0]))
            places.height_km[index] = height_km
            store(places.up, index, up)
            store(places.position_km, index, above_ground_km(up, height_km))
            places.present[index] = site.from_s <= time_s < site.until_s
