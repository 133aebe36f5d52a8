"""The spatial index that finds the satellites near sites on the ground.

Sites are sorted into tiles. Each tile is then tested only against the satellites that can be seen from somewhere in it,
which avoids testing every pair. The index is beamloop's own.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import NONE, Floats, Ints, group_by, lengths, runs, scatter, sum_by
from ..support.kernels import in_parallel, kernel
from .earth import POLE_KM

TILE_RAD = 0.08
WIDEST_GAP_RAD = 0.5
"""A block does not reach across an ocean, since it would then see the satellites of both shores."""
HILBERT_CELLS = 1024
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


class Tiles(NamedTuple):
    tile: Ints
    """[site]: -1 for one that is in none."""
    start: Ints
    site: Ints
    caps: Floats
    """[tile, 5]: the direction of its centre, and the cosine and sine of the angle within which its sites lie."""

    @classmethod
    def by_place(cls, up: Floats) -> "Tiles":
        """Tiles about 500 km wide, for sites with these verticals."""
        return cls.of(up, np.unique(np.floor(up / TILE_RAD) @ [1e4, 1e2, 1], return_inverse=True)[1])

    @classmethod
    def in_blocks(cls, up: Floats, site: Ints, kind: Ints, size: int) -> "Tiles":
        """Cut a list of sites into tiles of at most `size`, and of one kind."""
        apart = (np.diff(kind[site]) != 0) | (lengths(np.diff(up.take(site, axis=0), axis=0)) > WIDEST_GAP_RAD)
        _, place = runs(np.diff(np.flatnonzero(apart) + 1, prepend=0, append=len(site)))
        return cls.of(up, scatter(np.cumsum(place % size == 0) - 1, site, len(up), NONE))

    @classmethod
    def of(cls, up: Floats, tile: Ints) -> "Tiles":
        """From each site's tile. No tile may be empty."""
        start, site = group_by(tile, int(tile.max(initial=-1)) + 1)
        up, own, cosine = up.take(site, axis=0), tile[site], np.ones(len(start) - 1)
        centre = np.stack([sum_by(own, axis, len(cosine)) for axis in up.T], axis=1) + 1e-9
        centre /= lengths(centre)[:, None]
        np.minimum.at(cosine, own, np.einsum("si,si->s", up, centre.take(own, axis=0)).clip(-1))
        return cls(tile, start, site, np.column_stack([centre, cosine, np.sqrt(1 - cosine**2)]).astype(np.float32))

    def nearby(self, position_km: Floats, among: Ints, elevation_deg: float) -> Nearby:
        """For each tile, those of the satellites `among` that may stand this high at one of its sites."""
        return Nearby(self.start.copy(), self.site.copy(), *near(self.caps, position_km, among, elevation_deg))


def hilbert_order(lat_deg: Floats, lon_deg: Floats) -> Ints:
    """The sites in their order along Hilbert's curve over the map, which keeps neighbours together."""
    x, y = ((np.array([lon_deg + 180, lat_deg + 90]) % 360) * (HILBERT_CELLS / 360)).astype(np.int64)
    distance, half = np.zeros_like(x), HILBERT_CELLS // 2
    while half:
        right, top = x & half > 0, y & half > 0
        distance += half * half * (3 * right ^ top)
        x, y = np.where(top, (x, y), np.where(right, (~y, ~x), (y, x)))
        half //= 2
    return np.argsort(distance, kind="stable")


def near(
    caps: Floats, position_km: Floats, among: Ints, elevation_deg: float, motion_rad: Floats | float = 0.0
) -> tuple[Ints, Ints]:
    """As `Nearby` lists them, the satellites of each of these tiles, allowing for each to move so far."""
    x, y, z = position_km.take(among, axis=0).T.astype(np.float32, order="C")
    inverse_km, elevation = 1 / np.sqrt(x * x + y * y + z * z), float(np.radians(elevation_deg))
    reach = np.arccos(np.minimum(1, inverse_km * float(POLE_KM * np.cos(elevation))))
    reach = np.minimum(reach + np.float32(2 * VERTICAL_DEFLECTION_RAD - elevation + motion_rad), np.pi)
    footprints = np.stack([x * inverse_km, y * inverse_km, z * inverse_km, np.cos(reach), np.sin(reach)])
    parts = in_parallel(_overlapping, len(caps), caps.copy(), footprints, fewest=1 + 2_000_000 // (1 + len(among)))
    counts, found = (np.concatenate(part) for part in zip(*parts, strict=True))
    return np.append(0, np.cumsum(counts)), among[found]


@kernel
def _overlapping(start: int, stop: int, caps: Floats, footprints: Floats) -> tuple[Ints, Ints]:
    """Two caps overlap if their centres lie within the sum of their radii, or that sum is over half a turn."""
    x, y, z, cosine, sine = footprints[0], footprints[1], footprints[2], footprints[3], footprints[4]
    counts = np.zeros(stop - start, np.int64)
    found = np.empty(2 * len(x) + 8, np.int64)
    inside = np.zeros(len(x) // 8 * 8 + 8, np.bool_)
    eights = inside.view(np.uint64)  # few are inside, so they are passed over eight at a time
    total = 0
    for tile in range(start, stop):
        cx, cy, cz, own_cosine, own_sine = caps[tile, 0], caps[tile, 1], caps[tile, 2], caps[tile, 3], caps[tile, 4]
        for s in range(len(x)):  # on its own, so that it vectorises
            least = own_cosine * cosine[s] - own_sine * sine[s]
            inside[s] = (cx * x[s] + cy * y[s] + cz * z[s] >= least) | (cosine[s] <= -own_cosine)
        if total + len(inside) > len(found):
            found = np.concatenate((found, found))
        before = total
        for at in range(len(eights)):
            if eights[at]:
                for s in range(8 * at, 8 * at + 8):
                    found[total] = s
                    total += inside[s]
        counts[tile - start] = total - before
    return counts, found[:total]
