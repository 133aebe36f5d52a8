"""The table of the satellites that each site sees at one instant, by the rule of access.

The search goes tile by tile, and is beamloop's own.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.arrays import NONE, Bools, Floats, Ints, frozen, runs
from ..support.immutable import Record, lazy
from ..support.kernels import inline_kernel, kernel, lean_kernel
from ..support.tables import Table
from ..support.threads import Work, claim, in_parallel, work_is_left
from .access import clearance, may_use
from .geostationary import arc_separation_deg
from .orbits import DAY_S, Orbit, Orbits
from .passes import Passes
from .sites import Ground, Sites, place_at
from .tiles import Nearby, nearby
from .vectors import length, look, minus, vector

LANES = 32
SPARE_COLUMNS = 6


class Outlook(NamedTuple):
    """What the lazy fields of a `Visible` are worked out from."""

    passes: Passes
    sites: Sites
    """Where they are at `time_s`."""
    time_s: float
    position_km: Floats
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
        return _ranges_km(self.satellite, self._site, self._outlook.sites.position_km, self._outlook.position_km)

    @lazy
    def remaining_s(self) -> Floats:
        """The time until each satellite sets or enters the keep-out zone, up to six hours."""
        return self._outlook.passes.remaining_s(self._site, self.satellite, self._outlook.time_s)

    @lazy
    def attenuation_db(self) -> Floats:
        """Under the present weather: for beams in the lowest band, and for stations in the highest."""
        return self._outlook.attenuation_db(self._site[:, None], self._outlook.frequency_ghz, self.elevation_deg)

    def arc_separation_deg(self, seconds: float = 0) -> Floats:
        """[site, k]: each satellite's angle from the geostationary arc, now or that many seconds later.

        Only the arc above the horizon counts, and the angle is 180 where there is none.
        """
        sites, position_km = self._outlook.sites, self._outlook.position_km
        if seconds:
            sites = sites.at(self._outlook.time_s + seconds)
            position_km = self._outlook.passes.ephemeris.position_km(self._outlook.time_s + seconds)
        seen = self.satellite != NONE
        site = self._site[np.nonzero(seen)[0]]
        apart_deg = np.full(seen.shape, np.nan)
        apart_deg[seen] = arc_separation_deg(sites.position_km[site], sites.up[site], position_km[self.satellite[seen]])
        return apart_deg

    def rows(self, site: Ints) -> "Visible":
        """Only these rows, which is quicker where `remaining_s` is wanted for a few."""
        return Visible(self.satellite[site], self.count[site], self._sine[site], self._site[site], self._outlook)

    def lasting(self, seconds: float) -> Bools:
        """[site, k]: the satellites that stay in view this long or, at a site where none does, the longest."""
        seen: Bools = self.satellite != NONE
        if seconds == 0:
            return seen
        longest_s: Floats = self.remaining_s.max(axis=1, keepdims=True)
        return seen & (self.remaining_s >= np.minimum(seconds, longest_s))

    def column(self, satellite: Ints, site: Ints | None = None) -> Ints:
        """Where each site's row lists its paired satellite, or -1. By default there is one satellite for each site."""
        site = np.arange(self.count.size) if site is None else site.astype(np.int64)
        return _columns(self.satellite, self.count, site, satellite.astype(np.int64))

    def pick(self, column: Ints) -> Ints:
        """The satellite in the given column of each row; -1 for a column of -1."""
        return np.where(column == NONE, NONE, self.satellite[np.arange(len(column)), column])


class _Scene(NamedTuple):
    ground: Ground
    orbits: Table[Orbit]
    nearby: Nearby
    position_km: Floats
    alive: Bools
    """[satellite]"""
    working: Bools
    """[site]"""
    time_s: float


def visible_from(outlook: Outlook, alive: Bools, working: Bools) -> Visible:
    """Leaves out the satellites that are not `alive`, and gives nothing to the sites that are not `working`."""
    passes = outlook.passes
    scene = _Scene(
        ground=outlook.sites.ground,
        orbits=passes.ephemeris.orbits.table,
        nearby=passes.nearby(outlook.time_s, outlook.time_s),
        position_km=outlook.position_km,
        alive=alive,
        working=working,
        time_s=outlook.time_s,
    )
    satellite, count, sine = _tabulate(scene, passes.widest)
    passes.note_width(satellite.shape[1])
    return Visible(satellite, count, sine, passes.every_site, outlook)


def pairs_in_view(sites: Sites, position_km: Floats) -> tuple[Ints, Ints]:
    """Returns every fixed site and position that see each other, as two flat arrays."""
    position_km = frozen(position_km.copy())
    scene = _Scene(
        ground=sites.ground,
        orbits=Orbit.table(len(position_km)),
        nearby=nearby(sites.tiles, position_km, sites.min_elevation_deg, np.zeros(len(position_km))),
        position_km=position_km,
        alive=~np.isnan(position_km[:, 0]),
        working=sites.present,
        time_s=0.0,
    )
    satellite, count, _ = _tabulate(frozen(scene), 0)
    site, column = runs(count)
    return site, satellite[site, column]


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


