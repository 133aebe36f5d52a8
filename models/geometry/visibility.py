"""Which satellites each site sees.

A satellite is in view when it stands at or above the site's least elevation, flies at an altitude that the site may
use, and is clear of any keep-out zone around the geostationary arc. The search goes tile by tile, and is beamloop's
own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..support.arrays import NONE, Bools, Floats, Ints, frozen
from ..support.immutable import Record, lazy
from ..support.kernels import in_parallel, inline_kernel, kernel
from .geostationary import arc_separation_deg
from .orbits import DAY_S, Orbits
from .passes import Ephemeris
from .sites import Sites
from .tiles import Nearby

LANES = 32
Part = tuple[Ints, Ints, Ints, Floats]
"""Some sites, how many satellites each sees, and those satellites and their elevations' sines, site after site."""


class Outlook(NamedTuple):
    sites: Sites
    position_km: Floats
    time_s: float
    ephemeris: Ephemeris
    attenuation_db: Callable[[Ints, float, Floats], Floats]
    """Of links from given sites, at a frequency in GHz and their elevations in degrees."""
    frequency_ghz: float


@dataclass(frozen=True, eq=False)
class Visible(Record):
    """The satellites in view, as arrays of [site, k]: highest first, with at least one column.

    `satellite` is padded with -1, `remaining_s` with 0, and the rest with NaN.
    """

    satellite: Ints
    count: Ints
    _sine: Floats
    _site: Ints
    _outlook: Outlook

    @lazy
    def elevation_deg(self) -> Floats:
        return np.degrees(np.arcsin(self._sine))

    @lazy
    def range_km(self) -> Floats:
        return _ranges(self.satellite, self._outlook.sites.position_km[self._site], self._outlook.position_km)

    @lazy
    def remaining_s(self) -> Floats:
        """The time until each satellite sets or enters the keep-out zone, up to `passes.HORIZON_S`."""
        return self._outlook.ephemeris.remaining_s(
            self._outlook.sites, self._site, self.satellite, self._outlook.time_s
        )

    @lazy
    def attenuation_db(self) -> Floats:
        """Under the present weather: for beams in the lowest band, and for stations in the highest."""
        row, column = np.nonzero(self.satellite != NONE)
        fade_db, outlook = np.full(self.satellite.shape, np.nan), self._outlook
        fade_db[row, column] = outlook.attenuation_db(
            self._site[row], outlook.frequency_ghz, self.elevation_deg[row, column]
        )
        return fade_db

    def arc_separation_deg(self, seconds: float = 0) -> Floats:
        """[site, k]: each satellite's angle from the geostationary arc, now or that many seconds later.

        Only the arc above the horizon counts, and the angle is 180 where there is none.
        """
        (sites, position_km, time_s, ephemeris, *_), seen = self._outlook, self.satellite != NONE
        if seconds:
            position_km = ephemeris.position_km(
                np.arange(len(position_km)), np.full(len(position_km), time_s + seconds)
            )
            sites = sites.at(time_s + seconds)
        site, apart_deg = self._site[np.nonzero(seen)[0]], np.full(seen.shape, np.nan)
        apart_deg[seen] = arc_separation_deg(sites.position_km[site], sites.up[site], position_km[self.satellite[seen]])
        return apart_deg

    def rows(self, site: Ints) -> "Visible":
        """Only these rows, which is quicker where `remaining_s` is wanted for a few."""
        return replace(
            self, satellite=self.satellite[site], count=self.count[site], _sine=self._sine[site], _site=self._site[site]
        )

    def lasting(self, seconds: float) -> Bools:
        """[site, k]: the satellites that stay in view this long or, at a site where none does, the longest."""
        seen: Bools = self.satellite != NONE
        if seconds == 0:
            return seen
        longest_s: Floats = self.remaining_s.max(axis=1, keepdims=True)
        return seen & (self.remaining_s >= np.minimum(seconds, longest_s))

    def blinded(self, site: Ints) -> "Visible":
        satellite, count, sine = self.satellite.copy(), self.count.copy(), self._sine.copy()
        satellite[site], count[site], sine[site] = NONE, 0, np.nan
        return replace(self, satellite=satellite, count=count, _sine=sine)

    def column(self, satellite: Ints, site: Ints | None = None) -> Ints:
        """Where each site's row lists its paired satellite, or -1. By default there is one satellite for each site."""
        site = np.arange(len(self.count)) if site is None else site
        return _columns(self.satellite, self.count, site.astype(np.int64), satellite.astype(np.int64))

    def pick(self, column: Ints) -> Ints:
        """The satellite in the given column of each row; -1 for a column of -1."""
        return np.where(column == NONE, NONE, self.satellite[np.arange(len(column)), column])


