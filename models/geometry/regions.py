"""Parts of the world: a box, polygons, or some cells of a grid. Longitudes are from -180 to 180."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..support.arrays import Bools, Floats


class Region(Protocol):
    @property
    def boxes(self) -> Sequence["Box"]:
        """Together they hold all of it."""

    def holds(self, lat_deg: Floats, lon_deg: Floats) -> Bools: ...


class Box(NamedTuple):
    """It runs east from `west_deg`, across 180 degrees if `east_deg` is the less."""

    west_deg: float
    south_deg: float
    east_deg: float
    north_deg: float

    @property
    def boxes(self) -> Sequence["Box"]:
        return [self]

    @property
    def width_deg(self) -> float:
        return self.east_deg - self.west_deg + 360 * (self.east_deg < self.west_deg)

    def holds(self, lat_deg: Floats, lon_deg: Floats, margin_deg: float = 0) -> Bools:
        between = (self.south_deg - margin_deg <= lat_deg) & (lat_deg <= self.north_deg + margin_deg)
        return between & ((lon_deg - self.west_deg + margin_deg) % 360 <= self.width_deg + 2 * margin_deg)


class Polygons(NamedTuple):
    """Each is a list of rings of [corner, (longitude, latitude)]: its outline, and then any holes.

    Edges are straight in latitude and longitude, as in GeoJSON, but one of over 180 degrees goes the short way round.
    """

    rings: Sequence[Sequence[Floats]]

    @property
    def boxes(self) -> Sequence[Box]:
        outlines = (_unwrapped(rings[0]) for rings in self.rings)
        return [Box(*each.min(axis=0).tolist(), *each.max(axis=0).tolist()) for each in outlines]

    def holds(self, lat_deg: Floats, lon_deg: Floats) -> Bools:
        order = np.argsort(lat_deg)
        lat_deg, lon_deg, inside = lat_deg[order], lon_deg[order], np.zeros(len(order), bool)
        for rings, box in zip(self.rings, self.boxes, strict=True):
            first, last = np.searchsorted(lat_deg, [box.south_deg, box.north_deg])
            near = first + np.flatnonzero(box.holds(lat_deg[first:last], lon_deg[first:last]))
            outline, *holes = (_encloses(_unwrapped(ring), lat_deg[near], lon_deg[near]) for ring in rings)
            inside[order[near]] |= outline & ~np.any(holes, axis=0)
        return inside


def _unwrapped(ring: Floats) -> Floats:
    """Closed, and with no jump at 180 degrees. One that spans the world, or goes round a pole, stays as it is."""
    ring = np.vstack([ring, ring[:1]])
    jump = np.diff(ring[:, 0], prepend=ring[0, 0])
    turns = np.cumsum(np.where((np.abs(jump) > 180) & (np.abs(jump) < 360), np.sign(jump), 0))
    return ring if turns[-1] else ring - np.outer(turns, [360, 0])


def _encloses(ring: Floats, lat_deg: Floats, lon_deg: Floats) -> Bools:
    """Whether a line due east from each point crosses the ring an odd number of times. The latitudes rise."""
    west_deg, odd = ring[:, 0].min(), np.zeros(len(lat_deg), bool)
    lon_deg, at = west_deg + (lon_deg - west_deg) % 360, np.searchsorted(lat_deg, ring[:, 1])
    for edge in np.flatnonzero(np.diff(at)):
        (x, y), (dx, dy), beside = ring[edge], ring[edge + 1] - ring[edge], slice(*sorted(at[edge : edge + 2]))
        odd[beside] ^= lon_deg[beside] < x + (lat_deg[beside] - y) * dx / dy
    return odd


class Mask(NamedTuple):
    """Cells of a whole-world grid, with rows from the north and columns from 180 degrees west."""

    cells: Bools

    @property
    def boxes(self) -> Sequence[Box]:
        size_deg, rows, columns = 180 / len(self.cells), *(np.flatnonzero(self.cells.any(axis=axis)) for axis in (1, 0))
        north_deg, south_deg = 90 - size_deg * rows[0], 90 - size_deg * (rows[-1] + 1)
        stretches = np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1)
        return [
            Box(size_deg * each[0] - 180, south_deg, size_deg * (each[-1] + 1) - 180, north_deg) for each in stretches
        ]

    def holds(self, lat_deg: Floats, lon_deg: Floats) -> Bools:
        return np.asarray(self.cells[cell_of(self.cells.shape, lat_deg, lon_deg)])


class Without(NamedTuple):
    whole: Region
    part: Region

    @property
    def boxes(self) -> Sequence[Box]:
        return self.whole.boxes

    def holds(self, lat_deg: Floats, lon_deg: Floats) -> Bools:
        return self.whole.holds(lat_deg, lon_deg) & ~self.part.holds(lat_deg, lon_deg)


WORLD = Box(-180, -90, 180, 90)


def cell_of(shape: tuple[int, ...], lat_deg: Floats, lon_deg: Floats) -> tuple[np.ndarray, np.ndarray]:
    """The row and the column of each point, in a whole-world grid."""
    down, across = (90 - lat_deg.clip(-90, 90)) / 180, (lon_deg + 180) % 360 / 360
    return (down * (shape[0] - 1e-6)).astype(int), (across * (shape[1] - 1e-6)).astype(int)
