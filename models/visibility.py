"""Which satellites each site sees."""

from functools import cached_property

import numpy as np

from .arrays import NONE, Bools, Floats, Ints, frozen, lengths
from .kernels import in_parallel, kernel
from .passes import Ephemeris
from .sites import Nearby, Sites


class Visible:
    """The satellites in view, as arrays of [site, k]: highest first, with at least one column.

    `satellite` is padded with -1, `elevation_deg` and `range_km` with NaN, and `remaining_s` with 0.
    """

    def __init__(self, sites: Sites, position_km: Floats, alive: Bools, time_s: float, ephemeris: Ephemeris) -> None:
        self._sites, self._position_km, self._time_s, self._ephemeris = sites, position_km, time_s, ephemeris
        parts = _search(sites, position_km, np.flatnonzero(alive))
        shape = len(sites), max(1, *(int(counts.max(initial=0)) for _, counts, _, _ in parts))
        self.satellite: Ints = np.full(shape, NONE, np.int32)
        self._sine: Floats = np.full(shape, np.nan)
        self.count: Ints = np.zeros(len(sites), np.int64)
        for site, counts, satellite, sine in parts:
            self.count[site] = counts
            _fill_rows(site, counts, satellite, sine, self.satellite, self._sine)
        frozen(self.satellite), frozen(self.count)

    @cached_property
    def elevation_deg(self) -> Floats:
        return frozen(np.degrees(np.arcsin(self._sine)))

    @cached_property
    def range_km(self) -> Floats:
        range_km = lengths(self._position_km[self.satellite] - self._sites.position_km[:, None])
        return frozen(np.where(self.satellite == NONE, np.nan, range_km))

    @cached_property
    def remaining_s(self) -> Floats:
        """The time until each satellite sets, up to `passes.HORIZON_S`."""
        return frozen(self._ephemeris.remaining_s(self._sites, self.satellite, self._time_s))

    def column(self, satellite: Ints, site: Ints | None = None) -> Ints:
        """Where each site's row lists its paired satellite, or -1. By default there is one satellite for each site."""
        site = np.arange(len(self.count)) if site is None else site
        return _columns(self.satellite, self.count, site.astype(np.int64), satellite.astype(np.int64))

    def pick(self, column: Ints) -> Ints:
        """The satellite in the given column of each row; -1 for a column of -1."""
        return np.where(column == NONE, NONE, self.satellite[np.arange(len(column)), column])


def pairs_in_view(sites: Sites, position_km: Floats) -> tuple[Ints, Ints]:
    """Every site and position that see each other, as two flat arrays."""
    parts = _search(sites, position_km, np.arange(len(position_km)))
    site = np.concatenate([np.repeat(site, counts) for site, counts, _, _ in parts])
    return site, np.concatenate([satellite for _, _, satellite, _ in parts])


def _search(sites: Sites, position_km: Floats, among: Ints) -> list[tuple[Ints, Ints, Ints, Floats]]:
    nearby = sites.nearby(position_km, among, sites.min_elevation_deg)
    least = np.sin(np.radians(sites.min_elevation_deg))
    return in_parallel(_in_view, nearby.tiles, nearby, sites.position_km, sites.up, frozen(position_km.view()), least)


@kernel
def _in_view(
    start: int, stop: int, nearby: Nearby, ground: Floats, up: Floats, position: Floats, least: float
) -> tuple[Ints, Ints, Ints, Floats]:
    """The tiles' sites, how many satellites each sees, and those satellites and their sines, site after site."""
    sites = nearby.site[nearby.site_start[start] : nearby.site_start[stop]]
    counts = np.zeros(len(sites), np.int64)
    satellites, sines = np.empty(1024, np.int32), np.empty(1024)
    row = total = 0
    for tile in range(start, stop):
        candidates = nearby.satellite[nearby.satellite_start[tile] : nearby.satellite_start[tile + 1]]
        x, y, z = position[candidates, 0], position[candidates, 1], position[candidates, 2]
        sine, bucket = np.empty(len(x)), np.empty(len(x) + 2, np.int64)
        seen, seen_sine = np.empty(len(x), np.int32), np.empty(len(x))
        for site in nearby.site[nearby.site_start[tile] : nearby.site_start[tile + 1]]:
            gx, gy, gz = ground[site, 0], ground[site, 1], ground[site, 2]
            ux, uy, uz = up[site, 0], up[site, 1], up[site, 2]
            for c in range(len(x)):
                dx, dy, dz = x[c] - gx, y[c] - gy, z[c] - gz
                sine[c] = min(1.0, (dx * ux + dy * uy + dz * uz) / np.sqrt(dx * dx + dy * dy + dz * dz))
            count = 0
            for c in range(len(x)):
                seen[count], seen_sine[count] = candidates[c], sine[c]
                count += sine[c] >= least
            while total + count > len(sines):
                satellites, sines = np.concatenate((satellites, satellites)), np.concatenate((sines, sines))
            _highest_first(seen, seen_sine, count, least, bucket, satellites[total:], sines[total:])
            counts[row] = count
            row, total = row + 1, total + count
    return sites, counts, satellites[:total], sines[:total]


@kernel
def _highest_first(
    seen: Ints, sine: Floats, count: int, least: float, bucket: Ints, satellites: Ints, sines: Floats
) -> None:
    """A bucket sort, which leaves little for the insertion sort after it: linear in the count."""
    scale = count / (1 - least)
    bucket[: count + 2] = 0
    for k in range(count):
        bucket[int((1 - sine[k]) * scale) + 1] += 1
    for k in range(count):
        bucket[k + 1] += bucket[k]
    for k in range(count):
        b = int((1 - sine[k]) * scale)
        satellites[bucket[b]], sines[bucket[b]] = seen[k], sine[k]
        bucket[b] += 1
    for k in range(1, count):
        satellite, value, at = satellites[k], sines[k], k
        while at > 0 and sines[at - 1] < value:
            satellites[at], sines[at] = satellites[at - 1], sines[at - 1]
            at -= 1
        satellites[at], sines[at] = satellite, value


@kernel
def _fill_rows(sites: Ints, counts: Ints, satellites: Ints, sines: Floats, table: Ints, sine_table: Floats) -> None:
    at = 0
    for row, site in enumerate(sites):
        for k in range(counts[row]):
            table[site, k], sine_table[site, k] = satellites[at + k], sines[at + k]
        at += counts[row]


@kernel
def _columns(table: Ints, count: Ints, sites: Ints, satellites: Ints) -> Ints:
    columns = np.full(len(sites), NONE)
    for pair, site in enumerate(sites):
        for k in range(count[site]):
            if table[site, k] == satellites[pair]:
                columns[pair] = k
                break
    return columns
