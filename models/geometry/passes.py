"""The passes of the satellites over one set of sites: which may come into view, and when those in view set."""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import NONE, Bools, Floats, Ints, frozen, widened
from ..support.immutable import Immutable, Recent
from ..support.kernels import inline_kernel, kernel
from ..support.tables import Table
from ..support.threads import Work, claim, in_parallel, work_is_left
from ..support.ticks import round_to_tick
from .access import Geometry, may_use, watch
from .earth import EQUATOR_KM, POLE_KM
from .ephemeris import Ephemeris, Knots, satellite_km
from .orbits import Orbit
from .sites import Sites
from .tiles import Nearby, nearby
from .vectors import length, store

HORIZON_S = 6 * 3600.0
"""No pass is followed for longer: a geostationary satellite never sets."""
FIRST_LOOK_AHEAD_S = 600.0
NEARBY_FOR_S = 30.0
"""A list of the satellites near each site is made for at least this long."""


class _GeometryDuring(NamedTuple):
    from_s: float
    until_s: float
    geometry: Geometry


class _NearbyDuring(NamedTuple):
    from_s: float
    until_s: float
    nearby: Nearby


class _Remaining(NamedTuple):
    """How long the passes that were under way at `time_s` had to go. Most are still under way a step later."""

    time_s: float
    satellite: Ints
    remaining_s: Floats
    """[site, k]"""


class _Pairs(NamedTuple):
    site: Ints
    """[row]"""
    satellite: Ints
    time_s: float
    remaining_s: Floats
    """With `satellite`, [row, k]."""


_NOTHING_KNOWN = frozen(_Remaining(-math.inf, np.empty((0, 0), np.int32), np.empty((0, 0))))


class Passes(Immutable):
    """Keeps its latest results for the next step. Nothing that it keeps changes an answer."""

    def __init__(self, sites: Sites, ephemeris: Ephemeris) -> None:
        self.sites = sites
        self.ephemeris = ephemeris
        self.every_site = np.arange(len(sites))
        self.widest = 0
        """The most satellites that any site saw at the latest look."""
        self._geometry: Recent[_GeometryDuring] = Recent(2)
        self._nearby: Recent[_NearbyDuring] = Recent(4)
        self._remaining: Recent[_Remaining] = Recent(2)

    def note_width(self, satellites: int) -> None:
        self.__dict__["widest"] = satellites

    def geometry(self, from_s: float, until_s: float) -> Geometry:
        """Returns what the rule of access needs between these times."""
        for known in self._geometry.results:
            if known.from_s <= from_s and until_s < known.until_s:
                return known.geometry
        knots = self.ephemeris.knots(from_s, until_s)
        geometry = Geometry(ground=self.sites.ground, knots=knots, orbits=self.ephemeris.orbits.table)
        return self._geometry.add(_GeometryDuring(knots.start_s, knots.end_s, geometry)).geometry

    def nearby(self, from_s: float, until_s: float) -> Nearby:
        """Lists, for each site, all the satellites that it may see between these times."""
        for known in self._nearby.results:
            if known.from_s <= from_s and until_s <= known.until_s:
                return known.nearby
        until_s = max(until_s, from_s + NEARBY_FOR_S)
        knots = self.ephemeris.knots(from_s, until_s)
        position_km, motion_rad = _whereabouts(knots, self.ephemeris.orbits.table, float(from_s), float(until_s))
        motion_rad += self.sites.fastest_km_s * (until_s - from_s) / 2 / POLE_KM
        tiles = self.sites.at((from_s + until_s) / 2).tiles
        near = nearby(tiles, frozen(position_km), self.sites.min_elevation_deg, motion_rad)
        return self._nearby.add(_NearbyDuring(from_s, until_s, near)).nearby

    def staying(self, site: Ints, satellite: Ints, alive: Bools, from_s: float, until_s: float) -> Bools:
        """Says of each pair whether the satellite works and is in view, from `from_s` until just before `until_s`."""
        return _staying(self.geometry(from_s, until_s), site, satellite, alive, float(from_s), float(until_s))

    def remaining_s(self, site: Ints, satellite: Ints, time_s: float) -> Floats:
        """Returns how long each of these satellites, [site, k], stays in view. The padding gets 0."""
        known = _NOTHING_KNOWN
        for each in self._remaining.results:
            if known.time_s < each.time_s <= time_s:
                known = each
        rows, width = satellite.shape
        remaining_s = np.empty((rows, width))
        pairs = _Pairs(site=site, satellite=satellite, time_s=time_s, remaining_s=remaining_s)
        ahead_s, to_recall = FIRST_LOOK_AHEAD_S, True
        while True:
            geometry = self.geometry(time_s, time_s + ahead_s)
            given = geometry, geometry.knots.end_s, known, to_recall, pairs
            if True not in in_parallel(_find_sets, rows, *given, each_us=0.05 * width):
                break
            ahead_s, to_recall = min(2 * ahead_s, HORIZON_S), False
        if site is self.every_site:
            self._remaining.add(_Remaining(time_s, satellite, remaining_s))
        return remaining_s