def visible_from(outlook: Outlook, alive: Bools) -> Visible:
    sites, orbits = outlook.sites, outlook.ephemeris.orbits
    parts = _search(sites, outlook.position_km, orbits.altitude_km, orbits.stray_perigee_km, np.flatnonzero(alive))
    shape = len(sites), max(1, *(int(counts.max(initial=0)) for _, counts, _, _ in parts))
    table, sine_table, count = np.full(shape, NONE, np.int32), np.full(shape, np.nan), np.zeros(len(sites), np.int64)
    for site, counts, satellite, sine in parts:
        count[site] = counts
        _fill_rows(site, counts, satellite, sine, table, sine_table)
    visible = Visible(table, count, sine_table, np.arange(len(sites)), outlook)
    return visible if sites.present.all() else visible.blinded(np.flatnonzero(~sites.present))


def pairs_in_view(sites: Sites, position_km: Floats) -> tuple[Ints, Ints]:
    """Every site and position that see each other, as two flat arrays."""
    anywhere = np.zeros(len(position_km)), np.full(len(position_km), np.inf)
    parts = _search(sites, position_km, *anywhere, np.flatnonzero(~np.isnan(position_km[:, 0])))
    site = np.concatenate([np.repeat(site, counts) for site, counts, _, _ in parts])
    return site, np.concatenate([satellite for _, _, satellite, _ in parts])


def fewest_in_view(orbits: Orbits, layers: Sequence[Ints], sites: Sites, looks: int) -> Ints:
    """[site, layer]: the fewest satellites seen in some looks over a day (Eq. A.4), at times in step with no orbit."""
    layer = np.full(len(orbits), NONE)
    for index, members in enumerate(layers):
        layer[members] = index
    fewest = np.full(len(sites) * len(layers), len(orbits))
    for share in np.arange(looks) * (5**0.5 - 1) / 2 % 1:
        site, satellite = pairs_in_view(sites, orbits.position_km(share * DAY_S))
        seen = (site * len(layers) + layer[satellite])[layer[satellite] != NONE]
        fewest = np.minimum(fewest, np.bincount(seen, minlength=len(fewest)))
    return fewest.reshape(len(sites), len(layers))


def _search(sites: Sites, position_km: Floats, altitude_km: Floats, stray_km: Floats, among: Ints) -> list[Part]:
    nearby = sites.nearby(position_km, among, sites.min_elevation_deg)
    least = np.sin(np.radians(sites.min_elevation_deg))
    ground = sites.position_km, sites.up, sites.altitudes_km, sites.least_perigee_km
    # These are always read-only, so that one compiled form serves.
    above = frozen((position_km.copy(), altitude_km.copy(), stray_km.copy()))
    parts = in_parallel(_in_view, nearby.tiles, nearby, *ground, *above, least)
    return [_clear_of_the_arc(sites, position_km, *part) for part in parts] if sites.keep_out_deg else parts


def _clear_of_the_arc(
    sites: Sites, position_km: Floats, site: Ints, counts: Ints, satellite: Ints, sine: Floats
) -> Part:
    row = np.repeat(np.arange(len(site)), counts)
    ground = sites.position_km[site[row]], sites.up[site[row]]
    clear = arc_separation_deg(*ground, position_km[satellite]) >= sites.keep_out_deg
    return site, np.bincount(row[clear], minlength=len(site)), satellite[clear], sine[clear]