def _tabulate(scene: _Scene, width: int) -> tuple[Ints, Ints, Floats]:
    """Returns the satellites, their count and their sines. If the tables need much more `width`, it searches again."""
    sites, tiles = scene.working.size, scene.nearby.start.size - 1
    tile_us = 0.012 * scene.nearby.satellite.size * sites / (tiles * tiles or 1)
    count = np.empty(sites, np.int64)
    while True:
        room = width + SPARE_COLUMNS
        satellite, sine = np.empty((sites, room), np.int32), np.empty((sites, room))
        in_parallel(_search, tiles, scene, count, satellite, sine, each_us=tile_us)
        width = _widest(count)
        if width <= room:
            narrow_satellite, narrow_sine = _narrowed(satellite, sine, width)
            return narrow_satellite, count, narrow_sine


@lean_kernel
def _widest(count: Ints) -> int:
    widest = 1
    for own in count:
        widest = max(widest, own)
    return widest


@kernel
def _narrowed(satellite: Ints, sine: Floats, width: int) -> tuple[Ints, Floats]:
    sites = len(satellite)
    narrow_satellite, narrow_sine = np.empty((sites, width), np.int32), np.empty((sites, width))
    for site in range(sites):
        for k in range(width):
            narrow_satellite[site, k] = satellite[site, k]
            narrow_sine[site, k] = sine[site, k]
    return narrow_satellite, narrow_sine


@kernel
def _search(work: Work, scene: _Scene, count: Ints, satellite: Ints, sine: Floats) -> None:
    """Counts the satellites that each site sees, and lists them if the tables have room."""
    near, room = scene.nearby, len(scene.alive) + LANES
    candidate, seen = np.empty(room, np.int32), np.empty(room, np.int32)
    key, rank = np.empty(room, np.int32), np.empty(room, np.int32)
    x_km, y_km, z_km, sines = np.empty(room), np.empty(room), np.empty(room), np.empty(room)
    while work_is_left(work):
        for tile in claim(work):
            candidates = 0
            for own in near.satellite[near.start[tile] : near.start[tile + 1]]:
                candidate[candidates] = own
                x_km[candidates], y_km[candidates], z_km[candidates] = vector(scene.position_km, own)
                candidates += scene.alive[own]
            for index in near.tiles.site[near.tiles.start[tile] : near.tiles.start[tile + 1]]:
                site = scene.ground.sites[index]
                ground_km, up = place_at(site, scene.ground.points, scene.time_s)
                for at in range(candidates):  # on its own, so that it vectorises
                    sines[at], _ = look(ground_km, up, (x_km[at], y_km[at], z_km[at]))
                high = 0
                for at in range(candidates * scene.working[index]):
                    seen[high], sines[high] = candidate[at], sines[at]
                    high += sines[at] >= site.min_sine
                found = 0
                for at in range(high):
                    own = seen[at]
                    seen[found], sines[found] = own, sines[at]
                    clear = clearance(site, ground_km, up, vector(scene.position_km, own), sines[at]) >= 0
                    found += clear and may_use(site, scene.orbits[own], scene.time_s)
                count[index] = found
                if found <= satellite.shape[1]:
                    _highest_first(seen, sines, found, key, rank, satellite[index], sine[index])


@inline_kernel
def _highest_first(seen: Ints, sines: Floats, count: int, key: Ints, rank: Ints, satellite: Ints, sine: Floats) -> None:
    """Fills one site's rows, putting each satellite after those with a lower key. Counting those needs no branch.

    A key is the leading digits of how low the satellite is, and then its place. An insertion sort parts close ones.
    """
    steps = (2**30 - 1) // (count + 1)
    for k in range(count):
        key[k] = np.int32((1 - sines[k]) * steps) * count + k
        rank[k] = 0
    for k in range(count):
        own = key[k]
        for other in range((count + LANES - 1) // LANES * LANES):
            rank[other] += own < key[other]
    for k in range(count):
        satellite[rank[k]] = seen[k]
        sine[rank[k]] = sines[k]
    for k in range(1, count):
        while k and sine[k - 1] < sine[k]:
            satellite[k - 1], satellite[k] = satellite[k], satellite[k - 1]
            sine[k - 1], sine[k] = sine[k], sine[k - 1]
            k -= 1
    for k in range(count, len(satellite)):
        satellite[k] = NONE
        sine[k] = math.nan


@kernel
def _columns(table: Ints, count: Ints, sites: Ints, satellites: Ints) -> Ints:
    columns = np.empty(len(sites), np.int64)
    for pair, site in enumerate(sites):
        columns[pair] = NONE
        for k in range(count[site] if satellites[pair] != NONE else 0):
            if table[site, k] == satellites[pair]:
                columns[pair] = k
                break
    return columns


@kernel
def _ranges_km(table: Ints, sites: Ints, ground_km: Floats, position_km: Floats) -> Floats:
    range_km = np.empty(table.shape)
    for row, site in enumerate(sites):
        for k, satellite in enumerate(table[row]):
            line_km = minus(vector(position_km, satellite), vector(ground_km, site))
            range_km[row, k] = math.nan if satellite == NONE else length(line_km)
    return range_km
