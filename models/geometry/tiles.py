"""The spatial index that finds the satellites near sites on the ground.

Sites are sorted into tiles. Each tile is then tested only against the satellites that can be seen from somewhere in it,
which avoids testing every pair. The index is beamloop's own.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, group_by, lengths, sum_by
from ..support.kernels import in_parallel, kernel
from .earth import POLE_KM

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
    def of(cls, up: Floats, tile: Ints) -> "Tiles":
        """From each site's tile. No tile may be empty."""
        start, site = group_by(tile, int(tile.max(initial=-1)) + 1)
        up, own, cosine = up[site], tile[site], np.ones(len(start) - 1)
        centre = np.stack([sum_by(own, axis, len(cosine)) for axis in up.T], axis=1) + 1e-9
        centre /= lengths(centre)[:, None]
        np.minimum.at(cosine, own, np.einsum("si,si->s", up, centre[own]).clip(-1))
        return cls(tile, start, site, np.column_stack([centre, cosine, np.sqrt(1 - cosine**2)]).astype(np.float32))

    def nearby(self, position_km: Floats, among: Ints, elevation_deg: float) -> Nearby:
        """For each tile, those of the satellites `among` that may stand this high at one of its sites."""
        return Nearby(self.start.copy(), self.site.copy(), *near(self.caps, position_km, among, elevation_deg))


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