@kernel
def _in_view(
    start: int,
    stop: int,
    nearby: Nearby,
    ground: Floats,
    up: Floats,
    band: Floats,
    least_perigee: Floats,
    position: Floats,
    altitude: Floats,
    stray_perigee: Floats,
    least: float,
) -> Part:
    sites = nearby.site[nearby.site_start[start] : nearby.site_start[stop]]
    most = room = 0
    for tile in range(start, stop):
        candidates = nearby.satellite_start[tile + 1] - nearby.satellite_start[tile]
        most, room = max(most, candidates), room + candidates * (nearby.site_start[tile + 1] - nearby.site_start[tile])
    counts, satellites, sines = np.empty(len(sites), np.int64), np.empty(room, np.int32), np.empty(room)
    x, y, z, sine = np.empty(most), np.empty(most), np.empty(most), np.empty(most)
    seen, key, rank = np.empty(most, np.int32), np.empty(most + LANES, np.int32), np.empty(most + LANES, np.int32)
    row = total = 0
    for tile in range(start, stop):
        first, candidates = (
            nearby.satellite_start[tile],
            nearby.satellite_start[tile + 1] - nearby.satellite_start[tile],
        )
        for c in range(candidates):
            s = nearby.satellite[first + c]
            x[c], y[c], z[c] = position[s, 0], position[s, 1], position[s, 2]
        for _ in range(nearby.site_start[tile], nearby.site_start[tile + 1]):
            site = sites[row]
            gx, gy, gz = ground[site, 0], ground[site, 1], ground[site, 2]
            ux, uy, uz = up[site, 0], up[site, 1], up[site, 2]
            for c in range(candidates):
                dx, dy, dz = x[c] - gx, y[c] - gy, z[c] - gz
                sine[c] = min(1.0, (dx * ux + dy * uy + dz * uz) / np.sqrt(dx * dx + dy * dy + dz * dz))
            count, low, high, floor = np.uint64(0), band[site, 0], band[site, 1], least_perigee[site]
            for c in range(candidates):
                s, value = np.uint64(nearby.satellite[np.uint64(first + c)]), sine[c]
                seen[count], sine[count] = s, value
                count += np.uint64((value >= least) & (low <= altitude[s] <= high) & (floor <= stray_perigee[s]))
            counts[row] = count
            _highest_first(seen, sine, counts[row], key, rank, satellites, sines, total)
            row, total = row + 1, total + counts[row]
    return sites, counts, satellites[:total], sines[:total]


@inline_kernel
def _highest_first(
    seen: Ints, sine: Floats, count: int, key: Ints, rank: Ints, satellites: Ints, sines: Floats, at: int
) -> None:
    """Write them from `at` on, each after those that have a lower key. Counting those vectorises, and needs no branch.

    A key is the leading digits of how low the satellite is, and then its place. An insertion sort parts close ones.
    """
    steps, padded = (2**30 - 1) // (count + 1), (count + LANES - 1) // LANES * LANES
    for k in range(count):
        key[k], rank[k] = np.int32((1 - sine[k]) * steps) * count + k, 0
    for k in range(count):
        own = key[k]
        for other in range(padded):
            rank[other] += own < key[other]
    for k in range(count):
        to = np.uint64(at + rank[k])
        satellites[to], sines[to] = seen[k], sine[k]
    for k in range(at + 1, at + count):
        while k > at and sines[k - 1] < sines[k]:
            satellites[k - 1], satellites[k], sines[k - 1], sines[k] = (
                satellites[k],
                satellites[k - 1],
                sines[k],
                sines[k - 1],
            )
            k -= 1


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
        for k in range(count[site] if satellites[pair] != NONE else 0):
            if table[site, k] == satellites[pair]:
                columns[pair] = k
                break
    return columns


@kernel
def _ranges(table: Ints, ground: Floats, position: Floats) -> Floats:
    ranges = np.full(table.shape, np.nan)
    for row, k in np.ndindex(table.shape):
        s = table[row, k]
        if s != NONE:
            x, y, z = position[s, 0] - ground[row, 0], position[s, 1] - ground[row, 1], position[s, 2] - ground[row, 2]
            ranges[row, k] = np.sqrt(x * x + y * y + z * z)
    return ranges
