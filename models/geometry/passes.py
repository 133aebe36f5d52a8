"""When satellites rise and set, and where they are between the steps.

Each orbit is followed by cubics through its positions at regular knots. Policies and the referee use the same cubics,
so a satellite sets just when a policy was told that it would.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import NONE, Bools, Floats, Ints
from ..support.immutable import Immutable
from ..support.kernels import in_parallel, inner_kernel, kernel, lean_kernel
from .earth import POLE_KM
from .geostationary import Vector, separation_deg
from .orbits import Orbits
from .sites import Sites
from .tracks import Ground, Place, Tracks, moving_place, place_of

HORIZON_S = 6 * 3600.0
"""No pass is followed for longer: a geostationary satellite never sets."""

KNOT_S = 60.0
"""A cubic through knots this far apart follows a low orbit to about 3 m, which is under a millisecond of a pass."""

SPARE_KNOTS, MOST_WINDOWS = 6, 4

TICKS_PER_S = 1e6
SHORTEST_STRIDE_S = 0.05
"""A pass that is shorter than this may be missed."""


class Watched(NamedTuple):
    """One value for each pair of a site and a satellite."""

    in_view: Bools
    change_s: Floats
    """The first microsecond at which `in_view` no longer holds; infinite if there is none in the time asked about."""
    sine: Floats
    """Of the elevation."""


class _Sets(NamedTuple):
    """When the passes that were under way at `found_s` end. Most are still under way a step later."""

    found_s: float
    ground_km: Floats
    satellite: Ints
    set_s: Floats
    """[site, k]"""


class Ephemeris(Immutable):
    """Keeps the few windows of knots that were last used: for the present, and for the times that policies plan for.

    It also keeps the latest set times of the beams and of the stations. Nothing that it keeps changes an answer.
    """

    def __init__(self, orbits: Orbits) -> None:
        self.orbits = orbits
        self._windows: tuple[tuple[Floats, int], ...] = ()
        self._sets: tuple[tuple[tuple[int, float], _Sets], ...] = ()

    def remaining_s(self, sites: Sites, site: Ints, satellite: Ints, time_s: float) -> Floats:
        """For the satellites that these sites see now, [site, k], the time until they cannot; 0 for the padding."""
        set_s = self._set_s(sites, site.astype(np.int64), satellite, float(time_s))
        remaining_s = (set_s - time_s).clip(0, HORIZON_S)
        if sites.keep_out_deg:
            row, column = pair = np.nonzero(remaining_s > 0)
            watched = self.watch(sites, site[row], satellite[row, column], time_s, time_s + remaining_s[pair])
            remaining_s[pair] = watched.in_view * np.minimum(remaining_s[pair], watched.change_s - time_s)
        return remaining_s

    def _set_s(self, sites: Sites, site: Ints, satellite: Ints, time_s: float) -> Floats:
        """Infinite past the horizon of time, and minus infinity for the padding."""
        kind, set_s = (len(sites), sites.min_elevation_deg), np.where(satellite == NONE, -np.inf, np.nan)
        others, known = [each for each in self._sets if each[0] != kind], dict(self._sets).get(kind)
        if known and known.found_s <= time_s:
            same = (known.ground_km[site] == sites.position_km[site]).all(axis=1) & (sites.ground.track[site] == NONE)
            rows = np.flatnonzero(same)
            _recall(rows, site, known.satellite, known.set_s, time_s, satellite, len(self.orbits), set_s)
        ground = sites.ground, site, np.sin(np.radians(sites.min_elevation_deg))
        for ahead_s in 10 * KNOT_S * 2 ** np.arange(8):  # until every pass ends within the knots
            track = self.track(time_s, time_s + ahead_s)
            if not sum(in_parallel(_set_times, len(site), *ground, *track, time_s, satellite, set_s, fewest=500)):
                break
        if np.array_equal(site, np.arange(len(sites))):
            self._keep(_sets=((kind, _Sets(time_s, sites.position_km, satellite.copy(), set_s)), *others[:1]))
        return set_s

    def watch(
        self, sites: Sites, site: Ints, satellite: Ints, from_s: Floats | float, until_s: Floats | float
    ) -> Watched:
        """Whether each satellite is in its paired site's view at `from_s`, and when that changes before `until_s`."""
        count = len(site)
        watched = Watched(np.zeros(count, bool), np.full(count, np.inf), np.full(count, np.nan))
        if (satellite != NONE).any():
            times_s = np.full(count, from_s, float), np.full(count, until_s, float)
            mask = sites.ground, np.sin(np.radians(sites.min_elevation_deg)), float(sites.keep_out_deg)
            pairs = site.astype(np.int64), satellite.astype(np.int64)
            track = self.track(times_s[0].min(), times_s[1].max())
            in_parallel(_watch, count, *track, *mask, *pairs, *times_s, *watched, fewest=1000)
        return watched

    def position_km(self, satellite: Ints, time_s: Floats) -> Floats:
        """[pair, 3]: where each satellite is at its own time."""
        return _positions(*self.track(time_s.min(), time_s.max()), satellite.astype(np.int64), time_s.astype(float))

    def track(self, first_s: float, last_s: float) -> tuple[Floats, int]:
        """[satellite, knot, 3] for cubics over these times, and the number of the first knot."""
        first, last = int(first_s // KNOT_S) - 1, int(last_s // KNOT_S) + 2
        for knots_km, begins in self._windows:
            if begins <= first and last < begins + knots_km.shape[1]:
                return knots_km, begins
        known = {begins + at: knots_km[:, at] for knots_km, begins in self._windows for at in range(knots_km.shape[1])}
        knots = range(first, last + SPARE_KNOTS)
        window = np.stack([known[at] if at in known else self.orbits.position_km(at * KNOT_S) for at in knots], axis=1)
        self._keep(_windows=((window, first), *self._windows[: MOST_WINDOWS - 1]))
        return window, first


@lean_kernel
def _watch(
    start: int,
    stop: int,
    knots: Floats,
    first: int,
    ground: Ground,
    least: float,
    keep_out_deg: float,
    sites: Ints,
    satellites: Ints,
    from_s: Floats,
    until_s: Floats,
    in_view: Bools,
    change_s: Floats,
    sine: Floats,
) -> None:
    """Go on in strides too short to reach the edge of the view; once past it, halve the last stride down to a tick."""
    for pair in range(start, stop):
        site, s = sites[pair], satellites[pair]
        if s == NONE:
            continue
        low, last = np.rint(from_s[pair] * TICKS_PER_S), np.rint(until_s[pair] * TICKS_PER_S) - 1
        mask, track = place_of(ground, site, low / TICKS_PER_S), ground.track[site]
        in_view[pair], safe_s, sine[pair] = sighting(knots, first, s, low, mask, least, keep_out_deg)
        high = np.inf
        while high - low > 1 and low + (safe_s * TICKS_PER_S if high == np.inf else 0) < last:
            stride = np.ceil(max(safe_s, SHORTEST_STRIDE_S) * TICKS_PER_S)
            tick = min(low + stride, last) if high == np.inf else (low + high) // 2
            mask = mask if track == NONE else moving_place(ground.tracks, track, tick / TICKS_PER_S)
            seen, safe_s, _ = sighting(knots, first, s, tick, mask, least, keep_out_deg)
            low, high = (tick, high) if seen == in_view[pair] else (low, tick)
        change_s[pair] = high / TICKS_PER_S


@inner_kernel
def sighting(
    knots: Floats, first: int, s: int, tick: float, mask: Place, least: float, keep_out_deg: float
) -> tuple[bool, float, float]:
    """Whether the satellite is in view, a time for which that surely holds, and the sine of its elevation."""
    (ground, up, own_km_s), (position, speed_km_s) = mask, satellite_state(knots, first, s, tick / TICKS_PER_S)
    x, y, z = position[0] - ground[0], position[1] - ground[1], position[2] - ground[2]
    range_km = np.sqrt(x * x + y * y + z * z)
    sine = (x * up[0] + y * up[1] + z * up[2]) / range_km
    if np.isnan(sine):  # the orbit has ended
        return False, np.inf, sine
    spare_rad = sine - least  # an angle changes by no less than its sine
    if keep_out_deg and spare_rad >= 0:
        spare_rad = min(spare_rad, np.radians(separation_deg(ground, up, position) - keep_out_deg))
    # The line of sight turns by at most speed over range, and the range shrinks by at most the speed.
    speed_km_s += own_km_s * (1 + range_km / POLE_KM)  # a site that moves also tilts its horizon
    safe_s = 0.9 * abs(spare_rad) / (1 + abs(spare_rad)) * range_km / max(speed_km_s, 1e-9)
    return spare_rad >= 0, min(safe_s, KNOT_S), sine


@inner_kernel
def satellite_state(knots: Floats, first: int, s: int, time_s: float) -> tuple[Vector, float]:
    """A satellite's position, and its speed in km/s."""
    following = int(time_s // KNOT_S) + 1
    knot, t = following - first, time_s / KNOT_S - following
    (x, vx), (y, vy) = _at(_cubic(knots, s, knot, 0), t), _at(_cubic(knots, s, knot, 1), t)
    z, vz = _at(_cubic(knots, s, knot, 2), t)
    return (x, y, z), np.sqrt(vx * vx + vy * vy + vz * vz) / KNOT_S


@kernel
def _positions(knots: Floats, first: int, satellite: Ints, time_s: Floats) -> Floats:
    position = np.empty((len(satellite), 3))
    for pair, s in enumerate(satellite):
        (position[pair, 0], position[pair, 1], position[pair, 2]), _ = satellite_state(knots, first, s, time_s[pair])
    return position


@kernel
def _recall(
    rows: Ints, sites: Ints, seen: Ints, known_s: Floats, now_s: float, satellite: Ints, satellites: int, set_s: Floats
) -> None:
    """Fill in `set_s` for the known passes that go on."""
    seen_by, until_s = np.zeros(satellites, np.int64), np.empty(satellites)
    for row in rows:
        site = sites[row]
        for k in range(seen.shape[1]):
            if now_s < known_s[site, k] < now_s + HORIZON_S - KNOT_S:
                seen_by[seen[site, k]], until_s[seen[site, k]] = row + 1, known_s[site, k]
        for k in range(satellite.shape[1]):
            if satellite[row, k] != NONE and seen_by[satellite[row, k]] == row + 1:
                set_s[row, k] = until_s[satellite[row, k]]


@lean_kernel
def _set_times(
    start: int,
    stop: int,
    ground: Ground,
    sites: Ints,
    least: float,
    knots: Floats,
    first: int,
    now_s: float,
    satellite: Ints,
    set_s: Floats,
) -> int:
    """Fill in the NaNs of `set_s`, and count the passes that outlast the knots."""
    unfinished = 0
    for site in range(start, stop):
        ((gx, gy, gz), (ux, uy, uz), _), track = place_of(ground, sites[site], now_s), ground.track[sites[site]]
        for k in range(satellite.shape[1]):
            if not np.isnan(set_s[site, k]):
                continue
            s = satellite[site, k]
            for knot in range(int(now_s // KNOT_S) + 1 - first, knots.shape[1] - 1):
                if track != NONE:
                    (gx, gy, gz), (ux, uy, uz), _ = moving_place(ground.tracks, track, (first + knot) * KNOT_S)
                x, y, z = knots[s, knot, 0] - gx, knots[s, knot, 1] - gy, knots[s, knot, 2] - gz
                if not x * ux + y * uy + z * uz >= least * np.sqrt(x * x + y * y + z * z):
                    if track == NONE:
                        before = _crossing(knots, s, knot, (gx, gy, gz), (ux, uy, uz), least)
                        set_s[site, k] = (first + knot + before) * KNOT_S
                    else:
                        moving = ground.tracks, track
                        set_s[site, k] = _moving_set_s(knots, first, s, *moving, least, now_s, first + knot)
                    break
                if (first + knot) * KNOT_S - now_s >= HORIZON_S:
                    set_s[site, k] = np.inf
                    break
            else:
                unfinished += 1
    return unfinished


@inner_kernel
def _crossing(knots: Floats, s: int, knot: int, ground: Vector, up: Vector, least: float) -> float:
    """Where in -1..0, from the first knot that is out of view, the satellite sets.

    Its height over the cone of least elevation is concave in time, so Newton's method closes in from the knot.
    """
    px, py, pz = _cubic(knots, s, knot, 0), _cubic(knots, s, knot, 1), _cubic(knots, s, knot, 2)
    t = 0.0
    for _ in range(20):
        (x, vx), (y, vy), (z, vz) = _at(px, t), _at(py, t), _at(pz, t)
        x, y, z = x - ground[0], y - ground[1], z - ground[2]
        distance = np.sqrt(x * x + y * y + z * z)
        height = x * up[0] + y * up[1] + z * up[2] - least * distance
        slope = vx * up[0] + vy * up[1] + vz * up[2] - least * (x * vx + y * vy + z * vz) / distance
        if not slope < 0:  # the orbit ends here, and its knots are NaN
            return -1.0
        t = max(-1.0, t - height / slope)
        if abs(height / slope) < 1e-5:
            break
    return t


@inner_kernel
def _moving_set_s(
    knots: Floats, first: int, s: int, tracks: Tracks, track: int, least: float, now_s: float, knot: int
) -> float:
    """When a satellite sets for a moving site, before the first knot that is out of view: by the Illinois method."""
    one_s, other_s = max(now_s, (knot - 1) * KNOT_S), knot * KNOT_S - 1 / TICKS_PER_S
    one = sighting(knots, first, s, one_s * TICKS_PER_S, moving_place(tracks, track, one_s), least, 0.0)[2] - least
    other = (
        sighting(knots, first, s, other_s * TICKS_PER_S, moving_place(tracks, track, other_s), least, 0.0)[2] - least
    )
    if not one > 0 > other:  # it sets at one end, or its orbit ends here
        return other_s if other >= 0 else one_s
    for _ in range(40):
        stride_s = other * (one_s - other_s) / (other - one)
        time_s = other_s + stride_s
        if abs(stride_s) < 1e-3:
            break
        spare = (
            sighting(knots, first, s, time_s * TICKS_PER_S, moving_place(tracks, track, time_s), least, 0.0)[2] - least
        )
        one_s, one = (other_s, other) if spare * other < 0 else (one_s, one / 2)
        other_s, other = time_s, spare
    return time_s


@inner_kernel
def _cubic(knots: Floats, s: int, knot: int, axis: int) -> tuple[float, float, float, float]:
    """The coefficients of the cubic through the knots at -2, -1, 0 and 1."""
    a, b, c, d = knots[s, knot - 2, axis], knots[s, knot - 1, axis], knots[s, knot, axis], knots[s, knot + 1, axis]
    return c, (a - 6 * b + 3 * c + 2 * d) / 6, (b - 2 * c + d) / 2, (3 * (b - c) + d - a) / 6


@inner_kernel
def _at(p: tuple[float, float, float, float], t: float) -> tuple[float, float]:
    return p[0] + t * (p[1] + t * (p[2] + t * p[3])), p[1] + t * (2 * p[2] + 3 * t * p[3])
