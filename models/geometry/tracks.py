"""Terminals that move. Each goes from one known position to the next along the great circle, at a steady speed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import NONE, Bools, Floats, Ints, frozen, lengths, runs
from ..support.kernels import inner_kernel, kernel
from .earth import ECCENTRICITY_SQUARED, EQUATOR_KM
from .geostationary import Vector

LONGEST_LEG_RAD = 0.008
"""Longer legs are cut up. Within one so short, a straight line follows the great circle's pace to 0.1 m."""

Place = tuple[Vector, Vector, float]
"""A position in km, its vertical, and a bound on its speed in km/s."""


class Tracks(NamedTuple):
    """Track t has the points from `start[t]` to just before `start[t + 1]`. Outside their times it rests at an end."""

    start: Ints
    time_s: Floats
    up: Floats
    """[point, 3]: the geodetic vertical."""
    altitude_km: Floats
    fastest_km_s: Floats
    """[track]"""
    from_s: Floats
    """[track]: the terminal is present from this time until just before `until_s`."""
    until_s: Floats

    @classmethod
    def through(cls, points: Sequence[tuple[Floats, Floats, Floats]], step_s: float) -> "Tracks":
        """Each track has two or more rising times, their verticals and their altitudes.

        Like demand, presence is sampled at the start of each step, and holds through it.
        """
        legs = [_in_short_legs(*each) for each in points]
        time_s, up, altitude_km = (np.concatenate(column) for column in zip(_NO_POINTS, *legs, strict=True))
        first_s, last_s = (np.array([each[0][end] for each in legs]) for end in (0, -1))
        steps = np.ceil(np.round(first_s / step_s, 6)), np.floor(np.round(last_s / step_s, 6)) + 1
        start = np.cumsum([0, *(len(each[0]) for each in legs)])
        fastest = np.array([_fastest_km_s(*each) for each in legs])
        return frozen(cls(start, time_s, up, altitude_km, fastest, *(np.round(each * step_s, 6) for each in steps)))

    @property
    def size(self) -> int:
        return len(self.from_s)

    def present(self, time_s: float) -> Bools:
        return (self.from_s <= time_s) & (time_s < self.until_s)

    def at(self, time_s: Floats | float, track: Ints | None = None) -> tuple[Floats, Floats, Floats]:
        """The latitudes, longitudes and altitudes of these tracks, by default all, each at its own time."""
        track = np.arange(self.size) if track is None else track
        x, y, z, altitude_km = _points(self, track.astype(np.int64), np.full(len(track), time_s, float)).T
        return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)), altitude_km


class Ground(NamedTuple):
    """Sites, as kernels take them."""

    position_km: Floats
    up: Floats
    track: Ints
    """[site]: its track, or -1."""
    tracks: Tracks


_NO_POINTS = np.empty(0), np.empty((0, 3)), np.empty(0)


def _in_short_legs(time_s: Floats, up: Floats, altitude_km: Floats) -> tuple[Floats, Floats, Floats]:
    angle = 2 * np.arcsin(np.minimum(1, lengths(np.diff(up, axis=0)) / 2))
    parts = np.ceil(angle / LONGEST_LEG_RAD).clip(1).astype(np.int64)
    leg, part = runs(parts)
    share, turn = part / parts[leg], angle[leg].clip(1e-9)
    between = np.sin((1 - share) * turn)[:, None] * up[leg] + np.sin(share * turn)[:, None] * up[leg + 1]
    cut_s = np.append(time_s[leg] + share * np.diff(time_s)[leg], time_s[-1])
    return cut_s, np.vstack([between / lengths(between)[:, None], up[-1:]]), np.interp(cut_s, time_s, altitude_km)


def _fastest_km_s(time_s: Floats, up: Floats, altitude_km: Floats) -> float:
    way_km = 1.01 * EQUATOR_KM * lengths(np.diff(up, axis=0)) + np.abs(np.diff(altitude_km))
    return float((way_km / np.diff(time_s)).max())


NO_TRACKS = Tracks.through([], 1.0)


@inner_kernel
def _point(tracks: Tracks, track: int, time_s: float) -> tuple[float, float, float, float]:
    """Its vertical and its altitude."""
    low, high = tracks.start[track], tracks.start[track + 1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if tracks.time_s[middle] <= time_s else (low, middle)
    share = min(1.0, max(0.0, (time_s - tracks.time_s[low]) / (tracks.time_s[high] - tracks.time_s[low])))
    up, altitude_km = tracks.up, tracks.altitude_km
    x, y = up[low, 0] + share * (up[high, 0] - up[low, 0]), up[low, 1] + share * (up[high, 1] - up[low, 1])
    z = up[low, 2] + share * (up[high, 2] - up[low, 2])
    length = np.sqrt(x * x + y * y + z * z)
    return x / length, y / length, z / length, altitude_km[low] + share * (altitude_km[high] - altitude_km[low])


@kernel
def _points(tracks: Tracks, track: Ints, time_s: Floats) -> Floats:
    points = np.empty((len(track), 4))
    for row in range(len(track)):
        points[row, 0], points[row, 1], points[row, 2], points[row, 3] = _point(tracks, track[row], time_s[row])
    return points


@inner_kernel
def moving_place(tracks: Tracks, track: int, time_s: float) -> Place:
    x, y, z, altitude_km = _point(tracks, track, time_s)
    normal_km = EQUATOR_KM / np.sqrt(1 - ECCENTRICITY_SQUARED * z * z)
    across_km, along_km = normal_km + altitude_km, normal_km * (1 - ECCENTRICITY_SQUARED) + altitude_km
    return (across_km * x, across_km * y, along_km * z), (x, y, z), tracks.fastest_km_s[track]


@inner_kernel
def place_of(ground: Ground, site: int, time_s: float) -> Place:
    if ground.track[site] != NONE:
        return moving_place(ground.tracks, ground.track[site], time_s)
    at, up = ground.position_km, ground.up
    return (at[site, 0], at[site, 1], at[site, 2]), (up[site, 0], up[site, 1], up[site, 2]), 0.0