@kernel
def _whereabouts(knots: Knots, orbits: Table[Orbit], from_s: float, until_s: float) -> tuple[Floats, Floats]:
    """Returns a position for each satellite at its greatest height, and the angle within which it stays of that."""
    position_km = np.empty((len(orbits), 3))
    motion_rad = np.empty(len(orbits))
    for satellite, orbit in enumerate(orbits):
        first = satellite_km(knots, satellite, from_s)
        middle = satellite_km(knots, satellite, (from_s + until_s) / 2)
        last = satellite_km(knots, satellite, until_s)
        motion_rad[satellite] = orbit.fastest_km_s * (until_s - from_s) / 2 / (EQUATOR_KM + orbit.perigee_km)
        if math.isnan(last[0] + middle[0]):  # the orbit ends
            middle = last = first
            motion_rad[satellite] *= 2
        scale = max(length(middle), length(first), length(last)) / length(middle)
        store(position_km, satellite, (scale * middle[0], scale * middle[1], scale * middle[2]))
    return position_km, motion_rad


@kernel
def _staying(geometry: Geometry, site: Ints, satellite: Ints, alive: Bools, from_s: float, until_s: float) -> Bools:
    staying = np.empty(len(site), np.bool_)
    for pair in range(len(site)):
        staying[pair] = False
        index, own = site[pair], satellite[pair]
        if 0 <= own < len(alive) and alive[own] and may_use(geometry.ground.sites[index], geometry.orbits[own], from_s):
            seen, change_s = watch(geometry, index, own, from_s, until_s)
            staying[pair] = seen and change_s == math.inf
    return staying


@kernel
def _find_sets(
    work: Work, geometry: Geometry, known_until_s: float, known: _Remaining, to_recall: bool, pairs: _Pairs
) -> bool:
    """Fills in `pairs.remaining_s`, and returns whether any pass outlasts the knots. Such a pass gets NaN."""
    time_s, remaining_s = pairs.time_s, pairs.remaining_s
    until_s = min(known_until_s, time_s + HORIZON_S)
    left_s = np.empty(len(geometry.orbits))
    unfinished = False
    while work_is_left(work):
        for row in claim(work):
            if to_recall:
                _recall(known, pairs, row, left_s)
            for k in range(remaining_s.shape[1]):
                if math.isnan(remaining_s[row, k]):
                    _, set_s = watch(geometry, pairs.site[row], widened(pairs.satellite[row, k]), time_s, until_s)
                    if set_s < math.inf or until_s == time_s + HORIZON_S:
                        remaining_s[row, k] = min(round_to_tick(set_s - time_s), HORIZON_S)
                    else:
                        unfinished = True
    return unfinished


@inline_kernel
def _recall(known: _Remaining, pairs: _Pairs, row: int, left_s: Floats) -> None:
    """Fills in one row for the padding and for the known passes that go on. The others get NaN."""
    passed_s, site = pairs.time_s - known.time_s, pairs.site[row]
    for own in pairs.satellite[row]:
        left_s[own] = math.nan
    for k in range(known.satellite.shape[1]):
        had_s = known.remaining_s[site, k]
        if passed_s < had_s < HORIZON_S:
            left_s[known.satellite[site, k]] = round_to_tick(had_s - passed_s)
    for k, own in enumerate(pairs.satellite[row]):
        pairs.remaining_s[row, k] = 0.0 if own == NONE else left_s[own]
